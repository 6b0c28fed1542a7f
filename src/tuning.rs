//! The method's constants. Both backends read them here; docs/method.md explains the method, and says
//! what each heuristic gains.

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
    // The range and precision of the type.

    /// The spacing of floating-point numbers at 1.
    epsilon = f32::EPSILON as f64, f64::EPSILON;
    /// The largest finite number.
    largest = 3.4028234e38, f64::MAX;
    /// Stands in for zero where a value is divided by.
    tiny = 1e-35, 1e-290;
    /// Stands in for infinity. No scale and no output is larger.
    huge = 1e35, 1e290;
    /// Scaled bounds are clamped here, and `x` must stay well inside. Sizes that are divided by stay
    /// between its square and the reciprocal of that.
    far = 1e12, 1e40;
    /// The smallest product of a pair that is aimed for.
    min_barrier = 1e-30, 1e-100;
    /// No factor of a gradient is larger, so that neither products nor their sums overflow.
    max_factor = 1e15, 1e140;
    /// Numbers up to 1 that are multiples of this have exact products and sums of products.
    grid = 1.0 / 512.0, 1.0 / 8388608.0;

    // What the input means.

    /// A user's `h` or `rho` from here up means infinity.
    no_bound = 1e20;
    /// A zero row holds if its bound is no further than this from zero.
    zero_row = 1e-7, 1e-11;
    /// An entry under this share of the largest in its array is rounding noise, and has no say in the scaling.
    noise = 1e-13;
    /// `Q` is convex if it is positive definite once so many roundings of its own, and of its largest entry, have been
    /// added to each diagonal entry.
    own_roundings = 160.0;
    largest_roundings = 4.0;
    /// Halving a lone triangle of `Q` moves `x` by about half of its size beside the diagonal. Below this size that hardly
    /// matters, and the triangle may be a step of finite differences.
    negligible_triangle = 2e-3;

    // Scaling and the start.

    /// The most rounds in which rows pass scales on to variables.
    scaling_rounds = 8.0;
    /// The primal regularisation of the least-squares start, and the weight of an equality there.
    start_regularisation = 1e-3;
    start_equality = 30.0;
    /// A bound weighs less than 1 there once it is further than `1 / start_reach`.
    start_reach = 8.0;
    /// With `e` the fit's largest weighted residual, pairs start at a product of `start_product × e²`,
    /// or `start_product × e × rho` if that is more.
    start_product = 0.2;
    /// Unless every row is compliant, a warm start is ignored if its relative residual is over `warm_residual`, and
    /// given up after `warm_steps`.
    warm_residual = 0.3;
    warm_steps = 10.0;

    // The steps.

    /// Each row gives way by this share of its softness, which bounds its weight. The share adapts within the two
    /// limits, by the factor `adaptation`, where a step fails to reduce an error to `progress` of itself.
    dual_regularisation = 2e-4, 1e-9;
    min_regularisation = 3e-7, 1e-14;
    max_regularisation = 1e-2, 1e-3;
    adaptation = 6.0;
    /// Rounding in the Newton matrix grows with the rows, and past this many the first share does too.
    few_rows = 512.0;
    progress = 0.3;
    /// This share of a variable's stiffness, and of the entry itself, is added to its diagonal entry.
    primal_regularisation = 5e-8, 4e-16;
    /// The steps without progress after which a phase ends.
    patience = 20.0;
    /// The fraction to the boundary. An over-step is twice that length plus `over_step`, but at most `most_over_step`
    /// times it. Pairs are then raised to `raised_product` of the product that the shorter step would have left.
    fraction = 0.99;
    over_step = 0.2;
    most_over_step = 32.0;
    raised_product = 0.5;
    /// Over-steps can cycle, so there are none after so many steps without progress.
    over_step_patience = 6.0;
    /// The predictor's second-order terms count for this many times its reach, up to once.
    correction = 1.5;
    /// The predictor-corrector hands over at this residual estimate, or at the next once it has slowed down, and the
    /// sooner the longer it stalls. In that estimate, the terms of `Qx` are at least `least_terms` of the curvature times `x`.
    near = 1e-6, 1e-8;
    near_if_slow = 1e-4, 1e-6;
    least_terms = 0.05;
    /// It also does once `z` has grown to this size, or `x`, which far bounds may hold, to `growth` times that.
    grown = 3e4, 3e6;
    /// The linesearch ends once this share of the slope is left, or after so many trips.
    flat_slope = 0.01;
    linesearch_trips = 30.0;
    /// This share of the most that rounding can add to that slope is taken to be noise.
    likely_rounding = 0.5;
    /// The most passes that find a cone's force, where the rows of its tail differ in compliance.
    secular_passes = 20.0;

    // The verdict.

    /// The error that rounding explains, and the error that a certificate may have.
    rounding = 5e-7, 2e-14;
    proof = 2e-6, 1e-11;
    /// No variable counts as smaller than this share of the largest.
    least_size = 5e-7, 1e-4;
    /// A variable with no cost has at least this share of the least terms of those with one.
    costless_terms = 1e-4;
    /// An `x` this many times its likely size, or a force this many times the cost's terms, has run away.
    runaway = 4e4, 1e9;
    /// A certificate is sought from this size on, and no step makes `x` more times larger. After a search that fails, the
    /// next waits until the size has grown by `growth`.
    large = 1e3;
    growth = 30.0;
    /// An iterate is roughly a ray, or roughly at a bound, if it is within this share of being so.
    roughly = 0.03;
    /// `f32` is in doubt where a pivot is under this share of what it should hold, or where `x` has grown by `growth`.
    least_pivot = 3e-3;
    /// `Q` may bend a proven ray by this share of the rounding of its terms.
    flat_ray = 0.02, 0.5;

    // Derivatives.

    /// The relative kappa is this share of a problem's least energy. Less room than `least_room` of a row's length is
    /// lost in rounding.
    relative_kappa = 2e-4;
    least_room = 1e-5;
    /// Re-centring a pair keeps `z - balance × s`.
    balance = 0.25;
    /// The dual regularisation of the relaxation and of the derivatives' system. Nearly dependent rows lag behind a
    /// regularised step, so it is cut while they do.
    relax_regularisation = 5e-5, 1e-9;
    /// At a kappa of 0, that of an equality is this, and that of an inequality `yielding` times as much.
    exact_regularisation = 2e-5, 1e-12;
    yielding = 3e2, 1e4;
    /// There, a variable whose forces dwarf its curvature counts as up to this many times softer.
    softening = 10.0;
    /// A row whose `s/z` is under this share of its softness has a slack near the rounding of `Cx`.
    tight = 3e-4, 1e-9;
    /// The relaxation ends on a full step whose relative second-order error is under `derivative_tolerance` and has fallen
    /// to `quadratic` of itself, and that leaves no row lagging by more than `lag_share` of its slack. For an equality,
    /// that share of `x` stands in for the slack.
    derivative_tolerance = 1e-3, 1e-7;
    quadratic = 0.01;
    lag_share = 3e-3, 1e-5;
    relax_iterations = 40.0;
    /// The softness found at its start serves this many steps, which is enough for most problems.
    steps_on_one_softness = 4.0;
    /// Refinement of a derivative ends once no entry can be further off than `derivative_tolerance` of its terms. A pass is
    /// taken to remove at least `least_rate` of an error, and an entry's terms to be `least_derivative` of the largest.
    least_rate = 1e-3, 1e-4;
    least_derivative = 1e-4, 1e-5;
    refine_passes = 24.0;
}
