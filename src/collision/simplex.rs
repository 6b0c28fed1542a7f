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

    /// The same for a triangle with this `normal`. Its points then go anticlockwise as seen from the origin.
    pub fn triangle([a, b, c]: [Vec3A; 3], normal: Vec3A, slack: f32) -> Self {
        let height = normal.dot(a);
        let (points, facing) = if height > 0.0 { ([a, c, b], -normal) } else { ([a, b, c], normal) };
        let mut nearest = Self { points, count: 3, normal: facing, distance: height.abs() };
        for (from, to) in [(a, b), (b, c), (c, a)] {
            if normal.cross(to - from).dot(from) > slack * from.distance(to) || normal == Vec3A::ZERO {
                let side = Self::segment(from, to, slack);
                if nearest.count == 3 || side.distance < nearest.distance {
                    nearest = side;
                }
            }
        }
        nearest
    }
}

/// Just the origin's distance from a triangle with this `normal`.
pub(super) fn distance_of([a, b, c]: [Vec3A; 3], normal: Vec3A) -> f32 {
    let (mut is_over, mut least) = (true, f32::MAX);
    for (from, along) in [(a, b - a), (b, c - b), (c, a - c)] {
        is_over &= normal.cross(along).dot(from) < 0.0;
        let share = -from.dot(along) / along.length_squared().max(f32::MIN_POSITIVE);
        least = least.min((from + along * share.clamp(0.0, 1.0)).length_squared());
    }
    if is_over { normal.dot(a).abs() } else { least.sqrt() }
}

/// The unit normal of a triangle that goes anticlockwise, or zero. However thin that is, the normal is at right angles
/// to every side, to rounding.
pub(super) fn normal_of([a, b, c]: [Vec3A; 3]) -> Vec3A {
    let (along, sides) = (b - a, [c - a, c - b]);
    let side = sides[usize::from(sides[1].length_squared() <= sides[0].length_squared())];
    let share = along.dot(side) / along.length_squared().max(f32::MIN_POSITIVE);
    along.cross(side - along * share).normalize_or_zero()
}
