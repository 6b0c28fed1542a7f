//! One number from each of several problems, in one SIMD register.
//!
//! No arithmetic here mixes lanes, so a problem's result does not depend on its neighbours.
//! Everything is `inline(always)`: the instruction set is enabled only inside [`Lanes::vectorize`].

use std::{marker::PhantomData, ops};

use fearless_simd::{SimdFloatElement, prelude::*};

use crate::{Error, Real, Status, memory::repeated, tuning::Tuning};

/// An instruction set and a precision.
pub trait Arch: Copy + Send + 'static {
    type Simd: Simd;
    type Real: Real;
    type Vector: SimdFloat<Self::Simd, Element = Self::Real>;
    const TUNING: Tuning = <Self::Real as crate::real::sealed::Sealed>::TUNING;
    const WIDTH: usize = <Self::Vector as SimdBase<Self::Simd>>::LEN;
    /// Whether there are 32 vector registers rather than 16.
    const ROOMY: bool = size_of::<Self::Vector>() == 64 || cfg!(target_arch = "aarch64");
    /// Whether this is SSE2, which has no fused multiply-add.
    const SSE2: bool = size_of::<Self::Vector>() == 16 && cfg!(target_arch = "x86_64");
    /// The most columns for which a loop is unrolled. Hardly any processor is left with SSE2 alone, so it is not
    /// worth the time to compile.
    const UNROLLED: usize = if Self::SSE2 { 2 } else { 6 };
}

/// The most lanes that any [`Arch`] has.
pub const MAX_WIDTH: usize = 16;

#[derive(Clone, Copy)]
pub struct On<S, T>(PhantomData<(S, T)>);

impl<S: Simd, T: Real> Arch for On<S, T> {
    type Simd = S;
    type Real = T;
    type Vector = <T as SimdFloatElement>::Native<S>;
}

#[derive(Clone, Copy)]
pub struct Lanes<A: Arch>(pub A::Vector);

#[derive(Clone, Copy)]
pub struct Mask<A: Arch>(<A::Vector as SimdBase<A::Simd>>::Mask);

/// Lanes, or a constant for all of them.
pub trait Operand<A: Arch>: Copy {
    fn lanes(self, simd: A::Simd) -> A::Vector;
}

impl<A: Arch> Operand<A> for Lanes<A> {
    #[inline(always)]
    fn lanes(self, _: A::Simd) -> A::Vector {
        self.0
    }
}

impl<A: Arch> Operand<A> for f64 {
    #[inline(always)]
    fn lanes(self, simd: A::Simd) -> A::Vector {
        A::Vector::splat(simd, A::Real::from_f64(self))
    }
}

impl<A: Arch> Operand<A> for Status {
    #[inline(always)]
    fn lanes(self, simd: A::Simd) -> A::Vector {
        Operand::<A>::lanes(f64::from(self.code()), simd)
    }
}

macro_rules! binary {
    ($($name:ident => $method:ident -> $output:ident),*) => {$(
        #[inline(always)]
        pub fn $name(self, other: impl Operand<A>) -> $output<A> {
            $output(self.0.$method(other.lanes(self.0.token())))
        }
    )*};
}

impl<A: Arch> Lanes<A> {
    const FRACTION_BITS: u32 = if size_of::<A::Real>() == size_of::<f32>() { 23 } else { 52 };
    /// From here to twice this, the numbers are the whole ones.
    const WHOLE: f64 = (1_u64 << Self::FRACTION_BITS) as f64;

    binary!(max => max -> Lanes, min => min -> Lanes, eq => simd_eq -> Mask);
    binary!(lt => simd_lt -> Mask, le => simd_le -> Mask, gt => simd_gt -> Mask, ge => simd_ge -> Mask);

    #[inline(always)]
    pub fn zero(simd: A::Simd) -> Self {
        Self(Operand::<A>::lanes(0.0, simd))
    }

    /// `value` in every lane. `self` only vouches for the instruction set.
    #[inline(always)]
    pub fn splat(self, value: impl Operand<A>) -> Self {
        Self(value.lanes(self.0.token()))
    }

    /// `len` copies of `self`.
    pub fn repeat(self, len: usize) -> Result<Vec<Self>, Error> {
        repeated(self, len)
    }

