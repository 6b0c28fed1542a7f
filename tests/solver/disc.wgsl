@compute @workgroup_size(1)
fn main() {
    // The nearest point to (3.2, 2.4) of the unit disc, left of x0 = 0.6.
    var problem: disc_Problem;
    problem.Q = array(array(1.0, 0.0), array(0.0, 1.0));
    problem.q = array(-3.2, -2.4);
    problem.G = array(array(0.0, 0.0), array(-1.0, 0.0), array(0.0, -1.0));
    problem.h[0] = 1.0;
    problem.ub = array(0.6, disc_INFINITE);
    let found = disc_solve(problem);
    out[0] = found.status;
    out[1] = found.x[0];
    out[2] = found.x[1];
    out[3] = found.z_ub[0];

    var of_height: disc_Cotangents;
    of_height.x[1] = 1.0;
    let gradients = disc_backward(problem, disc_relax(problem, found, 0.0), of_height);
    out[4] = gradients.h[0];
    out[5] = gradients.ub[0];
}
