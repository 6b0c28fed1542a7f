//! The part of a shape that faces the other, as a convex polygon.
//!
//! Its points are given as *spots*: four coordinates in a frame that moves and stretches with the shape. The last is 1
//! for a point, and 0 for a direction.

use std::f32::consts::PI;

use glam::{Vec2, Vec3A, Vec4};

use super::{
    facet::{FLAT, Facet, Figure},
    pair::{Side, Wrench, through_direction},
};

/// Of two choices that are this close, the earlier wins, so that rounding does not decide between equals.
pub(super) const TIE: f32 = 1e-4;
/// A disc that is tilted by less than this has no lowest point, and stands on its own axes.
pub(super) const LEVEL: f32 = 1e-3;
/// A line along a shape's side counts as this share of its radius wide, so that another can lie on it.
pub(super) const LINE_WIDTH: f32 = 0.1;
/// The corners that stand for a disc's rim.
pub(super) const RIM: usize = 16;

/// A facet, in the pair's frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Polygon<'a> {
    side: &'a Side<'a>,
    pub facet: &'a Facet,
    /// Where the other shape is, in the pair's frame.
    pub toward: Vec3A,
    /// The pair's units in one of the facet's.
    per_size: f32,
    /// The frame's three axes, and its origin.
    frame: [Vec3A; 4],
    /// For a disc: the angle of its first corner, and how much closer together than the rest the corners are there.
    rim: Vec2,
}

/// A side of a polygon, which goes anticlockwise as seen from the other shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub start: Vec4,
    pub along: Vec4,
    /// How far past it a line reaches, at each end.
    pub width: [f32; 2],
}

/// What a loss owes to one shape: its gradient for a shift and a turn, and for a stretch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pull {
    pub wrench: Wrench,
    pub stretch: Vec4,
}

impl Pull {
    pub fn add(&mut self, other: Self) {
        self.wrench.add(other.wrench);
        self.stretch += other.stretch;
    }
}

impl<'a> Polygon<'a> {
    /// The facet of `side` that looks most along the unit vector `toward`. The other shape's centre is at `centre`.
    pub fn facing(side: &'a Side<'a>, toward: Vec3A, centre: Vec3A, size: f32) -> Self {
        let local = side.local(toward);
        let score = |facet: &Facet| facet.normal.dot(local.extend(local.truncate().length()));
        let facets = &side.shape.facets;
        let face = facets
            .iter()
            .fold(&facets[0], |best, next| if score(next) > score(best) + TIE { next } else { best });
        let patch = face.patch.map(|patch| &facets[patch]).filter(|patch| patch.roughness <= FLAT * size);
        let (facet, per_size) =
            (patch.unwrap_or(face), if side.shape.is_half_space() { 1.0 } else { size.recip() });
        let mut polygon = Self { side, facet, toward, per_size, frame: [Vec3A::ZERO; 4], rim: Vec2::ZERO };
        let lean = polygon.lean().normalize_or(Vec3A::X);
        polygon.frame = std::array::from_fn(|axis| side.turn * polygon.column(axis, lean).0);
        polygon.frame[3] += side.shift;
        match facet.figure {
            Figure::Line => polygon.frame[1] = toward.cross(polygon.frame[0]),
            Figure::Disc => polygon.rim = polygon.rim_facing(centre),
            Figure::Point | Figure::Face => {}
        }
        polygon
    }

    /// A disc's corners are closest where they matter: at its lowest point, or else near the other shape. Both values
    /// change in steps, so they have no gradient.
    fn rim_facing(&self, centre: Vec3A) -> Vec2 {
        let radius = self.side.shape.radii.x * self.per_size;
        let (offset, density) =
            (self.side.local(centre - self.side.shift).truncate(), (-radius.max(1.0).log2().ceil()).exp2());
        let (step, is_aside) = (density * PI / (2 * RIM) as f32, offset.length() > radius / 4.0);
        let angle = if is_aside && self.lean() == Vec3A::ZERO { offset.to_angle() } else { 0.0 };
        Vec2::new((angle / step).round() * step, density)
    }

    /// The number of edges. A half-space has none, and a line has four: there and back, and one across each end.
    pub fn count(&self) -> usize {
        match self.facet.figure {
            Figure::Point => 1,
            Figure::Line => 4,
            Figure::Disc => RIM,
            Figure::Face => self.facet.outline.len(),
        }
    }

