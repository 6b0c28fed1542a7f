@compute @workgroup_size(1)
fn main() {
    out[0] = f32(qp_G(5, 2, 1));
    out[1] = f32(qp_rho(5, 2));
    out[2] = f32(qp_status(5));
    out[3] = f32(qp_relaxed_z(5, 2));
    out[4] = f32(qp_cotangent_y(5, 2, 0));
    out[5] = f32(qp_gradient_Q(5, 2, 2, 1));
    out[6] = f32(qp_gradient_G(5, 2, 2, 1));
    out[7] = f32(qp_tangent_G(5, 2, 2, 1));
    out[8] = f32(qp_sensitivity_x(5, 2, 2));
}
