// Moves a solution back up the central path to kappa.

fn barrier(kappa: f32) -> f32 {
    return clamp(magnitude(kept[seat].scales.cost * kappa), MIN_BARRIER, FAR);
}

/// Loads the solution, and puts its pairs at `kappa`. A problem that was not solved keeps its status.
fn start_relaxing(kappa: f32) {
    let forward = load_point();
    progress.status = select(forward, progress.status, forward == SOLVED);
    progress.damping = RELAX_DAMPING;
    progress.lag = HUGE;
    if together(forward == SOLVED && running()) {
        progress.phase = RELAXING;
        find_excess();
        if together(kappa > 0.0) {
            recentre(barrier(kappa));
        } else {
            snap();
            progress.status = SOLVED;
        }
    }
}

fn relaxing() -> bool {
    return running() && progress.phase == RELAXING;
}

/// Takes Newton steps until the relaxation ends or has taken `pause` of them.
fn relax(kappa: f32, pause: f32) {
    for (var trip = 0; trip < i32(RELAX_ITERATIONS); trip++) {
        if together(!relaxing() || progress.iterations >= pause) {
            break;
        }
        relax_step(barrier(kappa));
        stop(progress.iterations >= RELAX_ITERATIONS, INACCURATE);
    }
}

/// The sizes of x and of the multipliers, kept away from zero.
fn sizes() -> vec2f {
    let found = norms(x, z);
    let x_size = max(found.x, kept[seat].scales.least_x);
    return vec2f(x_size, dual_size(x_size, max(max(found.y, norms(kept[seat].q, Rows()).x), kept[seat].scales.least_dual)));
}

/// One Newton step towards products of `mu`. Stops the problem if it was full and small.
fn relax_step(mu: f32) {
    residuals();
    let sized = sizes();
    let stiffness = sized.y / sized.x;
    let delta = progress.damping / stiffness;
    weigh(delta);
    factor(stiffness * RELAX_RIDGE, RELAX_RIDGE);
    change_s = Rows();
    change_t = Rows();
    let shrink = correct(mu, 0.0);
    const fraction = 1.0 - MAX_MARGIN;
    advance(bold_length(fraction / max(shrink, fraction)), mu * BOLD_PRODUCT, stiffness);
    progress.iterations += 1.0;

    var crossed = Rows();
    #call rows(first=m)
        crossed[k] = max(abs(change_s[k]), abs(change_t[k])) * dz[k];
    #endcall
    let reached = norms(x, crossed);
    let bent = reached.y / mu;
    let found = lag(delta, sized.x);
    let full = shrink <= fraction;
    let done = full && max(bent, found.z / sized.x) < RELAX_TOLERANCE && found.x < 1.0;
    let dependent = progress.damping < DEPENDENT_SHARE * RELAX_DAMPING;
    stop(reached.x >= HUGE, NUMERICAL_ERROR);
    stop(done, select(SOLVED, INACCURATE, dependent && found.y > 0.0));

    if running() && full && bent < LAG_CROSS && found.x > max(LAG_RATIO * progress.lag, 1.0) {
        progress.damping = max(progress.damping * RELAX_CUT, MIN_RELAX_DAMPING);
    }
    progress.lag = found.x;
}

/// The worst residual that damping left on a row, over what its slack allows; 1 if some slack is too
/// small to resolve; and the size of dx.
fn lag(delta: f32, x_size: f32) -> vec3f {
    var found = vec4f();
    #call rows()
        let slack = select(s[k]{{ " + t[k]" if elastic else "" }}, x_size * EQUALITY_SLACK, i < M);
        found.x = max(found.x, magnitude(delta * dz[k] / (slack * LAG_SHARE + x_size * (NOISE_SHARE * EPSILON))));
        found.y = max(found.y, f32(slack < x_size * RESOLUTION));
    #endcall
    #call variables()
        found.z = max(found.z, magnitude(dx[k]));
    #endcall
    return all_max4(found).xyz;
}

/// For kappa = 0: makes each row exactly inactive, active or violated, whichever is nearest.
fn snap() {
    let sized = sizes();
    let stiffness = sized.y / sized.x;
    #call rows(first=m)
        let inactive = -excess[k] * stiffness > z[k];
        s[k] = select(0.0, -excess[k], inactive);
        #if elastic
        let rho = kept[seat].rho[k];
        let violated = rho > 0.0 && excess[k] * stiffness > rho - z[k];
        t[k] = select(0.0, excess[k], violated);
        u[k] = select(select(1.0, rho - z[k], rho > 0.0), 0.0, violated);
        z[k] = select(z[k], rho, violated);
        #endif
        z[k] = select(z[k], 0.0, inactive);
    #endcall
}
