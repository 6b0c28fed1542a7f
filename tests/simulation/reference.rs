//! A relaxed step in `f64`, from the references of collision and of contact, for a box, a sphere and an ellipsoid on
//! a moving ground.

use fastrand::Rng;
use wgqp::{
    collision::Pose,
    contact::{Body, Contact, World},
    glam::{DMat3, DQuat, DVec3, DVec4, Mat3, Quat, Vec3},
    simulation::{RigidBody, RigidGradient, Scene},
};

use crate::{
    contact::{Inputs, Reference},
    kinds::{Figure, Kind},
    relaxed::{Placed, signed},
    scenes::{rotation, vector},
};

pub const MOVING: usize = 3;
const CONTACT: Reference = Reference { dt: 0.02, sides: 0, rho: None, passes: 2, kappa: 1e-3 };
const COLLISION_KAPPA: f64 = 1e-3;
const GRAVITY: Vec3 = Vec3::new(0.5, 0.0, -9.81);

/// Each kind of a body's inputs, and how many numbers it has.
pub const KINDS: [(&str, usize); 8] = [
    ("position", 3),
    ("rotation", 3),
    ("velocity", 6),
    ("force", 6),
    ("mass", 1),
    ("moments", 3),
    ("friction", 1),
    ("size", 4),
];

pub fn by_kind(found: &RigidGradient) -> [Vec<f64>; KINDS.len()] {
    let flat = |vectors: &[Vec3]| vectors.iter().flat_map(|vector| vector.as_dvec3().to_array()).collect();
    [
        flat(&[found.pose.position]),
        flat(&[found.pose.rotation]),
        flat(&[found.velocity.linear, found.velocity.angular]),
        flat(&[found.force.linear, found.force.angular]),
        vec![found.mass.into()],
        flat(&[found.moments]),
        vec![found.friction.into()],
        found.size.half_extents.extend(found.size.radius).as_dvec4().to_array().into(),
    ]
}

pub fn figures() -> [Figure; MOVING + 1] {
    [
        Figure { kind: Kind::Cuboid, size: DVec4::new(0.375, 0.3125, 0.25, 0.0) },
        Figure { kind: Kind::Sphere, size: DVec4::W * 0.25 },
        Figure { kind: Kind::Ellipsoid, size: DVec4::new(0.3125, 0.25, 0.21875, 0.0) },
        Figure { kind: Kind::HalfSpace, size: DVec4::ZERO },
    ]
}

pub fn scene() -> Scene {
    let scene =
        Scene::new(&figures().map(|figure| figure.convex()), MOVING, CONTACT.as_step()).kinematic_bodies(1);
    scene.gravity(GRAVITY).reach(100.0).collision_kappa(COLLISION_KAPPA).contact_kappa(CONTACT.kappa)
}

/// Three bodies that meet the ground and each other within ten steps.
pub fn world(rng: &mut Rng) -> Vec<RigidBody> {
    let moving = (0..MOVING).map(|i| {
        let side = Quat::from_rotation_z(2.1 * i as f32) * Vec3::X;
        let turn = if i == 0 { Quat::from_scaled_axis(vector(rng) * 0.1) } else { rotation(rng) };
        let pose = Pose::new(i as u32, side * 0.48 + vector(rng) * 0.02 + Vec3::Z * 0.05, turn);
        let body = RigidBody::new(pose, 1.0 + rng.f32(), 0.05 + vector(rng) * 0.015);
        let body = body.velocity(vector(rng) * 0.3 - side * 1.2, vector(rng) * 1.5);
        body.force(vector(rng), vector(rng) * 0.1).friction(0.3 + 0.3 * rng.f32())
    });
    let mut bodies: Vec<_> = moving.collect();
    let ground = RigidBody::kinematic(Pose::new(MOVING as u32, Vec3::ZERO, Quat::IDENTITY));
    bodies.push(ground.velocity(vector(rng) * 0.2, vector(rng) * 0.1).friction(0.4));
    bodies
}

#[derive(Clone, Copy, Debug)]
pub struct Exact {
    pub placed: Placed,
    pub velocity: [DVec3; 2],
    force: [DVec3; 2],
    mass: f64,
    moments: DVec3,
    friction: f64,
}

impl Exact {
    pub fn new(body: &RigidBody) -> Self {
        Self {
            placed: Placed::new(figures()[body.pose.shape as usize], &body.pose),
            velocity: [body.velocity.linear, body.velocity.angular].map(|part| part.as_dvec3()),
            force: [body.force.linear, body.force.angular].map(|part| part.as_dvec3()),
            mass: body.mass.into(),
            moments: body.moments.as_dvec3(),
            friction: body.friction.into(),
        }
    }

    /// Adds `step` to number `i` of one of the [`KINDS`].
    pub fn nudge(&mut self, kind: usize, i: usize, step: f64) {
        match KINDS[kind].0 {
            "position" => self.placed.position[i] += step,
            "rotation" => {
                self.placed.rotation = DQuat::from_scaled_axis(DVec3::AXES[i] * step) * self.placed.rotation
            }
            "velocity" => self.velocity[i / 3][i % 3] += step,
            "force" => self.force[i / 3][i % 3] += step,
            "mass" => self.mass += step,
            "moments" => self.moments[i] += step,
            "friction" => self.friction += step,
            _ => self.placed.figure.size[i] += step,
        }
    }

