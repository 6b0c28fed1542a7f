//! The sizes of a problem and the names of its arrays.

use std::fmt;

use crate::Error;

/// The sizes that every problem of a batch has in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Shape {
    /// The length `n` of `x`.
    pub variables: usize,
    /// The number `m` of rows in `A`.
    pub equalities: usize,
    /// The number `p` of rows in `G`.
    pub inequalities: usize,
}

impl Shape {
    /// A shape with `n` variables, `m` equalities and `p` inequalities.
    pub const fn new(variables: usize, equalities: usize, inequalities: usize) -> Self {
        Self { variables, equalities, inequalities }
    }

    /// The number of values that `array` holds for one problem.
    pub const fn len(self, array: Array) -> usize {
        match array {
            Array::Q => self.variables.saturating_mul(self.variables),
            Array::q | Array::lb | Array::ub => self.variables,
            Array::A => self.equalities.saturating_mul(self.variables),
            Array::b | Array::compliance_A => self.equalities,
            Array::G => self.inequalities.saturating_mul(self.variables),
            Array::h | Array::rho | Array::compliance_G | Array::l => self.inequalities,
        }
    }

    /// The rows of `A` and `G` together.
    pub(crate) const fn rows(self) -> usize {
        self.equalities.saturating_add(self.inequalities)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { variables: n, equalities: m, inequalities: p } = *self;
        let (s, ies) = (if n == 1 { "" } else { "s" }, |count| if count == 1 { "y" } else { "ies" });
        write!(f, "{n} variable{s}, {m} equalit{}, {p} inequalit{}", ies(m), ies(p))
    }
}

/// One of a problem's arrays, spelt as in the maths. Matrices are row-major.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(non_camel_case_types, reason = "case tells Q from q, here as in files, WGSL and Python")]
pub enum Array {
    /// The quadratic cost, `n × n`. Its symmetric part is used, and a lone triangle is refused.
    Q,
    /// The linear cost, `n`.
    q,
    /// The equalities' matrix, `m × n`.
    A,
    /// The equalities' right-hand side, `m`.
    b,
    /// The inequalities' matrix, `p × n`.
    G,
    /// The inequalities' bounds, `p`. A bound of 1e20 or more, or `+inf`, switches its row off.
    h,
    /// The inequalities' penalties, `p`. A penalty of 1e20 or more, or `+inf`, makes its row hard.
    rho,
    /// The lower bounds on `x`, `n`. One of -1e20 or less, or `-inf`, is no bound.
    lb,
    /// The upper bounds on `x`, `n`. One of 1e20 or more, or `+inf`, is no bound.
    ub,
    /// How far each equality gives way for a unit of force, `m`: `Ax - compliance_A y = b`. At least 0.
    compliance_A,
    /// The same for each inequality, `p`: `Gx - compliance_G z <= h`.
    compliance_G,
    /// The inequalities' lower limits, `p`: `l <= Gx`. One of -1e20 or less, or `-inf`, is no limit.
    l,
}

/// One value for each [`Array`], indexed by `array as usize`.
pub(crate) type PerArray<T> = [T; Array::ALL.len()];

/// The parts of a point, in the order in which the solver keeps them.
pub(crate) const PARTS: PerPart<&str> = ["x", "y", "z", "z_lb", "z_ub"];

/// One value for each of [`PARTS`].
pub(crate) type PerPart<T> = [T; 5];

/// Fails unless cones of these sizes can be the last of so many `inequalities`.
pub(crate) fn check_cones(rows: usize, any_empty: bool, inequalities: usize) -> Result<(), Error> {
    if any_empty {
        Err(Error::invalid("cones", "a cone needs at least one row"))
    } else if rows > inequalities {
        Err(Error::invalid("cones", format!("their sizes add up to {rows}, but `G` has {inequalities} rows")))
    } else {
        Ok(())
    }
}

/// The rows of cones of these `sizes`, and whether one has none.
pub(crate) fn count_cones(sizes: &[usize]) -> (usize, bool) {
    (sizes.iter().copied().fold(0, usize::saturating_add), sizes.contains(&0))
}

impl Array {
    /// Every array, in the order in which buffers store them. A later release may add more.
    pub const ALL: &'static [Self] = &[
        Self::Q,
        Self::q,
        Self::A,
        Self::b,
        Self::G,
        Self::h,
        Self::rho,
        Self::lb,
        Self::ub,
        Self::compliance_A,
        Self::compliance_G,
        Self::l,
    ];

    /// The arrays that are as long as the [`PARTS`] of a point.
    pub(crate) const BESIDE_PARTS: PerPart<Self> = [Self::q, Self::b, Self::h, Self::lb, Self::ub];

    /// The array's name in messages, files, WGSL and Python.
    pub const fn name(self) -> &'static str {
        ["Q", "q", "A", "b", "G", "h", "rho", "lb", "ub", "compliance_A", "compliance_G", "l"][self as usize]
    }

    /// Whether a problem may be without it.
    pub(crate) fn is_optional(self) -> bool {
        self >= Self::rho
    }

    pub(crate) fn map<T>(mut value: impl FnMut(Self) -> T) -> PerArray<T> {
        std::array::from_fn(|index| value(Self::ALL[index]))
    }
}

impl fmt::Display for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
