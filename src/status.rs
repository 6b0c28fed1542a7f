//! What happened to one problem.

use std::fmt;

/// What happened to one problem. Only [`Solved`](Self::Solved) promises an answer; outputs are
/// finite whatever the status. Statuses order by their codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
#[repr(u8)]
pub enum Status {
    /// Not attempted. In a [`Point`](crate::Point), it asks for a cold start.
    #[default]
    Unsolved = 0,
    /// The returned point meets the tolerance.
    Solved = 1,
    /// Progress stopped short of the tolerance. The best iterate is returned.
    Inaccurate = 2,
    /// The iteration budget ran out. The best iterate is returned.
    MaxIterations = 3,
    /// No point satisfies the equalities and hard rows. `y` and `z` hold the certificate:
    /// `A'y + G'z = 0`, `z >= 0` and `b'y + h'z = -1`.
    Infeasible = 4,
    /// The cost falls without end. `x` holds the ray: `Qx = 0`, `Ax = 0`, `Gx <= 0` on hard rows,
    /// and the cost falls by 1 along it.
    Unbounded = 5,
    /// `Q` has a negative eigenvalue that rounding does not explain.
    NonConvex = 6,
    /// The problem holds a NaN, a misplaced infinity or a `rho <= 0`.
    InvalidInput = 7,
    /// The answer does not fit the floating-point type.
    NumericalError = 8,
}

impl Status {
    /// Every status, in the order of their codes.
    pub const ALL: &'static [Self] = &[
        Self::Unsolved,
        Self::Solved,
        Self::Inaccurate,
        Self::MaxIterations,
        Self::Infeasible,
        Self::Unbounded,
        Self::NonConvex,
        Self::InvalidInput,
        Self::NumericalError,
    ];

    /// The number that stands for this status in buffers and files.
    pub const fn code(self) -> u8 {
        self as u8
    }

    /// The status with this [`code`](Self::code), if there is one.
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code)).copied()
    }

    /// Whether the outputs hold an iterate, rather than a certificate or nothing.
    pub(crate) const fn has_point(self) -> bool {
        matches!(self, Self::Solved | Self::Inaccurate | Self::MaxIterations)
    }

    /// The status's name in snake case, as files and Python spell it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unsolved => "unsolved",
            Self::Solved => "solved",
            Self::Inaccurate => "inaccurate",
            Self::MaxIterations => "max_iterations",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::NonConvex => "non_convex",
            Self::InvalidInput => "invalid_input",
            Self::NumericalError => "numerical_error",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
