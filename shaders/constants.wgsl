// The shape, the statuses, the phases and the constants of src/tuning.rs, with helpers that work on bits.
// Drivers may assume that no NaN or infinity exists, may give any value for a result that overflows,
// may regroup sums, and need not divide exactly.

const N = {{ n }};
const M = {{ m }};
/// The rows of A and G; those with the lower sides of G; and those with the bounds.
const R = {{ r }};
const DENSE = {{ r + two_sided }};
const ALL_ROWS = {{ all_rows }};
#for name, value in statuses + tuning if name != "largest"
const {{ name | upper }}: f32 = {{ value }};
#endfor

const INFINITE_BITS = 0x7f800000u;
const ONE_BITS = 0x3f800000u;
/// Sizes that are divided by stay between these two.
const LEAST = 1.0 / (FAR * FAR);
const MOST = FAR * FAR;

struct Settings {
    tolerance: f32,
    max_iterations: f32,
    /// Negative for a relative one.
    kappa: f32,
    capacity: u32,
    /// 1 if a second try follows, and otherwise 0.
    second_try: f32,
}

/// The bits of `abs(value)`. They order like the values, with infinity and NaN on top.
fn size_bits(value: f32) -> u32 {
    return bitcast<u32>(value) & 0x7fffffffu;
}

/// `abs(value)`, but at most `HUGE`, which it is for an infinity or a NaN.
fn magnitude(value: f32) -> f32 {
    return bitcast<f32>(min(size_bits(value), {{ huge_bits }}u));
}

/// The nearest power of two to a positive number. Scaling by it adds no rounding.
fn power_of_two(value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(clamp(value, 1e-37, 1e37) * 1.41421356) & INFINITE_BITS);
}

/// The exact reciprocal of a power of two; zero for zero.
fn inverse(power: f32) -> f32 {
    return select(0.0, bitcast<f32>(2 * ONE_BITS - bitcast<u32>(power)), power > 0.0);
}

/// The reciprocal of a positive number; zero for zero.
fn reciprocal(value: f32) -> f32 {
    return select(0.0, 1.0 / value, value > 0.0);
}

/// Whether `value` times a power of two would overflow. It is decided without multiplying.
fn overflows(value: f32, power: f32) -> bool {
    return size_bits(value) + bitcast<u32>(power) >= INFINITE_BITS + ONE_BITS;
}

/// `abs(value)` times a power of two, but at most `HUGE`.
fn scaled_size(value: f32, power: f32) -> f32 {
    return select(abs(value) * power, HUGE, size_bits(value) + bitcast<u32>(power) >= {{ huge_bits }}u + ONE_BITS);
}

/// `top / bottom` for numbers that are not negative, but at most `most`.
fn quotient(top: f32, bottom: f32, most: f32) -> f32 {
    return top / max(max(bottom, top * (1.0 / most)), TINY);
}

/// `value` as it stands: a compiler cannot regroup a sum across this.
fn sealed(value: f32) -> f32 {
    return max(value, -HUGE);
}
