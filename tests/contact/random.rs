//! Random worlds of different sizes in one batch, against the `f64` reference.

use fastrand::Rng;
use wgqp::{
    Status,
    contact::{Body, Contact, Cotangents, Spatial, World},
    glam::{Mat3, Vec3},
};

use crate::{
    SOLVERS, plain,
    reference::{Reference, by_kind, flat, inputs},
};

pub const DT: f32 = 0.05;

pub fn vector(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0
}

/// A pile of bodies, each touching the floor or a body below it. Normals point upwards, so the pile
/// can always fly apart.
pub fn pile(rng: &mut Rng, bodies: u32, contacts: usize) -> (Vec<Body>, Vec<Contact>) {
    let body = |index: u32| {
        let (mass, turn) =
            (0.3 * 10.0_f32.powf(rng.f32()), Mat3::from_axis_angle(vector(rng).normalize(), 1.0));
        let inertia = turn * Mat3::from_diagonal((vector(rng) * 0.1 + 0.2) * mass) * turn.transpose();
        let body = Body::new(mass, inertia, vector(rng) * 0.2 + Vec3::Z * index as f32);
        body.velocity(vector(rng) * 0.5, vector(rng))
            .force((vector(rng) * 3.0 - Vec3::Z * 9.81) * mass, vector(rng))
    };
    let bodies: Vec<Body> = (0..bodies).map(body).collect();
    let contact = |_| {
        let body = rng.u32(..bodies.len() as u32);
        let point = bodies[body as usize].position + vector(rng).with_z(-1.0) * 0.5;
        let contact =
            Contact::new(body, point, Vec3::Z * 2.0 + vector(rng) * 0.4).tangent(vector(rng).with_z(0.0));
        let contact = contact.gap(rng.f32() * 0.02 - 0.005).friction(0.1 + rng.f32() * 0.8);
        if body > 0 && rng.bool() { contact.other(body - 1) } else { contact }
    };
    let contacts = (0..contacts).map(contact).collect();
    (bodies, contacts)
}

fn piles(seed: u64, count: usize) -> Vec<(Vec<Body>, Vec<Contact>)> {
    let rng = &mut Rng::with_seed(seed);
    (0..count).map(|index| pile(rng, 1 + index as u32 % 3, index % 7)).collect()
}

pub fn worlds(piles: &[(Vec<Body>, Vec<Contact>)]) -> Vec<World<'_>> {
    piles.iter().map(|(bodies, contacts)| World::new(bodies, contacts)).collect()
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn velocities_match_the_reference_and_impulses_explain_them() {
    let piles = piles(1, 1000);
    let worlds = worlds(&piles);
    for (sides, rho) in [(4, f32::INFINITY), (5, 0.1)] {
        let reference = Reference { dt: DT, sides, rho: Some(rho), passes: 0, kappa: 0.0 };
        let expected: Vec<f64> =
            worlds.iter().flat_map(|world| reference.step(world, &inputs(world)).0).collect();
        for (backend, solver) in SOLVERS.iter() {
            let motion = plain(DT).sides(sides).penalty(rho).solve(solver, &worlds).unwrap();
            let worst = largest_difference(&flat(motion.velocities.clone()), &expected);
            println!("velocities, rho {rho}, {backend}: worst {worst:.1e}");
            assert!(motion.all_solved() && worst < 1e-3);

            let (mut velocities, mut impulses) = (motion.velocities.iter(), motion.impulses.iter());
            for world in &worlds {
                let change = |(body, next): (&Body, &Spatial)| {
                    (next.linear - body.velocity.linear) * body.mass - body.force.linear * DT
                };
                let mut unexplained: Vec<Vec3> =
                    world.bodies.iter().zip(&mut velocities).map(change).collect();
                for (contact, &impulse) in world.contacts.iter().zip(&mut impulses) {
                    let normal = contact.normal.normalize();
                    assert!(
                        impulse.reject_from(normal).length() <= contact.friction * impulse.dot(normal) + 1e-5
                    );
                    unexplained[contact.body as usize] -= impulse;
                    contact.other.into_iter().for_each(|other| unexplained[other as usize] += impulse);
                }
                assert!(unexplained.iter().all(|rest| rest.length() < 1e-4), "{unexplained:?}");
            }
        }
    }
}

