//! Extra planes that touch a polytope's sharp edges and points.
//!
//! The solver lets each row be a little off. Between two faces that meet at a small angle, that lets
//! a point slide far out past their edge. A plane across the edge stops it, and cuts nothing off.

use glam::DVec3;

use super::solid::{Plane, Solid};

/// The cosine of half the angle under which an edge or a point is sharp: 15° either side.
const SHARP: f64 = 0.966;

/// A plane for each sharp edge and point.
pub(super) fn bevels(solid: &Solid) -> Vec<Plane> {
    let mut normals: Vec<DVec3> = Vec::new();
    let mut spokes = vec![Vec::new(); solid.vertices.len()];
    for edge in &solid.edges {
        let [a, b] = edge.faces.map(|face| solid.planes[face].normal);
        if a.distance(b) > 2.0 * SHARP {
            normals.extend((a + b).try_normalize());
        }
        let [from, to] = edge.ends;
        if let Some(along) = (solid.vertices[to] - solid.vertices[from]).try_normalize() {
            spokes[from].push(along);
            spokes[to].push(-along);
        }
    }
    for spokes in &spokes {
        let inward = spokes.iter().sum::<DVec3>().try_normalize();
        normals.extend(inward.filter(|&axis| spokes.iter().all(|s| s.dot(axis) > SHARP)).map(|axis| -axis));
    }
    let touching = |normal: DVec3| Plane {
        normal,
        offset: solid.vertices.iter().map(|v| v.dot(normal)).fold(f64::MIN, f64::max),
    };
    normals.into_iter().map(touching).collect()
}
