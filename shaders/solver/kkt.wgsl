// The Newton system, with s, t and z eliminated.

/// Computes `Qx`, `force`, `residual` and `excess` at the iterate.
fn residuals() {
    let_go();
    Qx = Q_times(x);
    force = C_transposed_times(z);
    #call variables()
        residual[k] = Qx[k] + kept[seat].q[k] + force[k];
    #endcall
    find_excess();
}

fn find_excess() {
    excess = C_times(x);
    #call rows()
        excess[k] -= kept[seat].d[k];
    #endcall
    let_go();
}

/// The size of the multipliers that damping is measured against, given the sizes of x and of the
/// dual terms. It stays positive where they all vanish.
fn dual_size(x_size: f32, terms: f32) -> f32 {
    return max(max(terms, kept[seat].scales.curvature * x_size * 0.01), 1.0 / FAR);
}

/// Sets each row's weight to 1 / (s/z + t/u + delta), in a form that cannot overflow.
fn weigh(delta: f32) {
    #call rows(end=m)
        weights[k] = 1.0 / delta;
    #endcall
    #call rows(first=m)
        weights[k] = z[k] / max(s[k] + delta * z[k], TINY);
        #if elastic
        weights[k] *= u[k] / (u[k] + weights[k] * t[k]);
        #endif
    #endcall
}

/// Solves for `dx` and `dz`, given `residual` and each row's right-hand side.
fn solve_reduced(shift: Rows) {
    var load = Rows();
    #call rows()
        load[k] = weights[k] * shift[k];
    #endcall
    dx = C_transposed_times(load);
    #call variables()
        dx[k] = -(dx[k] + residual[k]);
    #endcall
    dx = substitute(dx);
    dz = C_times(dx);
    #call rows()
        dz[k] = weights[k] * (dz[k] + shift[k]);
    #endcall
}
