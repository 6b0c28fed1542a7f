//! The distance between two convex shapes in `f64`: parry3d's, held between proven bounds.
//!
//! parry3d's GJK sometimes stops early on curved shapes, by up to a tenth of their size, and takes a gap of 1e-5 for
//! an overlap. So Wolfe's method, on the same support functions, finds two points that bound the distance from above
//! and a slab that bounds it from below.

use parry3d_f64::{
    math::{Pose, Vector},
    query::details::distance_support_map_support_map,
    shape::SupportMap,
};

/// `at` is the pose of `b` in the frame of `a`.
pub fn distance(at: &Pose, a: &dyn SupportMap, b: &dyn SupportMap) -> f64 {
    let support = |along: Vector| b.support_point(at, along) - a.local_support_point(-along);
    let mut nearest = support(Vector::X);
    let (mut corners, mut slab) = (vec![nearest], 0.0_f64);
    for _ in 0..100 {
        let Some(direction) = nearest.try_normalize() else { break };
        let next = support(-direction);
        slab = slab.max(next.dot(direction));
        if nearest.length() <= slab + 1e-10 {
            break;
        }
        let faces = (0..1 << corners.len()).filter(|chosen: &u32| chosen.count_ones() < 4).map(|chosen| {
            let others = corners.iter().enumerate().filter(|(i, _)| chosen >> i & 1 == 1);
            others.map(|(_, &corner)| corner).chain([next]).collect::<Vec<_>>()
        });
        let feet = faces.filter_map(|face| Some((foot(&face)?, face)));
        let best = feet.min_by(|a, b| a.0.length().total_cmp(&b.0.length())).unwrap();
        if best.0.length() >= nearest.length() {
            break;
        }
        (nearest, corners) = best;
    }
    distance_support_map_support_map(at, a, b).max(slab).min(nearest.length())
}

/// The origin's foot on the span of up to four corners, if it is among them.
fn foot(corners: &[Vector]) -> Option<Vector> {
    let (first, edge) = (corners[0], |i: usize| corners[i] - corners[0]);
    let basis = match corners.len() {
        1 => return Some(first),
        2 => <[_; 2]>::from(edge(1).try_normalize()?.any_orthonormal_pair()),
        3 => [edge(2), edge(1).cross(edge(2))],
        _ => [edge(2), edge(3)],
    };
    let ([u, v, w], volume) = ([edge(1), basis[0], basis[1]], edge(1).dot(basis[0].cross(basis[1])));
    let weights = [v.cross(w), w.cross(u), u.cross(v)].map(|row| -row.dot(first) / volume);
    let weights = &weights[..corners.len() - 1];
    let inside = weights.iter().all(|&weight| weight >= 0.0) && weights.iter().sum::<f64>() <= 1.0;
    inside.then(|| weights.iter().zip([u, v, w]).fold(first, |sum, (&weight, edge)| sum + edge * weight))
}
