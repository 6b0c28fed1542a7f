//! The sizes of a problem and the names of its arrays.

use std::fmt;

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
            Array::q => self.variables,
            Array::A => self.equalities.saturating_mul(self.variables),
            Array::b => self.equalities,
            Array::G => self.inequalities.saturating_mul(self.variables),
            Array::h | Array::rho => self.inequalities,
        }
    }

    /// The rows of `A` and `G` together.
    pub(crate) const fn rows(self) -> usize {
        self.equalities.saturating_add(self.inequalities)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { variables, equalities, inequalities } = self;
        write!(f, "{variables} variables, {equalities} equalities, {inequalities} inequalities")
    }
}

/// One of a problem's arrays, spelt as in the maths. Matrices are row-major.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(non_camel_case_types, reason = "case tells Q from q, here as in files, WGSL and Python")]
pub enum Array {
    /// The quadratic cost, `n × n`. Its symmetric part is used: a lone triangle is not mirrored.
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
}

/// One value for each [`Array`], indexed by `array as usize`.
pub(crate) type PerArray<T> = [T; Array::ALL.len()];

impl Array {
    /// Every array, in the order in which buffers store them.
    pub const ALL: &'static [Self] = &[Self::Q, Self::q, Self::A, Self::b, Self::G, Self::h, Self::rho];

    /// The array's name in messages, files, WGSL and Python.
    pub const fn name(self) -> &'static str {
        ["Q", "q", "A", "b", "G", "h", "rho"][self as usize]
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
