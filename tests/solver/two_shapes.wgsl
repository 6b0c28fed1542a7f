// Names that the solver uses inside are the caller's to use too.
var<private> x: f32;
const N = 7;

@compute @workgroup_size(1)
fn main() {
    // min x²/2 - 3x + max(0, x - 1)/2 has x = 3 - rho.
    let soft = line_Problem(array(array(1.0)), array(-3.0), array(array(1.0)), array(1.0), array(0.5));
    let found = line_solve(soft);
    out[0] = found.x[0];
    out[1] = line_backward(soft, line_relax(soft, found, 0.0), line_Cotangents(array(1.0), array(0.0))).rho[0];
    out[2] = line_solve_warm(soft, found).iterations;

    // The point of x + 2y = 5 nearest the origin.
    var nearest: plane_Problem;
    nearest.Q = array(array(1.0, 0.0), array(0.0, 1.0));
    nearest.A[0] = array(1.0, 2.0);
    nearest.b[0] = 5.0;
    let point = plane_solve(nearest);
    out[3] = f32(point.status == plane_SOLVED);
    out[4] = point.x[0];
    out[5] = point.x[1];
}
