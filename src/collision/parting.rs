//! The signed distance, from closest points.
//!
//! Shapes that overlap, or nearly touch, are *parted*: the other is moved along the direction that a search has found,
//! until they are a little apart. Their closest points are then those of the signed distance, and give it its normal,
//! its smoothing and its gradients. The move depends on the poses too, and the chain rule goes through it here.

use glam::{Mat3A, Vec3A};

use super::{
    pair::{Pair, Side, direction, through_direction},
    polygon::{LEVEL, Pull},
    search::Estimate,
};
use crate::stages::record;

/// Shapes are parted until they are this many sizes apart.
pub(super) const CLEARANCE: f32 = 1e-2;
/// The normal turns no faster than if the shapes had this radius of curvature between them.
pub(super) const SHARPEST: f32 = 1e-4;

record! {
    /// How the other shape is moved. The default leaves it where it is.
    #[derive(Clone, Copy, Debug, Default)]
    pub(super) struct Parting {
        pub estimate: Estimate,
        pub length: f32,
        /// How much longer it is for a unit more of depth.
        slope: f32,
    }
}

impl Parting {
    pub fn shift(&self) -> Vec3A {
        self.estimate.normal * self.length
    }
}

/// A loss's gradients through the parting.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PartingPulls {
    pub sides: [Pull; 2],
    /// For the pair's size growing by a share of itself.
    pub size: f32,
}

impl Pair<'_> {
    /// It sets in gradually, over the length that is smoothed, so that gradients have no jump there.
    pub fn find_parting(&self) -> Parting {
        let width = self.kappa.sqrt();
        self.search(CLEARANCE + width).map_or_else(Parting::default, |estimate| {
            let lack = CLEARANCE - estimate.separation;
            let slope = if lack >= width {
                1.0
            } else if lack <= -width {
                0.0
            } else {
                0.5 + 0.5 * lack / width
            };
            Parting { estimate, length: lack.max(slope * slope * width), slope }
        })
    }

    /// What follows from the `gradient` for the parting's shift. `x` is the exact solution.
    pub fn through_parting(&self, x: &[f32], gradient: Vec3A) -> PartingPulls {
        let Parting { estimate, length, slope } = self.parting;
        if length == 0.0 {
            return PartingPulls::default();
        }
        let (normal, points) = (self.normal_at(x), self.held(x));
        let along = normal.dot(gradient);
        let (grad_separation, grad_normal) = (-slope * along, (gradient - normal * along) * length);
        let surfaces = [
            Surface::new(&self.anchor, normal, points[0], self.size),
            Surface::new(&self.other, -normal, points[1], self.size),
        ];
        let (turn, flat) = turn_of_normal(&surfaces, estimate.separation, grad_normal);
        let force = turn + normal * grad_separation;
        let pull = |index: usize, force: Vec3A| {
            let Surface { side, outward, bend, .. } = surfaces[index];
            let (arm, slide, mut pull) =
                (points[index] - side.shift, flat[index] + bend * turn, Pull::default());
            pull.wrench.push(arm, force);
            pull.wrench.torque += normal.cross(slide);
            let (point, slide) =
                if side.shape.core > 0 { (side.core(x), flat[index]) } else { (side.local(arm), slide) };
            let stretch = side.local(force) * point - side.local(slide) * side.local(normal);
            pull.stretch = stretch.extend(force.dot(outward));
            pull
        };
        PartingPulls {
            sides: [pull(0, -force), pull(1, force)],
            size: along * (length + slope * estimate.separation),
        }
    }
}

/// How a shape's farthest point moves as the direction turns.
#[derive(Clone, Copy, Debug)]
struct Surface<'a> {
    side: &'a Side<'a>,
    outward: Vec3A,
    /// The unit directions in which the surface is straight, or zero. Along these the point moves freely.
    straight: [Vec3A; 2],
    /// The move for a unit turn: its radii of curvature.
    bend: Mat3A,
}

impl<'a> Surface<'a> {
    fn new(side: &'a Side<'a>, outward: Vec3A, point: Vec3A, size: f32) -> Self {
        let (shape, local) = (side.shape, side.local(outward));
        let radii = Vec3A::from(shape.radii) / size;
        let (lean, top) = (radii * local, shape.farthest_vertex(local));
        let mut surface = Self { side, outward, straight: [Vec3A::ZERO; 2], bend: Mat3A::ZERO };
        let has_rim = radii.z == 0.0 && radii.x > 0.0;
        if shape.is_half_space() || (has_rim && top.w > 0.0 && lean.length() <= LEVEL * radii.x) {
            surface.straight = outward.any_orthonormal_pair().into();
            return surface;
        }
        for &vertex in &shape.vertices {
            let apart = vertex - top;
            let edge = Vec3A::from_vec4(apart) * (shape.core_scale / size)
                + radii * lean.normalize_or_zero() * apart.w;
            if edge.dot(local) >= -LEVEL * edge.length() {
                add_straight(&mut surface.straight, direction(side.turn * edge));
            }
        }
        // A cone's section shrinks towards its point.
        let share = if has_rim { side.local(point - side.shift).truncate().length() / radii.x } else { 1.0 };
        let column = |axis| side.turn * (radii * through_direction(lean, radii * side.local(axis))) * share;
        surface.bend = Mat3A::from_cols(column(Vec3A::X), column(Vec3A::Y), column(Vec3A::Z));
        surface
    }
}

/// Puts `edge` in the first free place, unless it is parallel to what is there.
fn add_straight(straight: &mut [Vec3A; 2], edge: Vec3A) {
    if straight[0] == Vec3A::ZERO {
        straight[0] = edge;
    } else if straight[1] == Vec3A::ZERO && straight[0].cross(edge).length() > LEVEL {
        straight[1] = edge;
    }
}

/// Solves `(both bends + separation) turn + slides = gradient` across the normal, where each shape's slide is along its
/// straight directions and `turn` is across them all. Returns `turn` and the slides.
fn turn_of_normal([own, other]: &[Surface<'_>; 2], separation: f32, gradient: Vec3A) -> (Vec3A, [Vec3A; 2]) {
    let (normal, mut straight) = (own.outward, other.straight);
    own.straight.into_iter().for_each(|edge| add_straight(&mut straight, edge));
    let first = straight[0].normalize_or(normal.any_orthonormal_vector());
    let across = normal.cross(first);
    let bent = |turn: Vec3A| (own.bend + other.bend) * turn + turn * separation;
    let (a, b, c) = (first.dot(bent(first)), first.dot(bent(across)), across.dot(bent(across)));
    let (along, sideways, mut slides) = (first.dot(gradient), across.dot(gradient), [Vec3A::ZERO; 2]);
    if straight[0] == Vec3A::ZERO {
        let a = a.max(SHARPEST);
        let second = (sideways - b / a * along) / (c - b / a * b).max(SHARPEST);
        return (first * ((along - b * second) / a) + across * second, slides);
    }
    let owner = |place: usize| usize::from(other.straight[place] != Vec3A::ZERO);
    let mut turn = Vec3A::ZERO;
    if straight[1] == Vec3A::ZERO {
        turn = across * (sideways / c.max(SHARPEST));
    } else {
        slides[owner(1)] = straight[1] * (sideways / across.dot(straight[1]));
    }
    slides[owner(0)] += first * first.dot(gradient - bent(turn) - slides[0] - slides[1]);
    (turn, slides)
}
