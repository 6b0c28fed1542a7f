//! Every kind of gradient, with every option of the step, against the `f64` reference.

use fastrand::Rng;
use wgqp::{
    Status,
    contact::{Body, Contact, Cotangents},
    glam::Vec3,
};

use crate::{
    SOLVERS,
    random::{DT, largest_difference, linear_losses, pile, vector, worlds},
    reference::{KINDS, Reference, by_kind, flat, inputs},
};

pub const SOFT_CONES: Reference = Reference { dt: DT, sides: 0, rho: Some(0.6), passes: 2, kappa: 1e-3 };
pub const SOFT_PYRAMIDS: Reference = Reference { dt: DT, sides: 3, rho: None, passes: 2, kappa: 1e-3 };
const WORLDS: usize = 24;

/// A pile with four contacts on a kinematic platform, which has the index `platform` among its bodies. A `soft` one
/// has two bodies and compliance, and any other has one and none. Tangents lean along their normals.
pub fn carried_pile(rng: &mut Rng, platform: u32, soft: bool) -> (Vec<Body>, Vec<Contact>) {
    let (mut bodies, mut contacts) = pile(rng, 1 + u32::from(soft), 4);
    bodies.insert(
        platform as usize,
        Body::kinematic(vector(rng)).velocity(vector(rng) * 0.3, vector(rng) * 0.3),
    );
    let moved = |body: u32| body + u32::from(body >= platform);
    for contact in &mut contacts {
        contact.body = moved(contact.body);
        contact.other = contact.other.map(moved).or((rng.f32() < 0.7).then_some(platform));
        contact.offset = contact.tangent * 0.05;
        contact.tangent.z = 0.3 * contact.tangent.x;
        contact.compliance = if soft { 1e-5 * 100.0_f32.powf(rng.f32()) } else { 0.0 };
    }
    (bodies, contacts)
}

/// The step and the relaxed step match the reference's, and 99% of each kind of gradient are within 1% of its
/// differences. A slope below a hundredth of its world's largest of that kind is judged as one of that size.
fn check(reference: Reference, soft: bool) {
    let rng = &mut Rng::with_seed(11);
    let piles: Vec<_> = (0..WORLDS as u32).map(|index| carried_pile(rng, index % 2, soft)).collect();
    let (worlds, step, kappa) = (worlds(&piles), reference.as_step(), reference.kappa);
    let (seeds, weights) = linear_losses(rng, &worlds);
    let [tight, smoothed] = [0.0, kappa].map(|kappa| -> Vec<f64> {
        worlds
            .iter()
            .flat_map(|world| Reference { kappa, ..reference }.step(world, &inputs(world)).0)
            .collect()
    });
    let expected: [Vec<_>; KINDS.len()] = std::array::from_fn(|kind| {
        (0..WORLDS).map(|i| reference.differences(&worlds[i], &seeds[i], &weights[i], kind)).collect()
    });
    let (seeds, weights): (Vec<_>, Vec<Vec3>) = (seeds.concat(), weights.concat());

    for (backend, solver) in SOLVERS.iter() {
        let motion = step.solve(solver, &worlds).unwrap();
        let relaxed = step.relax(solver, &worlds, &motion, kappa).unwrap();
        assert!(motion.all_solved() && largest_difference(&flat(motion.velocities.clone()), &tight) < 1e-3);
        assert!(relaxed.all_solved() && largest_difference(&flat(relaxed.velocities), &smoothed) < 1e-3);

        let cotangents = Cotangents::new().velocities(&seeds).impulses(&weights);
        let found = step.backward(solver, &worlds, &motion, &cotangents, kappa).unwrap();
        assert_eq!(found.status, [Status::Solved; WORLDS]);
        for ((found, expected), (name, _)) in by_kind(found).iter().zip(&expected).zip(KINDS) {
            let sized = expected.iter().flat_map(|slopes| {
                let least = 0.01 * slopes.iter().fold(1e-3_f64, |size, slope| size.max(slope.abs()));
                slopes.iter().map(move |&slope| (slope, slope.abs().max(least)))
            });
            let errors: Vec<f64> =
                sized.zip(found).map(|((slope, size), found)| (found - slope).abs() / size).collect();
            let close = errors.iter().filter(|&&error| error < 0.01).count();
            let worst = errors.iter().copied().fold(0.0, f64::max);
            println!("{name}, {reference:?}, {backend}: {close} of {} close, worst {worst:.1e}", found.len());
            assert!(close * 100 >= found.len() * 99, "{name}, {backend}");
        }
    }
}

#[test]
fn soft_elastic_cones_with_two_passes() {
    check(SOFT_CONES, true);
}

#[test]
fn soft_pyramids_with_two_passes() {
    check(SOFT_PYRAMIDS, true);
}

#[test]
fn rigid_cones_with_no_passes_and_with_three() {
    check(Reference { rho: None, passes: 0, kappa: 1e-4, ..SOFT_CONES }, false);
    check(Reference { rho: None, passes: 3, kappa: 1e-2, ..SOFT_CONES }, false);
}

#[test]
fn rigid_pyramids_with_one_pass() {
    check(Reference { sides: 4, passes: 1, kappa: 1e-2, ..SOFT_PYRAMIDS }, false);
}
