//! Collision, contact and simulation, against geometry and mechanics.

use glam::{Mat3, Quat, Vec3};

use super::Findings;
use crate::{
    Error, Solver, Status,
    collision::{Collider, ConvexShape, Manifold, Pose, Query},
    contact::{Body, Contact, Cotangents, Spatial, Step, World},
    simulation::{RigidBody, RigidGradient, Scene, Simulator},
};

const COUNT: usize = 67;
const GRAVITY: f32 = 9.81;
const FRICTION: f32 = 0.5;

/// From 0 up to nearly 1 over the batch.
fn shares() -> impl Iterator<Item = f32> + Clone {
    (0..COUNT).map(|index| index as f32 / COUNT as f32)
}

/// Compares the vector that was found for each problem with the one expected.
fn compare(
    findings: &mut Findings,
    what: &str,
    tolerance: f64,
    each: impl Iterator<Item = (Status, Vec3, Vec3)>,
) {
    let (status, found, expected): (Vec<_>, Vec<_>, Vec<_>) = each
        .map(|(status, found, expected)| (status, found.to_array(), expected.as_dvec3().to_array()))
        .collect();
    findings.compare(what, &status, found.as_flattened(), expected.as_flattened(), tolerance);
}

/// A ball beside the faces, edges and corners of a turned cube.
pub(super) fn collision(solver: &Solver, findings: &mut Findings) -> Result<(), Error> {
    let collider = Collider::new(solver, &[ConvexShape::cuboid(Vec3::ONE)?, ConvexShape::sphere(0.5)?]);
    let turn = Quat::from_scaled_axis(Vec3::new(0.3, -0.5, 0.8));
    let centres = shares().map(|share| Vec3::new(2.0 + share, 3.1 * share, 1.7 * (9.0 * share).sin()));
    let cube = Pose::new(0, Vec3::ZERO, turn);
    let poses: Vec<_> =
        centres.clone().map(|centre| Pose::new(1, turn * centre, Quat::IDENTITY)).chain([cube]).collect();
    let pairs: Vec<_> = (0..COUNT as u32).map(|ball| [COUNT as u32, ball]).collect();
    let apart = centres.map(|centre| turn * (centre - centre.clamp(-Vec3::ONE, Vec3::ONE)));

    let found = collider.query(&Query::closest_points(), &poses, &pairs)?;
    let each = found.iter().zip(apart.clone());
    let each = each.map(|(found, apart)| (found.status, found.normal * (found.separation + 0.5), apart));
    compare(findings, "distances and normals", 1e-2, each);

    let cotangents = [Manifold { separation: 1.0, ..Manifold::default() }; COUNT];
    let found = collider.backward(&Query::closest_points(), &poses, &pairs, &cotangents)?;
    let each = found
        .iter()
        .zip(apart)
        .map(|(found, apart)| (found.status, found.poses[1].position, apart.normalize()));
    compare(findings, "gradients of distances", 1e-2, each);
    Ok(())
}

/// A body of 1 kg on the floor, pushed by less than friction holds, and by more.
pub(super) fn contact(solver: &Solver, findings: &mut Findings) -> Result<(), Error> {
    const DT: f32 = 0.1;
    let step = Step::new(DT).sliding_passes(0);
    let pushes = shares().map(|share| 12.0 * share);
    let body =
        |push| [Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).force(Vec3::new(push, 0.0, -GRAVITY), Vec3::ZERO)];
    let (bodies, floor) = (
        pushes.clone().map(body).collect::<Vec<_>>(),
        [Contact::new(0, Vec3::ZERO, Vec3::Z).friction(FRICTION)],
    );
    let worlds: Vec<_> = bodies.iter().map(|bodies| World::new(bodies, &floor)).collect();
    // The free velocity is projected onto the edge of the cone in which a body rises by `FRICTION` times its speed.
    let edge = Vec3::new(1.0, 0.0, FRICTION).normalize();
    let along = pushes.map(|push| edge.dot(Vec3::new(push, 0.0, -GRAVITY) * DT).max(0.0));

    let motion = step.solve(solver, &worlds)?;
    let each = motion.status.iter().zip(&motion.velocities).zip(along.clone());
    compare(
        findings,
        "velocities",
        1e-3,
        each.map(|((&status, found), along)| (status, found.linear, edge * along)),
    );

    let speeds = [Spatial::new(Vec3::X, Vec3::ZERO); COUNT];
    let found = step.backward(solver, &worlds, &motion, &Cotangents::new().velocities(&speeds), 0.0)?;
    let expected = along.map(|along| if along > 0.0 { edge * edge.x } else { Vec3::ZERO });
    let each = found.status.iter().zip(&found.forces).zip(expected);
    compare(
        findings,
        "gradients of velocities",
        1e-2,
        each.map(|((&status, found), expected)| (status, found.linear / DT, expected)),
    );
    Ok(())
}

/// Cubes slide to a stop on the ground, after `v² / (2 friction g)`.
pub(super) fn simulation(solver: &Solver, findings: &mut Findings) -> Result<(), Error> {
    const DT: f32 = 0.01;
    let shapes = [ConvexShape::cuboid(Vec3::splat(0.1))?, ConvexShape::half_space(Vec3::Z, 0.0)?];
    let scene = Scene::new(&shapes, 1, Step::new(DT));
    let scene =
        scene.kinematic_bodies(1).gravity(Vec3::Z * -GRAVITY).collision_kappa(1e-4).contact_kappa(1e-6);
    let mut simulator = Simulator::new(solver, &scene)?;
    let speeds = shares().map(|share| 0.6 + 0.4 * share);
    let cube = RigidBody::new(Pose::new(0, Vec3::Z * 0.1, Quat::IDENTITY), 1.0, Vec3::splat(0.0067));
    let ground = RigidBody::kinematic(Pose::new(1, Vec3::ZERO, Quat::IDENTITY));
    let world =
        |speed| [cube.velocity(Vec3::X * speed, Vec3::ZERO), ground].map(|body| body.friction(FRICTION));
    let (mut bodies, mut history) = (speeds.clone().flat_map(world).collect::<Vec<_>>(), Vec::new());

    let mut status = [Status::Solved; COUNT];
    for _ in 0..25 {
        history.push(bodies.clone());
        status
            .iter_mut()
            .zip(simulator.step(&mut bodies)?)
            .for_each(|(all, step)| *all = step.status.max(*all));
    }
    // Each step moves by the speed at its end, which is half a step's worth short of the mean.
    let travel = |speed: f32| Vec3::new(speed * (speed / (FRICTION * GRAVITY) - DT) / 2.0, 0.0, 0.1);
    let each = status.iter().zip(bodies.iter().step_by(2)).zip(speeds.clone());
    compare(
        findings,
        "stopping places",
        2e-3,
        each.map(|((&status, body), speed)| (status, body.pose.position, travel(speed))),
    );

    let mut gradients = [RigidGradient::default(); 2 * COUNT];
    gradients.iter_mut().step_by(2).for_each(|cube| cube.pose.position = Vec3::X);
    for bodies in history.iter().rev() {
        status
            .iter_mut()
            .zip(simulator.backward(bodies, &mut gradients)?)
            .for_each(|(all, step)| *all = step.status.max(*all));
    }
    let each = status.iter().zip(gradients.iter().step_by(2)).zip(speeds).map(|((&status, found), speed)| {
        (status, Vec3::X * found.velocity.linear.x, Vec3::X * (speed / (FRICTION * GRAVITY) - DT / 2.0))
    });
    compare(findings, "gradients of stopping places", 2e-2, each);
    Ok(())
}