    /// The spot at which an edge starts.
    pub fn corner(&self, index: usize) -> Vec4 {
        match self.facet.figure {
            Figure::Point | Figure::Line => Vec4::W + Vec4::X * f32::from(matches!(index, 1 | 2)),
            Figure::Face => self.side.shape.outlines[self.facet.outline.start + index],
            Figure::Disc => {
                let turn = (2 * index) as f32 / RIM as f32 - if 2 * index > RIM { 2.0 } else { 0.0 };
                let graded = turn * (self.rim.y + (1.0 - self.rim.y) * turn * turn);
                Vec2::from_angle(self.rim.x + PI * graded * self.facet.normal.z).extend(0.0).extend(1.0)
            }
        }
    }

    pub fn edge(&self, index: usize) -> Edge {
        let start = self.corner(index);
        if self.facet.figure != Figure::Line {
            return Edge { start, along: self.corner((index + 1) % self.count()) - start, width: [0.0; 2] };
        }
        // A cone's line tapers.
        let ([first, along, _], width) =
            (self.facet.span, LINE_WIDTH * self.side.shape.radii.x * self.per_size);
        let width = [start.x, 1.0 - start.x].map(|end| width * (first.w + along.w * end));
        let along = Vec4::AXES[index % 2] * if index < 2 { 1.0 } else { -1.0 };
        Edge { start, along, width: if index.is_multiple_of(2) { width } else { [0.0; 2] } }
    }

    /// A spot in its plane, and two directions that span it.
    pub fn plane(&self) -> [Vec4; 3] {
        if self.facet.figure == Figure::Face { self.facet.span } else { [Vec4::W, Vec4::X, Vec4::Y] }
    }

    /// How far the surface may stand out from it, in sizes.
    pub fn roughness(&self) -> f32 {
        (self.facet.roughness * self.per_size).min(FLAT)
    }

    /// A spot, in the pair's frame.
    pub fn at(&self, spot: Vec4) -> Vec3A {
        let [x, y, z, origin] = self.frame;
        x * spot.x + y * spot.y + z * spot.z + origin * spot.w
    }

    /// Adds what follows from the gradients for the frame to `pull`, and returns that for `toward`.
    pub fn pull_back(&self, mut gradients: [Vec3A; 4], pull: &mut Pull) -> Vec3A {
        let (Side { shape, turn, .. }, mut grad_toward) = (self.side, Vec3A::ZERO);
        if self.facet.figure == Figure::Line {
            let beside = std::mem::take(&mut gradients[1]);
            grad_toward += self.frame[0].cross(beside);
            gradients[0] += beside.cross(self.toward);
        }
        pull.wrench.force += gradients[3];
        let (lean, radii, mut grad_unit) = (self.lean(), Vec3A::from(shape.radii), Vec3A::ZERO);
        let unit = lean.normalize_or(Vec3A::X);
        for (axis, gradient) in gradients.into_iter().enumerate() {
            let (vertex, (column, quarters)) = (self.facet.frame()[axis], self.column(axis, unit));
            pull.wrench.torque += (turn * column).cross(gradient);
            let local = self.side.local(gradient);
            let stretched = if shape.core > 0 { Vec3A::from_vec4(vertex) * self.per_size } else { column };
            pull.stretch += (local * stretched).extend(local.dot(unit) * vertex.w);
            grad_unit += quarter_turns(local * radii * (vertex.w * self.per_size), 4 - quarters);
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

    /// One of the frame's vectors, along the shape's axes and in the pair's units, and the quarter turns that it is
    /// round the rim.
    fn column(&self, axis: usize, lean: Vec3A) -> (Vec3A, usize) {
        let (shape, vertex) = (self.side.shape, self.facet.frame()[axis]);
        let quarters = if self.facet.figure == Figure::Disc { axis } else { 0 };
        let round = Vec3A::from(shape.radii) * quarter_turns(lean, quarters) * vertex.w;
        ((Vec3A::from_vec4(vertex) * shape.core_scale + round) * self.per_size, quarters)
    }
}

/// Turns `vector` about the z axis.
fn quarter_turns(vector: Vec3A, quarters: usize) -> Vec3A {
    (0..quarters % 4).fold(vector, |turned, _| Vec3A::new(-turned.y, turned.x, turned.z))
}
