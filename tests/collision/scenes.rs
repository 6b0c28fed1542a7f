//! Seeded pairs of shapes, each known both to wgqp and to parry3d.

#[path = "nearest.rs"]
mod nearest;

use std::rc::Rc;

use fastrand::Rng;
use parry3d_f64::{
    math as parry,
    query::{ClosestPoints, details as gjk},
    shape::{Cuboid, SupportMap},
};
use wgqp::{
    Solver,
    collision::{Collider, ConvexShape, Pose, Proximity, Query},
    glam::{DVec3, Quat, Vec3},
};

/// A hull as parry3d's GJK sees it, with no hull computed: parry3d's own takes thin clouds as flat.
struct Cloud(Vec<parry::Vector>);

impl SupportMap for Cloud {
    fn local_support_point(&self, direction: parry::Vector) -> parry::Vector {
        *self.0.iter().max_by(|a, b| a.dot(direction).total_cmp(&b.dot(direction))).unwrap()
    }
}

#[derive(Clone)]
pub struct Shape {
    pub shape: ConvexShape,
    oracle: Rc<dyn SupportMap>,
}

impl Shape {
    pub fn of(shape: ConvexShape, oracle: Rc<dyn SupportMap>) -> Self {
        Self { shape, oracle }
    }

    pub fn cuboid(half: Vec3) -> Self {
        Self::of(ConvexShape::cuboid(half).unwrap(), Rc::new(Cuboid::new(to_parry(half))))
    }

    pub fn hull(points: Vec<Vec3>) -> Self {
        let oracle = Rc::new(Cloud(points.iter().map(|&point| to_parry(point)).collect()));
        Self::of(ConvexShape::from_points(&points).unwrap(), oracle)
    }

    /// The greatest `direction · p` over the posed shape.
    pub fn support(&self, pose: &Pose, direction: DVec3) -> f64 {
        let direction = parry::Vector::from(direction.to_array());
        self.oracle.support_point(&placed(pose), direction).dot(direction)
    }

    /// How far `point` is outside the posed shape.
    pub fn outside(&self, pose: &Pose, point: Vec3) -> f64 {
        let at = placed(pose).inv_mul(&placed(&Pose::new(0, point, Quat::IDENTITY)));
        nearest::distance(&at, &*self.oracle, &Cloud(vec![parry::Vector::ZERO]))
    }
}

/// Pair `i` is poses `2 i` and `2 i + 1`.
#[derive(Clone)]
pub struct Scene {
    pub shapes: Vec<Shape>,
    pub poses: Vec<Pose>,
}

impl Scene {
    /// Random shapes at random rotations, with positions within `spread` of the origin.
    pub fn random(rng: &mut Rng, shapes: Vec<Shape>, pairs: usize, spread: f32) -> Self {
        let pose = |_| Pose::new(rng.u32(..shapes.len() as u32), vector(rng) * spread, rotation(rng));
        Self { poses: (0..2 * pairs).map(pose).collect(), shapes }
    }

    /// Gives both shapes of each pair one rotation, the second's then tilted by up to `tilt`.
    pub fn parallel(mut self, rng: &mut Rng, tilt: f32) -> Self {
        for pair in self.poses.chunks_exact_mut(2) {
            let turn = Quat::from_scaled_axis(vector(rng) * tilt * log_uniform(rng, 1e-3, 1.0));
            pair[0].rotation = if rng.bool() { Quat::IDENTITY } else { pair[0].rotation };
            pair[1].rotation = turn * pair[0].rotation;
        }
        self
    }

    /// Closes the gap of each separate pair to between 1e-6 and 1e-1 of its size, on either side of zero.
    pub fn nearly_touching(mut self, rng: &mut Rng) -> Self {
        for i in 0..self.count() {
            let (at, a, b) = self.relative(i);
            if let ClosestPoints::WithinMargin(p, q) =
                gjk::closest_points_support_map_support_map(&at, a, b, 1e9)
            {
                let apart = placed(&self.poses[2 * i]).rotation * (at * q - p);
                let apart = DVec3::from(apart.to_array()).as_vec3();
                let gap = log_uniform(rng, 1e-6, 1e-1) * if rng.u8(..4) == 0 { -1.0 } else { 1.0 };
                let step = apart.normalize_or_zero() * gap * self.size(i) as f32 - apart;
                self.poses[2 * i + 1].position += step;
            }
        }
        self
    }

    /// Moves each pair along its normal, to overlap by up to half the thinner shape's least width along its axes.
    pub fn overlapping(mut self, rng: &mut Rng) -> Self {
        for i in 0..self.count() {
            let widths = self.pair(i).map(|(shape, pose)| {
                let axes = DVec3::AXES.map(|axis| pose.rotation.as_dquat() * axis);
                axes.map(|axis| shape.support(pose, axis) + shape.support(pose, -axis))
            });
            let depth = rng.f64() * widths.as_flattened().iter().copied().fold(f64::MAX, f64::min) / 2.0;
            self.bring_to(i, -depth);
        }
        self
    }

    /// Moves one pair along its normal, until the slab across that has this width.
    pub fn bring_to(&mut self, i: usize, width: f64) {
        let normal = self.normal(i);
        let step = normal * (width - self.slab(i, normal));
        self.poses[2 * i + 1].position += step.as_vec3();
    }

    pub fn moved(mut self, by: Vec3) -> Self {
        self.poses.iter_mut().for_each(|pose| pose.position += by);
        self
    }

