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
    /// `Q` is convex if adding this share of its diagonal makes it positive definite. It is the
    /// same in `f64`, whose users often build `Q` in `f32`.
    convexity = 2e-5;

    // Scaling and the start.

    /// A scaling is redone if it leaves a bound under this share of the likely size of `x`.
    lopsided = 1e-9;
    /// The most rounds in which rows pass scales on to variables.
    scaling_rounds = 10.0;
    /// A variable is flat if its scaled curvature is at most this share of the largest: its scale came from its rows.
    flat = 0.015625;
    /// Such scales are trusted by this many times the smallest scaled entry of `C`, from `least_trust` up to 1.
    trust_per_entry = 32.0;
    least_trust = 1e-5;
    /// The scaled bound of a row that is off, which has no entries.
    off_bound = 1e4;
    /// The ridge of the least-squares start, in which a bound weighs less than 1 once it is further
    /// than `1 / start_reach`, and an equality weighs `start_equality`.
    start_ridge = 1e-3;
    start_reach = 8.0;
    start_equality = 30.0;
    /// With `e` the fit's largest weighted excess, pairs start at a product of `start_product × e²`,
    /// or `start_penalty × e × rho` if that is more.
    start_product = 0.2;
    start_penalty = 0.15;
    /// A warm start is ignored if its relative residual or its size is over these. Otherwise its pairs
    /// start at `warm_product` times the square of that residual.
    warm_residual = 0.3;
    warm_size = 1e4;
    warm_product = 0.01;
    /// A starting point is examined if a glance shows it within this many tolerances.
    guess_close = 100.0;
    /// Where every inequality's compliance is over `soft`, up to `guesses` steps guess the active ones, with this damping.
    soft = 1e-4;
    guesses = 8.0;
    guess_damping = 1e-5, 1e-9;
    /// Re-centring a pair keeps `z - balance × s`.
    balance = 0.25;

    // The test.

    /// A residual may be this share of the tolerance, times the size of its terms; or, for the terms
    /// `|C||x|` of a row, `row_share` of it.
    term_share = 0.2, 0.005;
    row_share = 0.025, 0.001;
    /// A variable's terms are at least this share of `Q[j][j]` times its size.
    least_terms = 0.05;
    /// In those terms, each multiplier of a cone is at least this share of its first; or less in proportion, where
    /// its row is over `tail_leverage` times as long as the first.
    least_tail = 0.25;
    tail_leverage = 100.0;
    /// The rounding of `Qx` is excused for an `x` up to this size, or for one whose last step was under
    /// `settled` of it. A runaway `x` must not excuse itself.
    excused = 16.0;
    settled = 0.01;
    /// Forces count among a variable's terms only until their work is this many times the cost's terms.
    most_work = 5e2, 1e7;
    /// The test is first made once a glance shows residuals within this share of the tolerance, after
    /// `glance_patience` iterations without progress, or after `glance_iterations` in all.
    glance_share = 0.3, 0.03;
    glance_patience = 3.0;
    glance_iterations = 10.0;
    /// A Farkas certificate's residuals, relative to their terms. It is sought by up to `farkas_passes`
    /// projections, with this share of the diagonal as their ridge.
    farkas = 2e-6, 1e-11;
    farkas_passes = 5.0;
    farkas_ridge = 6e-7, 1e-14;
    /// How far rows may block an unbounded ray, and how far `Q` may bend it, relative to their terms.
    ray = 8e-6, 1e-10;
    ray_bend = 1e-8, 1e-14;

    // The step.

    /// Each row is softened by `damping` times its softness, which bounds its weight. The damping
    /// adapts within the two limits.
    damping = 1e-4, 1e-9;
    min_damping = 3e-7, 1e-14;
    max_damping = 1e-2, 1e-5;
    /// It is cut four times as fast while the dual residual is within this many of its allowances.
    calm_dual = 10.0;
    /// Rounding in the Newton matrix grows with the rows, so past this many a first damping grows with them.
    few_rows = 128.0;
    /// A cone's row that has no entries needs hardly any damping: it gets this share of the cone's softness.
    idle_softness = 1e-4;
    /// `ridge` times a variable's stiffness, and `ridge_share` of itself, is added to its diagonal entry.
    ridge = 5e-8, 1e-15;
    ridge_share = 3e-8, 2e-16;
    /// A careful step goes this share of the way to the boundary.
    fraction = 0.99;
    /// A bold step aims for this share of the mean product, times the square of what the predictor
    /// would leave of it, with a multiple of the careful second-order correction.
    bold_centring = 0.15;
    bold_correction = 1.5;
    /// It is twice the careful length plus `bold_least`, but at most `bold_most` times that length.
    bold_least = 0.2;
    bold_most = 32.0;
    /// Pairs are then raised to this share of the product that a careful step would have left.
    bold_product = 0.5;
    /// With cones, after `held_from` iterations, once complementarity is within `held_within` of its allowances and
    /// `held_lead` times the worse residual, a step aims for at least `held_share` of the mean product.
    held_from = 8.0;
    held_within = 1e3;
    held_lead = 3.0;
    held_share = 0.5;
    /// Bold steps are abandoned after this many iterations.
    bold_iterations = 24.0;
    /// The iterations without progress after which an attempt ends.
    patience = 12.0;

    // Derivatives.

    /// The damping of the relaxation and of the derivatives' system. Nearly dependent rows lag behind a
    /// damped step, so it is cut while they do.
    relax_damping = 5e-5, 1e-9;
    /// At a kappa of 0, an equality is damped by this, and an inequality by `yielding` times as much.
    exact_damping = 2e-5, 1e-12;
    yielding = 3e2, 1e4;
    /// There, a variable whose forces dwarf its curvature counts as up to this many times softer.
    softening = 10.0;
    /// A row whose `s/z` is under this share of its softness has a slack near the rounding of `Cx`.
    tight = 3e-4, 1e-9;
    /// The relaxation ends on a full step whose relative second-order error is under this, and that
    /// leaves no row lagging by more than `lag_share` of its slack.
    relax_tolerance = 1e-3, 1e-7;
    lag_share = 3e-3, 1e-5;
    /// What stands in for an equality's slack, as a share of the size of `x`.
    equality_slack = 3e-3, 1e-4;
    relax_iterations = 40.0;
    /// The softness found at its start serves this many steps, which is enough for most problems.
    steps_on_one_gauge = 4.0;
    /// Refinement of a derivative ends once no entry can be further off than this share of its terms.
    /// A pass is taken to remove at least `least_rate` of an error.
    refine_tolerance = 1e-3, 1e-7;
    least_rate = 1e-3, 1e-4;
    /// There, an entry's terms count as at least this share of the largest.
    least_derivative = 1e-4, 1e-5;
    refine_passes = 24.0;
}