/// For each world, the weights of a loss that is linear in its velocities and in its impulses.
pub fn linear_losses(rng: &mut Rng, worlds: &[World<'_>]) -> (Vec<Vec<Spatial>>, Vec<Vec<Vec3>>) {
    let seeds =
        worlds.iter().map(|w| w.bodies.iter().map(|_| Spatial::new(vector(rng), vector(rng))).collect());
    (seeds.collect(), worlds.iter().map(|w| w.contacts.iter().map(|_| vector(rng)).collect()).collect())
}

#[test]
fn gradients_match_finite_differences_of_the_relaxed_step() {
    let (piles, rng) = (piles(2, 63), &mut Rng::with_seed(3));
    let worlds = worlds(&piles);
    let (seeds, weights) = linear_losses(rng, &worlds);
    let (all_seeds, all_weights) = (seeds.concat(), weights.concat());
    let cotangents = Cotangents::new().velocities(&all_seeds).impulses(&all_weights);

    for (sides, rho, kappa) in [(4, f32::INFINITY, 1e-2), (4, f32::INFINITY, 1e-4), (5, 0.1, 1e-3)] {
        let reference = Reference { dt: DT, sides, rho: Some(rho), passes: 0, kappa };
        let differences = |i: usize| {
            [0, 1, 2, 3].map(|kind| reference.differences(&worlds[i], &seeds[i], &weights[i], kind))
        };
        let expected: Vec<_> = (0..worlds.len()).map(differences).collect();
        let smoothed: Vec<f64> =
            worlds.iter().flat_map(|world| reference.step(world, &inputs(world)).0).collect();
        for (backend, solver) in SOLVERS.iter() {
            let step = plain(DT).sides(sides).penalty(rho);
            let motion = step.solve(solver, &worlds).unwrap();
            let relaxed = step.relax(solver, &worlds, &motion, kappa).unwrap();
            assert!(relaxed.all_solved() && largest_difference(&flat(relaxed.velocities), &smoothed) < 1e-3);

            let found = step.backward(solver, &worlds, &motion, &cotangents, kappa).unwrap();
            assert!(found.status.iter().all(|&status| status == Status::Solved));
            let found = by_kind(found);
            for (kind, name) in ["forces", "velocities", "gaps", "frictions"].into_iter().enumerate() {
                let (mut rest, mut worst) = (&found[kind][..], 0.0_f64);
                for slopes in expected.iter().map(|slopes| &slopes[kind]) {
                    let size = slopes.iter().fold(1e-3_f64, |size, slope| size.max(slope.abs()));
                    worst =
                        worst.max(largest_difference(rest.split_off(..slopes.len()).unwrap(), slopes) / size);
                }
                println!("gradients of {name}, rho {rho}, kappa {kappa}, {backend}: worst {worst:.1e}");
                assert!(rest.is_empty() && worst < 1e-2);
            }
        }
    }
}

#[test]
fn a_warm_start_saves_iterations_and_a_stale_one_does_no_harm() {
    let (before, step) = (piles(4, 280), plain(DT));
    let mut after = before.clone();
    after.iter_mut().flat_map(|(bodies, _)| bodies).for_each(|body| body.velocity.linear *= 1.01);
    let rng = &mut Rng::with_seed(5);
    let unrelated: Vec<_> = (0..280).map(|_| pile(rng, 1, 4)).collect();
    for (_, solver) in SOLVERS.iter() {
        let cold = step.solve(solver, &worlds(&after)).unwrap();
        let [warm, stale] = [&before, &unrelated].map(|start| {
            let motion = step
                .solve_warm(solver, &worlds(&after), &step.solve(solver, &worlds(start)).unwrap())
                .unwrap();
            assert!(
                largest_difference(&flat(motion.velocities.clone()), &flat(cold.velocities.clone())) < 1e-3
            );
            motion
        });
        assert!(warm.all_solved() && stale.all_solved());
        assert!(warm.iterations.iter().sum::<u32>() * 10 < cold.iterations.iter().sum::<u32>() * 7);
    }
}
