// The example's own kernels. The `qp_` functions give indices into wgqp's buffers.

@group(0) @binding(1) var<storage, read_write> owners: array<u32>;
@group(0) @binding(2) var<storage, read_write> problems: array<f32>;
@group(0) @binding(3) var<storage, read_write> solutions: array<f32>;
@group(0) @binding(4) var<storage, read_write> cotangents: array<f32>;
@group(0) @binding(5) var<storage, read_write> gradients: array<f32>;
@group(0) @binding(6) var<storage, read_write> count: atomic<u32>;

@compute @workgroup_size(64)
fn build(@builtin(global_invocation_id) id: vec3u) {
    if id.x == 0 {
        // Q and G are shared, so any problem's index reaches them. The rest of them is zero.
        for (var j = 0u; j < 3; j++) {
            problems[qp_Q(0, j, j)] = 1.0;
            problems[qp_G(0, j, j)] = 1.0;
            problems[qp_G(0, j + 3, j)] = -1.0;
        }
    }
    let position = point(id.x);
    if is_outside(position) {
        let problem = atomicAdd(&count, 1u);
        owners[problem] = id.x;
        for (var j = 0u; j < 3; j++) {
            problems[qp_q(problem, j)] = -position[j];
            problems[qp_h(problem, j)] = HALF_SIZE[j];
            problems[qp_h(problem, j + 3)] = HALF_SIZE[j];
        }
        cotangents[qp_cotangent_x(problem, 0, 0)] = 1.0;
    }
}

@compute @workgroup_size(64)
fn consume(@builtin(global_invocation_id) id: vec3u) {
    let problem = id.x;
    if problem < atomicLoad(&count) && solutions[qp_status(problem)] == qp_SOLVED {
        let x = vec3f(solutions[qp_x(problem, 0)], solutions[qp_x(problem, 1)], solutions[qp_x(problem, 2)]);
        answers[owners[problem]] = vec4f(x, -gradients[qp_gradient_q(problem, 0, 0)]);
    }
}
