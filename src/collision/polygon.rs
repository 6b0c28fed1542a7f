//! The part of a shape that faces the other, as up to four points.

use glam::{Vec3A, Vec4};

use super::{
    pair::{Side, Wrench, through_direction},
    shape::Facet,
};

/// Of two choices that are this close, the earlier wins, so that rounding does not decide between equals.
pub(super) const TIE: f32 = 1e-4;
/// A disc that is tilted by less than this has no lowest point, and stands on its own axes.
pub(super) const LEVEL: f32 = 1e-3;
/// A line along a shape's side counts as this share of its radius wide, so that another can lie on it.
pub(super) const LINE_WIDTH: f32 = 0.1;

/// A facet, in the pair's frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Polygon<'a> {
    side: &'a Side<'a>,
    facet: &'a Facet,
    /// Where the other shape is, in the pair's frame.
    toward: Vec3A,
    /// The pair's units in one of the facet's.
    per_size: f32,
    /// A line gets a third point beside it, so that it spans a plane.
    pub points: [Vec3A; 4],
}

/// What a loss owes to one shape: its gradient for a shift and a turn, and for a stretch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pull {
    pub wrench: Wrench,
    pub stretch: Vec4,
}

impl<'a> Polygon<'a> {
    /// The facet of `side` that looks most along the unit vector `toward`.
    pub fn facing(side: &'a Side<'a>, toward: Vec3A, size: f32) -> Self {
        let local = side.local(toward);
        let score = |facet: &Facet| facet.normal.dot(local.extend(local.truncate().length()));
        let facets = &side.shape.facets;
        let facet = facets
            .iter()
            .fold(&facets[0], |best, next| if score(next) > score(best) + TIE { next } else { best });
        let per_size = if side.shape.is_half_space() { 1.0 } else { size.recip() };
        let mut polygon = Self { side, facet, toward, per_size, points: [Vec3A::ZERO; 4] };
        let lean = polygon.lean().normalize_or(Vec3A::X);
        polygon.points =
            std::array::from_fn(|corner| side.shift + side.turn * polygon.corner(corner, lean).0);
        if facet.count == 2 {
            let [from, to, ..] = polygon.points;
            polygon.points[2] = from + toward.cross(to - from);
        }
        polygon
    }

    /// The number of corners: none for a half-space.
    pub fn count(&self) -> usize {
        self.facet.count
    }

    /// How far to either side of it a line reaches, at this share of the way `along` it. A cone's tapers.
    pub fn line_width(&self, along: f32) -> f32 {
        let [from, to] = [0, 1].map(|end| self.facet.corners[end].w);
        LINE_WIDTH * self.side.shape.radii.x * self.per_size * (from + (to - from) * along)
    }

    /// The sum of the points, each times its weight.
    pub fn at(&self, weights: Vec4) -> Vec3A {
        let [a, b, c, d] = self.points;
        a * weights.x + b * weights.y + c * weights.z + d * weights.w
    }

    /// Adds what follows from the gradients for the points to `pull`, and returns that for `toward`.
    pub fn pull_back(&self, mut gradients: [Vec3A; 4], pull: &mut Pull) -> Vec3A {
        let (Side { shape, turn, .. }, mut grad_toward) = (self.side, Vec3A::ZERO);
        if self.count() == 2 {
            let beside = std::mem::take(&mut gradients[2]);
            grad_toward += (self.points[1] - self.points[0]).cross(beside);
            gradients[0] += beside - beside.cross(self.toward);
            gradients[1] += beside.cross(self.toward);
        }
        let (lean, radii, mut grad_unit) = (self.lean(), Vec3A::from(shape.radii), Vec3A::ZERO);
        let unit = lean.normalize_or(Vec3A::X);
        for (index, gradient) in gradients.into_iter().enumerate() {
            let (corner, (point, quarters)) = (self.facet.corners[index], self.corner(index, unit));
            pull.wrench.push(turn * point, gradient);
            let local = self.side.local(gradient);
            let stretched = if shape.core > 0 { Vec3A::from_vec4(corner) * self.per_size } else { point };
            pull.stretch += (local * stretched).extend(local.dot(unit) * corner.w);
            grad_unit += quarter_turns(local * radii * (corner.w * self.per_size), 4 - quarters);
        }
        let grad_lean = through_direction(lean, grad_unit);
        if shape.core == 0 {
            pull.stretch += (grad_lean * lean).extend(0.0);
        }
        let through_lean = turn * (grad_lean * radii);
        pull.wrench.torque -= self.toward.cross(through_lean);
        grad_toward + through_lean
    }

    /// The shape's ellipsoid reaches furthest at `radii` times the unit vector along this. Zero for a level disc.
    fn lean(&self) -> Vec3A {
        let radii = Vec3A::from(self.side.shape.radii);
        let lean = radii * self.side.local(self.toward);
        if radii.z == 0.0 && lean.length() <= LEVEL * radii.x { Vec3A::ZERO } else { lean }
    }

    /// A corner in the shape's frame and the pair's units, and the quarter turns that it is round the rim.
    fn corner(&self, index: usize, lean: Vec3A) -> (Vec3A, usize) {
        let (shape, corner) = (self.side.shape, self.facet.corners[index]);
        let quarters = if self.facet.disc { index } else { 0 };
        let round = Vec3A::from(shape.radii) * quarter_turns(lean, quarters) * corner.w;
        ((Vec3A::from_vec4(corner) * shape.core_scale + round) * self.per_size, quarters)
    }
}

/// Turns `vector` about the z axis.
fn quarter_turns(vector: Vec3A, quarters: usize) -> Vec3A {
    (0..quarters % 4).fold(vector, |turned, _| Vec3A::new(-turned.y, turned.x, turned.z))
}
