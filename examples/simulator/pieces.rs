//! The shapes that are thrown, and the worlds that they are thrown in.

use fastrand::Rng;
use wgqp::{
    Error,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec3},
    simulation::{RigidBody, Scene},
};

/// The bodies that are thrown in each world. The ground comes after them.
pub const THROWN: usize = 4;
const FASTEST: f32 = 3.0;

/// A solid of 1 kg. Each length is a half extent or a radius, in metres.
#[derive(Clone, Copy, Debug)]
pub enum Piece {
    Cuboid(Vec3),
    Ellipsoid(Vec3),
    Sphere(f32),
    Capsule { radius: f32, half_length: f32 },
    Cylinder { radius: f32, half_length: f32 },
}

pub const PIECES: [Piece; 5] = [
    Piece::Cuboid(Vec3::new(0.16, 0.12, 0.09)),
    Piece::Ellipsoid(Vec3::new(0.19, 0.14, 0.08)),
    Piece::Sphere(0.12),
    Piece::Capsule { radius: 0.08, half_length: 0.13 },
    Piece::Cylinder { radius: 0.14, half_length: 0.1 },
];

impl Piece {
    fn shape(self) -> Result<ConvexShape, Error> {
        match self {
            Self::Cuboid(half) => ConvexShape::cuboid(half),
            Self::Ellipsoid(radii) => ConvexShape::ellipsoid(radii),
            Self::Sphere(radius) => ConvexShape::sphere(radius),
            Self::Capsule { radius, half_length } => ConvexShape::capsule(radius, half_length),
            Self::Cylinder { radius, half_length } => ConvexShape::cylinder(radius, half_length),
        }
    }

    /// The moments of inertia. A capsule's are taken as those of a cylinder of its volume.
    fn moments(self) -> Vec3 {
        let cylinder =
            |radius: f32, half: f32| Vec3::new(radius, radius, half).powf(2.0) / Vec3::new(4.0, 4.0, 3.0);
        let mean_squares = match self {
            Self::Cuboid(half) => half * half / 3.0,
            Self::Ellipsoid(radii) => radii * radii / 5.0,
            Self::Sphere(radius) => Vec3::splat(radius * radius / 5.0),
            Self::Capsule { radius, half_length } => cylinder(radius, half_length + radius * 2.0 / 3.0),
            Self::Cylinder { radius, half_length } => cylinder(radius, half_length),
        };
        mean_squares.element_sum() - mean_squares
    }

    /// Its farthest point along `toward`, in its own frame.
    pub fn support(self, toward: Vec3) -> Vec3 {
        let end = Vec3::Z * toward.z.signum();
        match self {
            Self::Cuboid(half) => half * toward.signum(),
            Self::Ellipsoid(radii) => radii * (radii * toward).normalize(),
            Self::Sphere(radius) => toward.normalize() * radius,
            Self::Capsule { radius, half_length } => toward.normalize() * radius + end * half_length,
            Self::Cylinder { radius, half_length } => {
                toward.with_z(0.0).normalize_or_zero() * radius + end * half_length
            }
        }
    }
}

/// Those of [`PIECES`], and then the ground.
pub fn shapes() -> Result<Vec<ConvexShape>, Error> {
    PIECES.map(Piece::shape).into_iter().chain([ConvexShape::half_space(Vec3::Z, 0.0)]).collect()
}

pub fn scene(dt: f32) -> Result<Scene, Error> {
    let step = Step::new(dt);
    Ok(Scene::new(&shapes()?, THROWN, step).kinematic_bodies(1).gravity(Vec3::Z * -9.81))
}

/// In each world, four different pieces start round the origin, and are thrown towards it.
pub fn thrown(worlds: usize) -> Vec<RigidBody> {
    let (mut rng, mut bodies) = (Rng::with_seed(1), Vec::new());
    let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
    for world in 0..worlds {
        for (i, side) in [Vec3::X, Vec3::Y, -Vec3::X, -Vec3::Y].into_iter().enumerate() {
            let (shape, position) =
                ((world + i) % PIECES.len(), side * 0.5 + Vec3::Z * (0.55 + 0.25 * vector().z));
            let pose = Pose::new(shape as u32, position, Quat::from_scaled_axis(vector() * 3.0));
            let velocity = (vector() * 0.3 - side).normalize() * FASTEST * (0.6 + 0.4 * vector().x);
            let body = RigidBody::new(pose, 1.0, PIECES[shape].moments()).velocity(velocity, vector() * 4.0);
            bodies.push(body.friction(0.5 + 0.2 * vector().x));
        }
        bodies.push(
            RigidBody::kinematic(Pose::new(PIECES.len() as u32, Vec3::ZERO, Quat::IDENTITY)).friction(0.5),
        );
    }
    bodies
}
