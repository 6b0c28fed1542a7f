//! A chain of ten relaxed steps, and its gradients, against finite differences of the `f64` reference.

use fastrand::Rng;
use wgqp::{
    Solver, Status,
    contact::Spatial,
    glam::DQuat,
    simulation::{RigidBody, RigidGradient, Simulator},
};

use crate::{
    SOLVERS,
    reference::{self, Exact, KINDS, MOVING, by_kind},
    scenes::vector,
};

const STEPS: usize = 10;
/// A gradient that is smaller is lost in the noise of the differences, which is 1% of this.
const FAINTEST: f64 = 5e-3;
const EACH: usize = MOVING + 1;

/// Worlds, and for each body the gradient of a loss that is linear in its last pose and velocity.
pub fn problems(worlds: usize) -> (Vec<RigidBody>, Vec<RigidGradient>) {
    let rng = &mut Rng::with_seed(5);
    let bodies: Vec<_> = (0..worlds).flat_map(|_| reference::world(rng)).collect();
    let mut seeds = vec![RigidGradient::default(); bodies.len()];
    for seed in &mut seeds {
        (seed.pose.position, seed.pose.rotation) = (vector(rng), vector(rng));
        seed.velocity = Spatial::new(vector(rng) * 0.3, vector(rng) * 0.1);
    }
    (bodies, seeds)
}

/// The bodies after the chain, and the gradients before it.
type Chain = (Vec<RigidBody>, Vec<RigidGradient>);

fn on_the_host(solver: &Solver, bodies: &[RigidBody], seeds: &[RigidGradient]) -> Chain {
    let mut simulator = Simulator::new(solver, &reference::scene()).unwrap();
    let (mut bodies, mut gradients, mut history, mut outcomes) =
        (bodies.to_vec(), seeds.to_vec(), vec![], vec![]);
    for _ in 0..STEPS {
        history.push(bodies.clone());
        outcomes.extend(simulator.relax(&mut bodies).unwrap());
    }
    for bodies in history.iter().rev() {
        outcomes.extend(simulator.backward(bodies, &mut gradients).unwrap());
    }
    let unsolved = outcomes.iter().filter(|outcome| outcome.status != Status::Solved).count();
    assert!(unsolved * 100 <= outcomes.len(), "{unsolved} of {} are not solved", outcomes.len());
    (bodies, gradients)
}

fn rolled_out(mut bodies: Vec<Exact>) -> Vec<Exact> {
    (0..STEPS).for_each(|_| reference::step(&mut bodies));
    bodies
}

/// The loss's differences for each input of one kind of one body.
fn differences(world: &[Exact], seeds: &[RigidGradient], body: usize, kind: usize) -> Vec<f64> {
    let step = if ["force", "friction", "mass"].contains(&KINDS[kind].0) { 1e-3 } else { 1e-4 };
    let slope = |input| {
        let [low, high] = [-step, step].map(|step| {
            let mut world = world.to_vec();
            world[body].nudge(kind, input, step);
            rolled_out(world)
        });
        let changes = low.iter().zip(&high).zip(seeds).map(|((low, high), seed)| {
            let turn: DQuat = high.placed.rotation * low.placed.rotation.inverse();
            seed.pose.position.as_dvec3().dot(high.placed.position - low.placed.position)
                + seed.pose.rotation.as_dvec3().dot(turn.xyz() * 2.0)
                + seed.velocity.linear.as_dvec3().dot(high.velocity[0] - low.velocity[0])
                + seed.velocity.angular.as_dvec3().dot(high.velocity[1] - low.velocity[1])
        });
        changes.sum::<f64>() / (2.0 * step)
    };
    (0..KINDS[kind].1).map(slope).collect()
}

/// `WGQP_TEST_CHAINS` is the number of worlds. Each checks the gradients of one of its bodies.
#[test]
fn ten_relaxed_steps_and_their_gradients_match_the_reference() {
    let worlds = std::env::var("WGQP_TEST_CHAINS").map_or(EACH, |count| count.parse().unwrap());
    let (bodies, seeds) = problems(worlds);
    #[allow(unused_mut, reason = "only a build with a GPU adds to it")]
    let mut chains = vec![("the CPU", on_the_host(&SOLVERS[0].1, &bodies, &seeds))];
    #[cfg(feature = "_gpu")]
    if crate::backends::with_gpu() {
        chains.push(("the device", crate::device::chain(&bodies, &seeds, STEPS)));
    }

    let mut errors = vec![Vec::new(); chains.len()];
    for world in 0..worlds {
        let (all, body) = (world * EACH..(world + 1) * EACH, world % EACH);
        let start: Vec<_> = bodies[all.clone()].iter().map(Exact::new).collect();
        let end = rolled_out(start.clone());
        for (name, (last, _)) in &chains {
            for (found, wanted) in last[all.clone()].iter().map(Exact::new).zip(&end) {
                let (moved, turned) = (
                    found.placed.position - wanted.placed.position,
                    found.placed.rotation - wanted.placed.rotation,
                );
                assert!(
                    moved.length().max(turned.length()) < 3e-4,
                    "{name}, world {world}: {found:?}, not {wanted:?}"
                );
            }
        }
        let has = |kind: &usize| {
            body < MOVING || ["position", "rotation", "velocity", "friction"].contains(&KINDS[*kind].0)
        };
        for kind in (0..KINDS.len()).filter(has) {
            let wanted = differences(&start, &seeds[all.clone()], body, kind);
            let length =
                |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>().sqrt();
            for ((name, (_, gradients)), errors) in chains.iter().zip(&mut errors) {
                let found = &by_kind(&gradients[all.start + body])[kind];
                let error = length(&mut found.iter().zip(&wanted).map(|(a, b)| a - b))
                    / length(&mut wanted.iter().copied()).max(FAINTEST);
                if error.is_nan() || error >= 0.01 {
                    println!("{name}, world {world}, {}: {found:?}, not {wanted:?}", KINDS[kind].0);
                }
                errors.push(error);
            }
        }
    }
    for ((name, _), mut errors) in chains.iter().zip(errors) {
        errors.sort_by(f64::total_cmp);
        let within = errors.iter().filter(|&&error| error < 0.01).count();
        println!(
            "{name}: {within} of {} within 1%, with a median error of {:.1e}",
            errors.len(),
            errors[errors.len() / 2]
        );
        assert!(within * 100 >= errors.len() * 99);
    }
}
