//! What a set of half-spaces encloses: its true faces, its corners and its centroid.

use glam::DVec3;

/// Two polytopes of this many faces fill the CPU backend's rows.
pub(super) const MAX_FACES: usize = 2048;
/// Directions closer than this angle are parallel: well above `f64`'s rounding, well below `f32`'s.
const PARALLEL: f64 = 1e-10;

/// The half-space `normal · p <= offset`, with a unit normal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    pub normal: DVec3,
    pub offset: f64,
}

impl Plane {
    /// How far inside `point` is.
    pub fn depth(&self, point: DVec3) -> f64 {
        self.offset - self.normal.dot(point)
    }
}

/// A bounded polytope with a volume.
#[derive(Debug)]
pub(super) struct Solid {
    /// The planes that hold a face.
    pub planes: Vec<Plane>,
    pub vertices: Vec<DVec3>,
    pub edges: Vec<Edge>,
    pub centroid: DVec3,
}

/// Where two faces meet, as indices into a [`Solid`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub faces: [usize; 2],
    pub ends: [usize; 2],
}

/// The ends of an edge.
type Segment = [DVec3; 2];

const EMPTY: &str = "the polytope is empty or flat";
const UNBOUNDED: &str = "the polytope is unbounded";

impl Solid {
    /// Fails with the reason why the planes enclose no solid.
    pub fn new(planes: Vec<Plane>) -> Result<Self, &'static str> {
        let planes = tightest_of_parallel(planes);
        let found = segments(&planes)?;
        let sides = outlines(planes.len(), &found);
        let planes: Vec<Plane> =
            planes.iter().zip(&sides).filter(|(_, sides)| has_area(sides)).map(|(&plane, _)| plane).collect();
        if planes.len() < 4 {
            return Err(EMPTY);
        }
        // A plane that only touched an edge has listed that edge a second time.
        let segments = if planes.len() == sides.len() { found } else { segments(&planes)? };
        let outlines = outlines(planes.len(), &segments);
        let centroid = centroid(&outlines).ok_or(EMPTY)?;

        let same = 1e-6 * extent(&outlines.concat());
        let mut vertices: Vec<DVec3> = Vec::new();
        let mut index = |end: DVec3| {
            vertices.iter().position(|vertex| vertex.abs_diff_eq(end, same)).unwrap_or_else(|| {
                vertices.push(end);
                vertices.len() - 1
            })
        };
        let edges =
            segments.iter().map(|&(faces, ends)| Edge { faces, ends: ends.map(&mut index) }).collect();
        Ok(Self { planes, vertices, edges, centroid })
    }
}

/// Sums a tetrahedron for each side of each face. `None` without a volume.
fn centroid(outlines: &[Vec<Segment>]) -> Option<DVec3> {
    let (apex, mut volume, mut moment) = (mean(&outlines.concat()), 0.0, DVec3::ZERO);
    for sides in outlines {
        let middle = mean(sides) - apex;
        for &[a, b] in sides {
            let part = middle.dot((a - apex).cross(b - apex)).abs();
            volume += part;
            moment += (middle + (a - apex) + (b - apex)) * (part / 4.0);
        }
    }
    (volume > 0.0).then(|| apex + moment / volume)
}

/// The sides of each face.
fn outlines(count: usize, segments: &[([usize; 2], Segment)]) -> Vec<Vec<Segment>> {
    let mut outlines = vec![Vec::new(); count];
    for &(faces, segment) in segments {
        faces.iter().for_each(|&face| outlines[face].push(segment));
    }
    outlines
}

/// Keeps one plane for each direction.
fn tightest_of_parallel(planes: Vec<Plane>) -> Vec<Plane> {
    let mut kept: Vec<Plane> = Vec::new();
    for plane in planes {
        match kept.iter_mut().find(|other| other.normal.abs_diff_eq(plane.normal, 1e-7)) {
            Some(other) if plane.offset < other.offset => *other = plane,
            Some(_) => {}
            None => kept.push(plane),
        }
    }
    kept
}

/// Clips the line on which each two planes meet by all the others.
fn segments(planes: &[Plane]) -> Result<Vec<([usize; 2], Segment)>, &'static str> {
    let mut segments = Vec::new();
    let mut any_line = false;
    for (i, a) in planes.iter().enumerate() {
        // A face's neighbours come first, since they cut away nearly every line of its plane.
        let mut order: Vec<usize> = (0..planes.len()).filter(|&k| k != i).collect();
        for (j, b) in planes[..i].iter().enumerate() {
            let (along, sine) = a.normal.cross(b.normal).normalize_and_length();
            if sine < PARALLEL {
                continue;
            }
            any_line = true;
            let across = along.cross(a.normal);
            let start = a.normal * a.offset;
            let start = start + across * (b.depth(start) / b.normal.dot(across));
            let others =
                order.iter().enumerate().filter(|&(_, &k)| k != j).map(|(place, &k)| (place, &planes[k]));
            let range = match clip(start, along, others) {
                Ok(range) => range,
                Err(place) => {
                    order[..=place].rotate_right(1);
                    continue;
                }
            };
            if !range.iter().all(|end| end.is_finite()) {
                return Err(UNBOUNDED);
            }
            segments.push(([i, j], range.map(|end| start + along * end)));
        }
    }
    // Without a line there are at most two planes, back to back.
    match planes {
        _ if any_line => Ok(segments),
        [a, b] if a.offset + b.offset <= 0.0 => Err(EMPTY),
        _ => Err(UNBOUNDED),
    }
}

/// The range of `t` for which `start + t along` is inside all the planes, or the number of the plane that left it no length.
fn clip<'a>(
    start: DVec3,
    along: DVec3,
    planes: impl Iterator<Item = (usize, &'a Plane)>,
) -> Result<[f64; 2], usize> {
    let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
    for (number, plane) in planes {
        let (depth, rate) = (plane.depth(start), plane.normal.dot(along));
        if rate > PARALLEL {
            high = high.min(depth / rate);
        } else if rate < -PARALLEL {
            low = low.max(depth / rate);
        } else if depth < -1e-13 * start.length() {
            return Err(number);
        }
        if low >= high {
            return Err(number);
        }
    }
    Ok([low, high])
}

/// Whether the edges outline more than a line or a point.
fn has_area(edges: &[Segment]) -> bool {
    let middle = mean(edges);
    let area: f64 = edges.iter().map(|&[a, b]| (a - middle).cross(b - middle).length()).sum();
    edges.len() >= 3 && area > 1e-10 * extent(edges) * (extent(edges) + 1e-3 * middle.length())
}

fn mean(edges: &[Segment]) -> DVec3 {
    edges.as_flattened().iter().sum::<DVec3>() / (2 * edges.len()).max(1) as f64
}

/// The farthest that an end is from their mean.
fn extent(edges: &[Segment]) -> f64 {
    let middle = mean(edges);
    edges.as_flattened().iter().map(|end| end.distance(middle)).fold(0.0, f64::max)
}