    fn moved(&self, [linear, spin]: [DVec3; 2], dt: f64) -> Placed {
        let turn = DQuat::from_axis_angle(spin.normalize(), 2.0 * (spin.length() * dt / 2.0).atan());
        Placed {
            position: self.placed.position + linear * dt,
            rotation: turn * self.placed.rotation,
            ..self.placed
        }
    }

    fn inertia(&self) -> DMat3 {
        let axes = DMat3::from_quat(self.placed.rotation);
        axes * DMat3::from_diagonal(self.moments) * axes.transpose()
    }

    /// The spin after a free step: `I (after - before) = dt (I before) × (before + after) / 2`, by iteration.
    fn tumbled(&self, dt: f64) -> DVec3 {
        let (inertia, before) = (self.inertia(), self.velocity[1]);
        (0..20).fold(before, |after, _| {
            before + inertia.inverse() * (inertia * before).cross(before + after) * (dt / 2.0)
        })
    }
}

/// The normal from `other` into `body`, and the point and the gap of each contact.
fn manifold(other: Placed, body: Placed) -> (DVec3, Vec<(DVec3, f64)>) {
    let witness = signed([other, body], COLLISION_KAPPA);
    let (normal, [from, to]) = (witness.normal, witness.points);
    if other.figure.kind != Kind::HalfSpace {
        let on_smaller = if other.figure.radius() < body.figure.radius() { from } else { to };
        return (normal, vec![(on_smaller, normal.dot(to - from))]);
    }
    let (down, half) = (body.rotation.inverse() * -normal, body.figure.size.truncate());
    let lowest = match body.figure.kind {
        Kind::Sphere => vec![down * body.figure.size.w],
        Kind::Ellipsoid => vec![half * (half * down).normalize()],
        // The box stays nearly upright, so these are the corners of its lowest face.
        _ => [(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)]
            .map(|(x, y)| half * DVec3::new(x, y, -1.0))
            .into(),
    };
    let (points, ground) = (lowest.into_iter(), other.position + other.rotation * other.figure.center());
    (
        normal,
        points
            .map(|own| body.position + body.rotation * own)
            .map(|at| (at, normal.dot(at - ground)))
            .collect(),
    )
}

pub fn step(bodies: &mut [Exact]) {
    let (dt, mut inputs, mut contacts) = (f64::from(CONTACT.dt), Inputs::default(), Vec::new());
    let [
        forces,
        velocities,
        gaps,
        frictions,
        masses,
        inertias,
        positions,
        points,
        normals,
        compliances,
        offsets,
    ] = &mut inputs;
    for (i, body) in bodies.iter().enumerate() {
        let spin = if i < MOVING { body.tumbled(dt) } else { body.velocity[1] };
        forces.extend(
            [body.force[0] + GRAVITY.as_dvec3() * body.mass, body.force[1]].iter().flat_map(DVec3::to_array),
        );
        velocities.extend([body.velocity[0], spin].iter().flat_map(DVec3::to_array));
        masses.push(body.mass);
        inertias.extend(body.inertia().to_cols_array());
        positions.extend(body.placed.position.to_array());
        for (j, other) in bodies.iter().enumerate().skip(i + 1) {
            // Contacts are found where the bodies are heading, and their gaps are taken back from there.
            let [ahead, other_ahead] = [body, other].map(|body| body.moved(body.velocity, dt));
            let (normal, found) = manifold(other_ahead, ahead);
            for (point, gap) in found {
                let speed = |body: &Exact, at: Placed| {
                    normal.dot(body.velocity[0] + body.velocity[1].cross(point - at.position))
                };
                let gap = gap - dt * (speed(body, ahead) - speed(other, other_ahead));
                let point = point - body.velocity[0] * dt;
                offsets.extend(((body.velocity[0] - other.velocity[0]) * dt).to_array());
                let tangent = normal.any_orthonormal_vector().as_vec3();
                contacts.push(Contact::new(i as u32, Vec3::ZERO, Vec3::Z).other(j as u32).tangent(tangent));
                points.extend(point.to_array());
                normals.extend(normal.to_array());
                gaps.push(gap);
                let grips = gap >= -5e-3 * body.placed.figure.radius().min(other.placed.figure.radius());
                frictions.push(if grips { (body.friction + other.friction) / 2.0 } else { 0.0 });
                compliances.push(
                    2.5e-4 * dt * dt * (MOVING * (MOVING - 1)) as f64
                        / bodies[..MOVING].iter().map(|body| body.mass).sum::<f64>(),
                );
            }
        }
    }
    let mut kinds = vec![Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO); MOVING];
    kinds.push(Body::kinematic(Vec3::ZERO));
    let (next, _) = CONTACT.step(&World::new(&kinds, &contacts), &inputs);
    for (body, next) in bodies.iter_mut().zip(next.chunks(6)) {
        body.velocity = [0, 3].map(|at| DVec3::from_slice(&next[at..]));
        body.placed = body.moved(body.velocity, dt);
    }
}
