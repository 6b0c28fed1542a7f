//! What the problems of a batch of pairs have room for.
//!
//! `x` is the query's own variables, and then those of the anchor's core and of the other's. The rows are the
//! anchor's faces, the other's, any that are off, and then the anchor's cone and the other's.

use super::{ConvexShape, query::Kind, shape::CONE};
use crate::Shape;

pub(super) const TOO_MANY_ROWS: &str = "rows in a pair for this backend (`from_points_within`, or `tolerance` in Python, gives a hull fewer faces)";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Form {
    pub faces: usize,
    pub cones: usize,
    /// The variables of the cores.
    pub core: usize,
}

impl Form {
    /// What one pair needs.
    pub fn of([a, b]: [&ConvexShape; 2]) -> Self {
        let cones = usize::from(a.cone.is_some()) + usize::from(b.cone.is_some());
        Self { faces: a.faces.len() + b.faces.len(), cones, core: a.core + b.core }
    }

    /// What any two of these need.
    #[cfg(feature = "_gpu")]
    pub fn of_any(shapes: &[ConvexShape]) -> Self {
        shapes.iter().map(|shape| Self::of([shape; 2])).fold(Self { faces: 8, ..Self::default() }, Self::join)
    }

    /// Room for both.
    pub fn join(self, other: Self) -> Self {
        let Self { faces, cones, core } = other;
        Self { faces: self.faces.max(faces), cones: self.cones.max(cones), core: self.core.max(core) }
    }

    /// With the first of 8, 12, 16, 24, 32 and so on that holds the faces. Pairs that agree in this share a
    /// batch, so a box does not pay for the largest hull of its call.
    pub fn class(self) -> Self {
        let power = self.faces.next_power_of_two();
        Self { faces: if self.faces <= power / 4 * 3 { power / 4 * 3 } else { power }.max(8), ..self }
    }

    /// A wider class, as the GPU compiles for each.
    #[cfg(feature = "_gpu")]
    pub fn device_class(self) -> Self {
        let core = if self.core <= 2 { self.core.next_multiple_of(2) } else { 6 };
        Self { cones: self.cones.next_multiple_of(2), core, ..self.class() }
    }

    pub fn rows(self) -> usize {
        self.faces.saturating_add(CONE * self.cones)
    }

    pub(super) fn shape(self, kind: Kind) -> Shape {
        Shape::new(kind.variables() + self.core, 0, self.rows())
    }

    pub fn cone_sizes(self) -> &'static [usize] {
        &[CONE; 2][..self.cones]
    }

    /// `Q` and `q`, which all pairs share.
    pub(super) fn cost(self, kind: Kind) -> (Vec<f32>, Vec<f32>) {
        let n = self.shape(kind).variables;
        let (mut quadratic, mut linear) = (vec![0.0; n * n], vec![0.0; n]);
        match kind {
            Kind::ScaleFactor => linear[3] = 1.0,
            _ => (3..6).for_each(|d| quadratic[d * (n + 1)] = 1.0),
        }
        (quadratic, linear)
    }
}