    /// Runs `work` as a function of its own, with the instruction set enabled.
    #[inline(always)]
    pub fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.token().vectorize(work)
    }

    /// `self × factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<A>, addend: impl Operand<A>) -> Self {
        Self(self.0.mul_add(self.splat(factor).0, self.splat(addend).0))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    /// The reciprocal, to eight bits or more.
    #[inline(always)]
    pub fn rough_recip(self) -> Self {
        Self(self.0.approximate_recip())
    }

    /// The reciprocal of a normal number: in `f32` to within rounding on x86 and 16 bits elsewhere,
    /// without waiting for the divider.
    #[inline(always)]
    pub fn quick_recip(self) -> Self {
        if size_of::<A::Real>() > size_of::<f32>() {
            return self.recip();
        }
        let rough = self.rough_recip();
        (-self).mul_add(rough, 1.0).mul_add(rough, rough)
    }

    #[inline(always)]
    pub fn clamp(self, low: f64, high: f64) -> Self {
        self.max(low).min(high)
    }

    /// The nearest power of two to a positive number. Scaling by it adds no rounding.
    #[inline(always)]
    pub fn power_of_two(self) -> Self {
        let exponent_bits = self.splat(f64::INFINITY).0.to_bits();
        Self(A::Vector::from_bits((self * std::f64::consts::SQRT_2).0.to_bits() & exponent_bits))
    }

    /// The exponent's bits as a whole number: zero for zero, and one more for each doubling.
    #[inline(always)]
    pub fn exponent(self) -> Self {
        let whole = self.splat(Self::WHOLE);
        Self(A::Vector::from_bits(self.abs().0.to_bits() >> Self::FRACTION_BITS | whole.0.to_bits())) - whole
    }

    /// The power of two whose [`exponent`](Self::exponent) is nearest to `self`.
    #[inline(always)]
    pub fn power_with_exponent(self) -> Self {
        Self(A::Vector::from_bits((self + Self::WHOLE).0.to_bits() << Self::FRACTION_BITS))
    }

    /// The nearest multiple of `grid`, a power of two that is not far smaller.
    #[inline(always)]
    pub fn round_to(self, grid: Self) -> Self {
        let shift = grid * (1.5 * Self::WHOLE);
        (self + shift) - shift
    }

    #[inline(always)]
    pub fn is_finite(self) -> Mask<A> {
        self.abs().lt(f64::INFINITY)
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> A::Real {
        self.0.as_slice()[lane]
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: A::Real) {
        self.0.as_mut_slice()[lane] = value;
    }

    /// Reads a lane that holds a status code.
    #[inline(always)]
    pub fn status(&self, lane: usize) -> Status {
        Status::from_code(self.get(lane).into() as u8).unwrap_or(Status::NumericalError)
    }

    /// The mask of the lanes whose bits are set.
    #[inline(always)]
    pub fn mask(self, bits: u64) -> Mask<A> {
        Mask(SimdMask::from_bitmask(self.0.token(), bits))
    }
}

/// Takes some lanes of one register to some lanes of another, in order.
#[derive(Clone, Copy)]
pub struct Move<A: Arch> {
    to: Mask<A>,
    /// For each byte of those lanes, the byte that it comes from.
    sources: A::Vector,
}

impl<A: Arch> Move<A> {
    #[inline(always)]
    pub fn new(from: Mask<A>, to: Mask<A>) -> Self {
        let places = A::Vector::from_bytes(SimdBase::from_fn(to.0.token(), |byte| byte as u8));
        Self { to, sources: places.compress(from.0).expand_merge(to.0, places) }
    }

    #[inline(always)]
    pub fn apply(self, source: Lanes<A>, target: &mut Lanes<A>) {
        self.to.assign(target, Lanes(source.0.swizzle_dyn(self.sources.to_bytes())));
    }

    #[inline(always)]
    pub fn apply_all(self, sources: &[Lanes<A>], targets: &mut [Lanes<A>]) {
        for (&source, target) in sources.iter().zip(targets) {
            self.apply(source, target);
        }
    }
}

