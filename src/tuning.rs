//! The method's constants. Both backends read them here; docs/method.md explains the method.

/// Declares each constant once, with its `f32` value and, where it differs, its `f64` value.
macro_rules! tuning {
    ($($(#[$doc:meta])* $name:ident = $single:expr $(, $double:expr)?;)*) => {
        /// The constants for one precision. Sizes are in the units of the scaled problem.
        #[derive(Clone, Copy, Debug)]
        pub struct Tuning {
            $($(#[$doc])* pub $name: f64,)*
        }

        impl Tuning {
            pub const F32: Self = Self { $($name: $single,)* };
            pub const F64: Self = Self { $($name: [$single, $($double)?][[$single, $($double)?].len() - 1],)* };

            /// The `f32` constants by name, for the shaders.
            #[cfg(feature = "_gpu")]
            pub const NAMED: &[(&str, f64)] = &[$((stringify!($name), $single),)*];
        }
    };
}

tuning! {
    /// The spacing of floating-point numbers at 1.
    epsilon = f32::EPSILON as f64, f64::EPSILON;
    /// The largest finite number.
    largest = 3.4028234e38, f64::MAX;
    /// Stands in for zero where a value is divided by.
    tiny = 1e-35, 1e-290;
    /// Stands in for infinity. No scale and no output is larger.
    huge = 1e35, 1e290;
    /// A user's `h` or `rho` from here up means infinity.
    no_bound = 1e20;
    /// Scaled bounds are clamped here, and `x` must stay well inside.
    far = 1e12, 1e40;
    /// A zero row holds if its bound is no further than this from zero.
    zero_row = 1e-7, 1e-11;
    /// Bounds between these two, in the user's units, hint at the size of `x`. Smaller ones are
    /// often noise, and larger ones often mean "no bound". They shape only the start.
    small_bound = 1e-4;
    large_bound = 1e6;
    /// `Q` is convex if adding this share of its diagonal makes it positive definite. It is the
    /// same in `f64`, whose users often build `Q` in `f32`.
    convexity = 2e-5;

    /// The rounding error of a sum, as a share of the size of its terms.
    rounding = 3.0 * f32::EPSILON as f64, 8.0 * f64::EPSILON;
    /// A row may be off by this share of the tolerance, times the size of `x`.
    row_share = 0.2;
    /// In the user's own units, no residual may pass this many tolerances, rounding aside.
    user_share = 5.0;
    /// A Farkas certificate's residual, relative to its largest multiplier.
    farkas = 2e-6, 1e-11;
    /// A certificate is sought once the multipliers cancel to this share of their size, by up to
    /// `farkas_passes` projections with this ridge, and again after `farkas_pause` iterations.
    farkas_hint = 0.1;
    farkas_passes = 4.0, 6.0;
    farkas_ridge = 2e-7, 1e-14;
    farkas_pause = 2.0;
    /// An unbounded ray's residual, relative to its length.
    ray = 8e-6, 1e-10;

    /// Rows are softened by `damping × |x| / |z|`, which bounds their weights. It adapts within
    /// the two limits.
    damping = 3e-5, 1e-9;
    min_damping = 1e-7, 1e-14;
    max_damping = 1e-2, 1e-5;
    /// `ridge × |z| / |x|`, and `ridge_share` of itself, is added to the diagonal of the system.
    ridge = 1e-7, 1e-14;
    ridge_share = 5e-8, 2e-16;
    /// The ridge of the least-squares start, in which a bound weighs less than 1 once it is further
    /// than `1 / start_reach`, and an equality weighs `start_equality`.
    start_ridge = 1e-4;
    start_reach = 4.0;
    start_equality = 30.0;
    /// The fit aims this far inside each inequality.
    start_margin = 0.03;
    /// With `e` the fit's largest weighted excess, or `start_excess` if that is more, pairs start
    /// at a product of `start_product × e²`, or `start_penalty × e × rho` if that is more.
    start_excess = 0.01;
    start_product = 0.25;
    start_penalty = 0.15;
    /// A step stops short of the boundary by between these shares, less as convergence sets in.
    min_margin = 1e-3, 1e-5;
    max_margin = 1e-2;
    /// The smallest barrier parameter aimed for.
    min_barrier = 1e-22, 1e-80;

    /// A bold step aims for this share of the mean product, times the square of what the predictor
    /// would leave of it, with a multiple of the careful second-order correction, up to a limit.
    bold_centring = 0.2;
    bold_correction = 1.5;
    max_correction = 1.1;
    /// Its length is `bold_stretch` times the careful one plus `bold_least`, up to 1.
    bold_stretch = 2.0;
    bold_least = 0.2;
    /// Pairs are then raised to this share of the product that a careful step would have left.
    bold_product = 0.3;
    /// Bold steps are abandoned after this many iterations.
    bold_iterations = 16.0;

    /// Iterations without progress before giving up: near the tolerance, far from it, and before
    /// bold steps are abandoned.
    patience_near = 8.0;
    patience_far = 30.0;
    patience_bold = 5.0;
    /// A warm start is ignored if its relative residual or its size is over these.
    warm_residual = 0.3;
    warm_size = 1e4;

    /// Re-centring a pair keeps `z - balance × s`.
    balance = 0.25;

    /// The damping and ridge of the relaxation and of the derivatives' system. Nearly dependent
    /// rows lag behind a damped step, so the damping is cut while they do, down to a limit.
    relax_damping = 1e-4, 1e-8;
    relax_cut = 0.2;
    min_relax_damping = 2e-7, 1e-13;
    relax_ridge = 1e-8, 1e-15;
    /// A cut follows a step whose second-order error is under `lag_cross`, and which leaves more
    /// than `lag_ratio` of the lag.
    lag_cross = 0.03;
    lag_ratio = 0.4;
    /// Rows count as nearly dependent once the damping is cut to this share of its start.
    dependent_share = 0.1;
    /// The share of a rounding error that the relaxation's and the refinement's tests excuse.
    noise_share = 0.1;
    /// The relaxation ends on a full step whose relative second-order error is under this, and
    /// that leaves no row lagging by more than `lag_share` of its slack.
    relax_tolerance = 1e-3, 1e-7;
    lag_share = 3e-3, 1e-5;
    /// What stands in for an equality's slack, as a share of the size of `x`.
    equality_slack = 3e-3, 1e-4;
    /// Nearly dependent rows share a force by their slacks, which must be this share of the size of
    /// `x` to be known well enough.
    resolution = 20.0 * f32::EPSILON as f64, 20.0 * f64::EPSILON;
    relax_iterations = 40.0;
    /// Refinement of a derivative ends on a relative correction under this.
    refine_tolerance = 3e-4, 1e-8;
    refine_passes = 24.0;
    /// No factor of a gradient is larger, so that neither products nor their sums overflow.
    max_factor = 1e15, 1e140;
}
