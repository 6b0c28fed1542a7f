//! Mixed bodies that fall into a bin, with mugs and dumbbells among them.

use fastrand::Rng;
use wgqp::{
    Backend, Error, Solver,
    collision::{Collider, ConvexShape, Pose, Query},
    contact::Step,
    glam::{Quat, Vec3},
    simulation::{RigidBody, Scene},
};

pub const DT: f32 = 0.005;
/// The kinds of body that fall: six convex shapes and two compounds.
const KINDS: usize = 8;
/// From one body to the next at the start, in metres.
const PITCH: f32 = 0.2;

/// The shapes of a bin for so many bodies.
#[derive(Debug)]
pub struct Heap {
    pub bodies: usize,
    /// How many start side by side.
    across: usize,
    shapes: Vec<ConvexShape>,
    /// A mug, a dumbbell and the bin.
    compounds: [Vec<Pose>; 3],
}

impl Heap {
    pub fn new(bodies: usize) -> Result<Self, Error> {
        let across = if bodies > 30 { 4 } else { 3 };
        let half = PITCH * across as f32 / 2.0;
        let wedge = [[-6, -4, -3], [6, -4, -3], [-6, 4, -3], [6, 4, -3], [-3, 0, 6], [3, 0, 6]]
            .map(|at| Vec3::from(at.map(|cm| cm as f32)) / 100.0);
        let shapes = vec![
            ConvexShape::cuboid(Vec3::new(0.06, 0.05, 0.04))?,
            ConvexShape::sphere(0.055)?,
            ConvexShape::capsule(0.035, 0.045)?,
            ConvexShape::cylinder(0.05, 0.05)?,
            ConvexShape::from_points(&wedge)?,
            ConvexShape::cuboid(Vec3::new(0.05, 0.04, 0.02))?.rounded(0.01)?,
            // The parts of the compounds.
            ConvexShape::cuboid(Vec3::new(0.05, 0.05, 0.008))?,
            ConvexShape::sphere(0.035)?,
            ConvexShape::capsule(0.015, 0.04)?,
            ConvexShape::cuboid(Vec3::new(half + 0.04, half + 0.04, 0.02))?,
            ConvexShape::cuboid(Vec3::new(0.5, half + 0.04, 0.02))?,
        ];
        let open_box = |floor: Pose, wall: u32, from_axis: f32, height: f32| {
            let turns = (0..4).map(|side| Quat::from_rotation_z(side as f32 * std::f32::consts::FRAC_PI_2));
            let upright = Quat::from_rotation_y(std::f32::consts::FRAC_PI_2);
            turns
                .map(|turn| Pose::new(wall, turn * Vec3::new(from_axis, 0.0, height), turn * upright))
                .chain([floor])
                .collect()
        };
        let at = |shape, z: f32| Pose::new(shape, Vec3::Z * z, Quat::IDENTITY);
        let compounds = [
            open_box(at(6, -0.034), 6, 0.042, 0.008),
            vec![at(7, -0.05), at(8, 0.0), at(7, 0.05)],
            open_box(at(9, -0.02), 10, half + 0.02, 0.5),
        ];
        Ok(Self { bodies, across, shapes, compounds })
    }

    pub fn scene(&self) -> Scene {
        let scene =
            Scene::new(&self.shapes, self.bodies, Step::new(DT)).kinematic_bodies(1).gravity(Vec3::Z * -9.81);
        self.compounds.iter().fold(scene, |scene, parts| scene.compound(parts))
    }

    /// Each world has its bodies in layers, and then the bin.
    pub fn dropped(&self, worlds: usize) -> Vec<RigidBody> {
        let (mut rng, mut bodies, across) = (Rng::with_seed(2), Vec::new(), self.across);
        let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
        for world in 0..worlds {
            for index in 0..self.bodies {
                let kind = (world + index) % KINDS;
                let shape = if kind < 6 { kind } else { self.shapes.len() + kind - 6 } as u32;
                let cell = Vec3::from(
                    [index % across, index / across % across, index / across / across]
                        .map(|at| at as f32 + 0.5),
                );
                let position = (cell - Vec3::new(0.5, 0.5, 0.0) * across as f32) * PITCH + vector() * 0.008;
                let mass = 0.5 + 0.3 * vector().x;
                let body = RigidBody::new(
                    Pose::new(shape, position, Quat::from_scaled_axis(vector() * 3.0)),
                    mass,
                    mass * (0.0016 + 0.0003 * vector()),
                );
                bodies.push(body.velocity(vector() * 0.3, vector() * 2.0).friction(0.5));
            }
            bodies.push(
                RigidBody::kinematic(Pose::new(self.shapes.len() as u32 + 2, Vec3::ZERO, Quat::IDENTITY))
                    .friction(0.5),
            );
        }
        bodies
    }

    /// The deepest that any part of a world's `bodies` is in another body, over the smaller of the two parts' radii.
    pub fn deepest(&self, bodies: &[RigidBody]) -> Result<f32, Error> {
        let (mut poses, mut owners) = (Vec::new(), Vec::new());
        for (owner, RigidBody { pose, .. }) in bodies.iter().enumerate() {
            let whole = [Pose::new(pose.shape, Vec3::ZERO, Quat::IDENTITY)];
            let parts = (pose.shape as usize)
                .checked_sub(self.shapes.len())
                .map_or(&whole[..], |at| &self.compounds[at]);
            poses.extend(parts.iter().map(|part| {
                Pose::new(
                    part.shape,
                    pose.position + pose.rotation * part.position,
                    pose.rotation * part.rotation,
                )
            }));
            owners.resize(poses.len(), owner);
        }
        let radius = |at: u32| self.shapes[poses[at as usize].shape as usize].radius();
        let is_near = |&[a, b]: &[u32; 2]| {
            owners[a as usize] != owners[b as usize]
                && poses[a as usize].position.distance(poses[b as usize].position)
                    < 1.2 * (radius(a) + radius(b))
        };
        let pairs: Vec<_> =
            (0..poses.len() as u32).flat_map(|a| (0..a).map(move |b| [a, b])).filter(is_near).collect();
        let solver = Solver::builder().backend(Backend::Cpu).threads(1).build()?;
        let found = Collider::new(&solver, &self.shapes).query(&Query::signed_distance(), &poses, &pairs)?;
        Ok(pairs
            .iter()
            .zip(found)
            .map(|(&[a, b], found)| -found.separation / radius(a).min(radius(b)))
            .fold(0.0, f32::max))
    }
}
