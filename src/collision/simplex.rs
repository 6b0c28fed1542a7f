//! The point of a segment or a triangle that is nearest to the origin.

use glam::Vec3A;

/// Up to three points, and where the origin is as seen from their hull.
#[derive(Clone, Copy, Debug)]
pub(super) struct Simplex {
    pub points: [Vec3A; 3],
    pub count: usize,
    /// The unit direction of the origin. Where that lies on the hull, it is any direction that leaves it.
    pub normal: Vec3A,
    pub distance: f32,
}

impl Simplex {
    pub fn point(a: Vec3A) -> Self {
        Self { points: [a; 3], count: 1, normal: (-a).normalize_or(Vec3A::X), distance: a.length() }
    }

    /// The least part of the segment that holds its nearest point. That may be `slack` past an end.
    pub fn segment(a: Vec3A, b: Vec3A, slack: f32) -> Self {
        let (along, length) = (b - a).normalize_and_length();
        let foot = -a.dot(along);
        if length <= slack || foot < -slack {
            return Self::point(a);
        }
        if foot > length + slack {
            return Self::point(b);
        }
        let across = along.cross(a).cross(along);
        let normal = (-across).try_normalize().unwrap_or_else(|| along.any_orthonormal_vector());
        Self { points: [a, b, b], count: 2, normal, distance: across.length() }
    }

    /// The same for a triangle, whose points then go anticlockwise as seen from the origin.
    pub fn triangle([a, b, c]: [Vec3A; 3], slack: f32) -> Self {
        let normal = normal_of([a, b, c]);
        let past = [[a, b], [b, c], [c, a]].map(|[from, to]| {
            let is_past = normal.cross(to - from).dot(from) > slack * from.distance(to);
            (is_past || normal == Vec3A::ZERO).then(|| Self::segment(from, to, slack))
        });
        past.into_iter().flatten().reduce(Self::nearer).unwrap_or_else(|| {
            let height = normal.dot(a);
            let (points, normal) = if height > 0.0 { ([a, c, b], -normal) } else { ([a, b, c], normal) };
            Self { points, count: 3, normal, distance: height.abs() }
        })
    }

    pub fn nearer(self, other: Self) -> Self {
        if other.distance < self.distance { other } else { self }
    }
}

/// The unit normal of a triangle that goes anticlockwise, or zero. However thin that is, the normal is at right angles
/// to every side, to rounding.
pub(super) fn normal_of([a, b, c]: [Vec3A; 3]) -> Vec3A {
    let along = (b - a).normalize_or_zero();
    let nearer = if c.distance_squared(a) < c.distance_squared(b) { a } else { b };
    along.cross((c - nearer).reject_from_normalized(along)).normalize_or_zero()
}