impl<A: Arch> Mask<A> {
    #[inline(always)]
    pub fn select(self, yes: impl Operand<A>, no: impl Operand<A>) -> Lanes<A> {
        let simd = self.0.token();
        Lanes(self.0.select(yes.lanes(simd), no.lanes(simd)))
    }

    /// Sets the masked lanes of each of `targets` to those of its value.
    #[inline(always)]
    pub fn copy(self, targets: &mut [Lanes<A>], values: &[Lanes<A>]) {
        for (target, &value) in targets.iter_mut().zip(values) {
            self.assign(target, value);
        }
    }

    /// Sets the masked lanes of `target` to `value`.
    #[inline(always)]
    pub fn assign(self, target: &mut Lanes<A>, value: impl Operand<A>) {
        // Adding zero keeps the compiler from AVX2's masked store, which is very slow on AMD.
        let kept = if size_of::<A::Vector>() == 32 { *target + 0.0 } else { *target };
        *target = self.select(value, kept);
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.any_true()
    }

    #[inline(always)]
    pub fn count(self) -> u32 {
        self.bits().count_ones()
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.to_bitmask()
    }
}

/// The largest magnitude among `values`.
#[inline(always)]
pub fn largest<A: Arch>(zero: Lanes<A>, values: &[Lanes<A>]) -> Lanes<A> {
    let (pairs, rest) = values.as_chunks::<2>();
    let mut largest = [zero, rest.first().unwrap_or(&zero).abs()];
    for pair in pairs {
        largest = [largest[0].max(pair[0].abs()), largest[1].max(pair[1].abs())];
    }
    largest[0].max(largest[1])
}

/// The length of a vector, whose squares need not be within range.
#[inline(always)]
pub fn length<A: Arch>(zero: Lanes<A>, values: &[Lanes<A>]) -> Lanes<A> {
    let most = largest(zero, values);
    let (per_most, mut squares) = (most.max(A::TUNING.tiny).recip(), zero);
    for &value in values {
        squares = (value * per_most).mul_add(value * per_most, squares);
    }
    squares.sqrt() * most
}

/// Zero where every one of `values` is finite, NaN elsewhere.
#[inline(always)]
pub fn poison<A: Arch>(zero: Lanes<A>, values: &[Lanes<A>]) -> Lanes<A> {
    let mut sums = [zero; 4];
    let (fours, rest) = values.as_chunks::<4>();
    for four in fours {
        for (sum, value) in sums.iter_mut().zip(four) {
            *sum = value.mul_add(zero, *sum);
        }
    }
    for value in rest {
        sums[0] = value.mul_add(zero, sums[0]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// Zeroes the lanes outside `which`.
#[inline(always)]
pub fn keep_only<A: Arch>(which: Mask<A>, values: &mut [Lanes<A>]) {
    if (!which).any() {
        for value in values {
            *value = which.select(*value, 0.0);
        }
    }
}

macro_rules! arithmetic {
    ($($op:ident $method:ident $assign_op:ident $assign:ident),*) => {$(
        impl<A: Arch, O: Operand<A>> ops::$op<O> for Lanes<A> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: O) -> Self {
                Self(ops::$op::$method(self.0, self.splat(other).0))
            }
        }

        impl<A: Arch, O: Operand<A>> ops::$assign_op<O> for Lanes<A> {
            #[inline(always)]
            fn $assign(&mut self, other: O) {
                *self = ops::$op::$method(*self, other);
            }
        }
    )*};
}

arithmetic!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign);
arithmetic!(Mul mul MulAssign mul_assign, Div div DivAssign div_assign);

impl<A: Arch> ops::Neg for Lanes<A> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<A: Arch> ops::BitAnd for Mask<A> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<A: Arch> ops::BitOr for Mask<A> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl<A: Arch> ops::Not for Mask<A> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

/// Runs a block as a function of its own, with the instruction set of some [`Lanes`] enabled.
macro_rules! vectorized {
    ($witness:expr, $body:block) => {{
        // Without this, the block is compiled again for each codegen unit that has a caller.
        #[inline(never)]
        fn once<A: $crate::cpu::simd::Arch, R>(
            witness: $crate::cpu::simd::Lanes<A>,
            work: impl FnOnce() -> R,
        ) -> R {
            witness.vectorize(work)
        }
        once(
            $witness,
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use vectorized;