    pub fn count(&self) -> usize {
        self.poses.len() / 2
    }

    pub fn pair(&self, i: usize) -> [(&Shape, &Pose); 2] {
        [2 * i, 2 * i + 1].map(|pose| (&self.shapes[self.poses[pose].shape as usize], &self.poses[pose]))
    }

    /// The smaller radius.
    pub fn size(&self, i: usize) -> f64 {
        let [a, b] = self.pair(i).map(|(shape, _)| shape.shape.radius());
        a.min(b).into()
    }

    /// parry3d's distance.
    pub fn distance(&self, i: usize) -> f64 {
        let (at, a, b) = self.relative(i);
        nearest::distance(&at, a, b)
    }

    /// parry3d's depth of penetration, which is zero for separate shapes.
    pub fn depth(&self, i: usize) -> f64 {
        let (at, a, b) = self.relative(i);
        gjk::contact_support_map_support_map(&at, a, b, 0.0).map_or(0.0, |contact| -contact.dist)
    }

    /// The normal of parry3d's contact. Its EPA gives up on two balls, so the line of the centres stands in if it is better.
    pub fn normal(&self, i: usize) -> DVec3 {
        let (at, a, b) = self.relative(i);
        let normal = gjk::contact_support_map_support_map(&at, a, b, 1e9)
            .map_or(parry::Vector::Z, |found| found.normal1);
        let normal = DVec3::from((placed(&self.poses[2 * i]).rotation * normal).to_array());
        let line =
            (self.poses[2 * i + 1].position.as_dvec3() - self.poses[2 * i].position.as_dvec3()).normalize();
        if self.slab(i, line) > self.slab(i, normal) { line } else { normal }
    }

    /// The width of the slab between the shapes along `normal`. Its greatest is the signed distance.
    pub fn slab(&self, i: usize, normal: DVec3) -> f64 {
        let [(a, at_a), (b, at_b)] = self.pair(i);
        match [(a, at_a), (b, at_b)].map(|(shape, at)| {
            shape.shape.radius().is_infinite().then(|| at.rotation.as_dquat().normalize() * DVec3::Z)
        }) {
            [Some(up), _] if up.distance(normal) < 1e-6 => -a.support(at_a, up) - b.support(at_b, -up),
            [_, Some(up)] if up.distance(-normal) < 1e-6 => -a.support(at_a, -up) - b.support(at_b, up),
            _ => -a.support(at_a, normal) - b.support(at_b, -normal),
        }
    }

    /// The second shape's pose in the frame of the first, and both shapes.
    fn relative(&self, i: usize) -> (parry::Pose, &dyn SupportMap, &dyn SupportMap) {
        let [(a, at_a), (b, at_b)] = self.pair(i);
        (placed(at_a).inv_mul(&placed(at_b)), &*a.oracle, &*b.oracle)
    }

    pub fn polytopes(&self) -> Vec<ConvexShape> {
        self.shapes.iter().map(|shape| shape.shape.clone()).collect()
    }

    pub fn pairs(&self) -> Vec<[u32; 2]> {
        (0..self.count() as u32).map(|i| [2 * i, 2 * i + 1]).collect()
    }

    pub fn query(&self, solver: &Solver, query: Query) -> Vec<Proximity> {
        Collider::new(solver, &self.polytopes()).query(&query, &self.poses, &self.pairs()).unwrap()
    }
}

pub fn boxes(rng: &mut Rng, scale: f32) -> Vec<Shape> {
    (0..32).map(|_| Shape::cuboid((vector(rng) * 0.35 + 0.65) * scale)).collect()
}

/// From 1e-3 to 1e-2 as thick as they are wide.
pub fn plates(rng: &mut Rng) -> Vec<Shape> {
    (0..32).map(|_| Shape::cuboid((vector(rng) * 0.25 + 0.75).with_z(log_uniform(rng, 1e-3, 1e-2)))).collect()
}

/// Hulls of 4 to 12 points, squeezed by `squeeze`, turned, and away from their own origins.
pub fn hulls(rng: &mut Rng, squeeze: Vec3) -> Vec<Shape> {
    let hull = |index: usize| {
        let (turn, offset) = (rotation(rng), vector(rng) * 0.5);
        Shape::hull((0..4 + index % 9).map(|_| turn * (vector(rng).normalize() * squeeze) + offset).collect())
    };
    (0..32).map(hull).collect()
}

/// Boxes and hulls together, from 4 to 20 faces.
pub fn mixed(rng: &mut Rng) -> Vec<Shape> {
    [boxes(rng, 1.0), hulls(rng, Vec3::ONE)].concat()
}

/// Uniform in the cube from -1 to 1.
pub fn vector(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0
}

pub fn rotation(rng: &mut Rng) -> Quat {
    Quat::from_vec4(vector(rng).extend(rng.f32() * 2.0 - 1.0).normalize())
}

pub fn log_uniform(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low * (high / low).powf(rng.f32())
}

/// The median and the largest.
pub fn summary(mut errors: Vec<f64>) -> (f64, f64) {
    errors.sort_by(f64::total_cmp);
    (errors[errors.len() / 2], errors[errors.len() - 1])
}

fn to_parry(point: Vec3) -> parry::Vector {
    point.as_dvec3().to_array().into()
}

fn placed(pose: &Pose) -> parry::Pose {
    let rotation = parry::Rotation::from_array(pose.rotation.as_dquat().normalize().to_array());
    parry::Pose::from_parts(to_parry(pose.position), rotation)
}
