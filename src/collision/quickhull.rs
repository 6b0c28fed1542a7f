//! The triangles of a point cloud's convex hull, by Barber, Dobkin and Huhdanpaa's quickhull.
//!
//! Scans and lattices are full of points that are coplanar, or nearly so, on which a hull in floating point goes wrong. So
//! the points are put on a grid far finer than `f32`, and every test is exact, in integers.

use std::collections::HashMap;

use glam::DVec3;

/// The grid's steps across the cloud. A product of three such lengths fits an `i128`.
const STEPS: f64 = (1_u64 << 40) as f64;

type Whole = [i128; 3];

struct Face {
    /// Anticlockwise from outside.
    corners: [usize; 3],
    normal: Whole,
    /// The points above it that no other face has taken.
    outside: Vec<usize>,
}

struct Hull {
    grid: Vec<Whole>,
    /// `None` for one that has been covered.
    faces: Vec<Option<Face>>,
    /// The face to the left of each edge.
    edges: HashMap<[usize; 2], usize>,
}

/// Each triangle's corners, anticlockwise from outside. The points of `tetrahedron` must span a volume.
pub(super) fn triangles(points: &[DVec3], tetrahedron: [usize; 4]) -> Vec<[usize; 3]> {
    let [mut a, mut b, c, d] = tetrahedron;
    let width = points.iter().map(|point| (point - points[a]).abs().max_element()).fold(0.0, f64::max);
    // A power of two leaves points that are exactly coplanar so.
    let scale = (STEPS / width).log2().floor().exp2();
    let snapped =
        |point: &DVec3| ((point - points[a]) * scale).round().to_array().map(|x| i128::from(x as i64));
    let mut hull =
        Hull { grid: points.iter().map(snapped).collect(), faces: Vec::new(), edges: HashMap::new() };
    if hull.height(&hull.face([a, b, c]), d) > 0 {
        (a, b) = (b, a);
    }
    hull.cover([[a, b, c], [b, a, d], [c, b, d], [a, c, d]], (0..points.len()).collect());
    let mut next = 0;
    while let Some(face) = hull.faces.get(next) {
        let farthest =
            |face: &Face| face.outside.iter().copied().max_by_key(|&point| hull.height(face, point));
        if let Some(apex) = face.as_ref().and_then(farthest) {
            hull.add(apex, next);
        }
        next += 1;
    }
    hull.faces.into_iter().flatten().map(|face| face.corners).collect()
}

impl Hull {
    /// Replaces the faces that `apex` sees, of which `first` is one, by those that join it to their horizon.
    fn add(&mut self, apex: usize, first: usize) {
        let (mut seen, mut horizon, mut outside) =
            (Vec::from_iter(self.faces[first].take()), Vec::new(), Vec::new());
        while let Some(Face { corners: [a, b, c], outside: mut points, .. }) = seen.pop() {
            outside.append(&mut points);
            for [from, to] in [[a, b], [b, c], [c, a]] {
                let beyond = self.edges[&[to, from]];
                match self.faces[beyond].as_ref().map(|face| self.height(face, apex) > 0) {
                    Some(true) => seen.extend(self.faces[beyond].take()),
                    Some(false) => horizon.push([from, to, apex]),
                    None => {}
                }
            }
        }
        self.cover(horizon, outside);
    }

    /// Adds faces, each of which takes those of the `points` that are above it.
    fn cover(&mut self, triangles: impl IntoIterator<Item = [usize; 3]>, mut points: Vec<usize>) {
        for corners @ [a, b, c] in triangles {
            self.edges.extend([[a, b], [b, c], [c, a]].map(|edge| (edge, self.faces.len())));
            let face = self.face(corners);
            let outside = points.extract_if(.., |point| self.height(&face, *point) > 0).collect();
            self.faces.push(Some(Face { outside, ..face }));
        }
    }

    fn face(&self, corners @ [a, b, c]: [usize; 3]) -> Face {
        let (u, v) = (self.between(a, b), self.between(a, c));
        let normal = [[1, 2], [2, 0], [0, 1]].map(|[i, j]| u[i] * v[j] - u[j] * v[i]);
        Face { corners, normal, outside: Vec::new() }
    }

    /// How far a point is above a face, times twice its area.
    fn height(&self, face: &Face, point: usize) -> i128 {
        self.between(face.corners[0], point).iter().zip(face.normal).map(|(x, n)| x * n).sum()
    }

    fn between(&self, from: usize, to: usize) -> Whole {
        std::array::from_fn(|axis| self.grid[to][axis] - self.grid[from][axis])
    }
}
