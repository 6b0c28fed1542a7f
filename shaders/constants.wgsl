// The shape, the statuses and the constants of src/tuning.rs, with helpers that work on bits.
// Drivers may assume that no NaN or infinity exists, and need not divide exactly.

const N = {{ n }};
const M = {{ m }};
const R = {{ r }};
#for name, value in statuses + tuning if name != "largest"
const {{ name | upper }}: f32 = {{ value }};
#endfor

const INFINITE_BITS = 0x7f800000u;

struct Settings {
    tolerance: f32,
    max_iterations: f32,
    kappa: f32,
    capacity: u32,
}

/// The bits of `abs(value)`. They order like the values, with infinity and NaN on top.
fn size_bits(value: f32) -> u32 {
    return bitcast<u32>(value) & 0x7fffffffu;
}

/// `abs(value)`, but at most `HUGE`, which it is for an infinity or a NaN.
fn magnitude(value: f32) -> f32 {
    return bitcast<f32>(min(size_bits(value), {{ huge_bits }}u));
}

/// 1 for an infinity or a NaN, else 0.
fn spoilt(bits: u32) -> f32 {
    return f32(bits >= INFINITE_BITS);
}

/// The nearest power of two to a positive number. Scaling by it adds no rounding.
fn power_of_two(value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(clamp(value, 1e-37, 1e37) * 1.41421356) & INFINITE_BITS);
}

/// The exact reciprocal of a power of two. It is finite for zero.
fn inverse(power: f32) -> f32 {
    return bitcast<f32>(0x7f000000u - bitcast<u32>(power));
}
