// The example's own kernel. The `qp_` types and functions are wgqp's.

@compute @workgroup_size(64)
fn project(@builtin(global_invocation_id) id: vec3u) {
    let position = point(id.x);
    if !is_outside(position) {
        return;
    }
    var problem: qp_Problem;
    for (var j = 0u; j < 3; j++) {
        problem.Q[j][j] = 1.0;
        problem.q[j] = -position[j];
        problem.G[j][j] = 1.0;
        problem.G[j + 3][j] = -1.0;
        problem.h[j] = HALF_SIZE[j];
        problem.h[j + 3] = HALF_SIZE[j];
    }
    let solution = qp_solve(problem);

    var cotangents: qp_Cotangents;
    cotangents.x[0] = 1.0;
    let gradients = qp_backward(problem, qp_relax(problem, solution, 0.0), cotangents);
    if gradients.status == qp_SOLVED {
        answers[id.x] = vec4f(solution.x[0], solution.x[1], solution.x[2], -gradients.q[0]);
    }
}
