//! Arguments that are wrong, odd or empty.

use fastrand::Rng;
use wgqp::{
    Settings, Status,
    contact::{Body, Contact, Cotangents, Spatial, Step, World},
    glam::{Mat3, Vec3},
};

use crate::{
    SOLVERS,
    gradients::{SOFT_CONES, SOFT_PYRAMIDS, carried_pile},
    plain,
    random::{DT, pile, worlds},
};

/// A good world, and then a copy of it for each way of spoiling one value.
pub fn spoilt_piles() -> Vec<(Vec<Body>, Vec<Contact>)> {
    let faults: [fn(&mut Body, &mut Contact); 15] = [
        |_, _| {},
        |body, _| body.mass = 0.0,
        |body, _| body.mass = -1.0,
        |body, _| body.mass = f32::INFINITY,
        |body, _| body.inertia = Mat3::ZERO,
        |body, _| body.inertia = Mat3::from_cols(Vec3::ONE, Vec3::ONE, Vec3::ONE),
        |body, _| body.position.x = f32::NAN,
        |body, _| body.velocity.angular.y = f32::INFINITY,
        |body, _| body.force.linear.z = f32::MAX,
        |_, contact| contact.normal = Vec3::ZERO,
        |_, contact| contact.point.y = f32::NAN,
        |_, contact| contact.gap = f32::NAN,
        |_, contact| contact.gap = f32::NEG_INFINITY,
        |_, contact| contact.friction = -0.1,
        |_, contact| contact.tangent.z = f32::NAN,
    ];
    let spoilt = faults.map(|fault| {
        let (mut bodies, mut contacts) = pile(&mut Rng::with_seed(1), 1, 4);
        fault(&mut bodies[0], &mut contacts[2]);
        (bodies, contacts)
    });
    spoilt.to_vec()
}

#[test]
fn a_bad_value_spoils_only_its_own_world() {
    let (piles, step) = (spoilt_piles(), plain(DT));
    let worlds = worlds(&piles);
    let mut seeds = vec![Spatial::new(Vec3::ONE, Vec3::ONE); worlds.len()];
    for (_, solver) in SOLVERS.iter() {
        let motion = step.solve(solver, &worlds).unwrap();
        assert!(
            motion.status[0] == Status::Solved
                && motion.status[1..].iter().all(|&s| s == Status::InvalidInput)
        );
        assert!(motion.velocities[1..].iter().all(|&velocity| velocity == Spatial::ZERO));
        assert!(motion.impulses[4..].iter().all(|&impulse| impulse == Vec3::ZERO));
        for (seed, status) in [(1.0, Status::Solved), (f32::NAN, Status::InvalidInput)] {
            seeds[0].linear.x = seed;
            let found =
                step.backward(solver, &worlds, &motion, &Cotangents::new().velocities(&seeds), 1e-3).unwrap();
            assert!(found.status[0] == status && found.status[1..] == motion.status[1..]);
            assert_eq!(found.forces[0] == Spatial::ZERO, status != Status::Solved);
            assert!(found.forces[1..].iter().all(|&force| force == Spatial::ZERO));
        }
    }
}

#[test]
fn bad_indices_parameters_and_lengths_are_errors() {
    let (solver, step) = (&SOLVERS[0].1, plain(DT));
    let (bodies, contacts) = pile(&mut Rng::with_seed(2), 2, 1);
    let world = World::new(&bodies, &contacts);
    let refusal = |step: Step, contact: Contact| {
        step.solve(solver, &[world, World::new(&bodies, &[contact])]).unwrap_err().to_string()
    };
    let contact = Contact::new(1, Vec3::ZERO, Vec3::Z);
    assert_eq!(refusal(step, contact.other(2)), "invalid `contacts`: contact 0 of world 1 names body 2 of 2");
    assert!(refusal(step, contact.other(1)).contains("both sides"));
    assert!([0.0, -1.0, f32::NAN].iter().all(|&dt| refusal(plain(dt), contact).contains("dt")));
    assert!([0, 2, usize::MAX].iter().all(|&sides| refusal(step.sides(sides), contact).contains("sides")));
    assert!([0.0, f32::NAN].iter().all(|&rho| refusal(step.penalty(rho), contact).contains("penalty")));
    assert!(
        step.solve(solver, &[World::new(&[bodies[0]; 86], &[])]).unwrap_err().to_string().contains("bodies")
    );

    let (motion, none) = (step.solve(solver, &[world]).unwrap(), Cotangents::new());
    assert!(step.solve_warm(solver, &[world, world], &motion).is_err());
    assert!(step.sides(6).backward(solver, &[world], &motion, &none, 0.0).is_err());
    assert!(step.backward(solver, &[world], &motion, &none.impulses(&[]), 0.0).is_err());
    assert!(step.relax(solver, &[world], &motion, -1.0).is_err());
}

#[test]
fn without_contacts_a_body_flies_free() {
    let body = [Body::new(4.0, Mat3::IDENTITY * 0.25, Vec3::ZERO)
        .velocity(Vec3::X, Vec3::Y)
        .force(Vec3::Z * 8.0, Vec3::X)];
    let off = [Contact::new(7, Vec3::NAN, Vec3::ZERO).gap(f32::INFINITY)];
    for (_, solver) in SOLVERS.iter() {
        assert!(plain(0.5).solve(solver, &[]).unwrap().velocities.is_empty());
        let worlds = [World::new(&body, &[]), World::new(&[], &[]), World::new(&body, &off)];
        let motion = plain(0.5).solve(solver, &worlds).unwrap();
        assert!(motion.all_solved() && motion.impulses == [Vec3::ZERO]);
        assert_eq!(motion.velocities, [Spatial::new(Vec3::new(1.0, 0.0, 1.0), Vec3::new(2.0, 1.0, 0.0)); 2]);
    }
}

#[test]
fn a_bad_compliance_or_kinematic_body_spoils_only_its_own_world() {
    let faults: [fn(&mut Body, &mut Contact); 8] = [
        |_, _| {},
        |platform, _| (platform.mass, platform.force.linear) = (f32::NAN, Vec3::INFINITY),
        |_, contact| *contact = contact.compliance(-1.0).gap(f32::INFINITY),
        |_, contact| contact.compliance = -1e-6,
        |_, contact| contact.compliance = f32::NAN,
        |_, contact| contact.compliance = f32::INFINITY,
        |platform, _| platform.velocity.angular.x = f32::NAN,
        |platform, _| platform.position.z = f32::INFINITY,
    ];
    let piles = faults.map(|fault| {
        let (mut bodies, mut contacts) = carried_pile(&mut Rng::with_seed(3), 0, true);
        fault(&mut bodies[0], &mut contacts[1]);
        (bodies, contacts)
    });
    for ((_, solver), reference) in
        SOLVERS.iter().flat_map(|each| [(each, SOFT_CONES), (each, SOFT_PYRAMIDS)])
    {
        let motion = reference.as_step().solve(solver, &worlds(&piles)).unwrap();
        assert!(motion.status[..3] == [Status::Solved; 3] && motion.status[3..] == [Status::InvalidInput; 5]);
        assert!(motion.velocities[..3] == motion.velocities[3..6]);
        assert!(motion.velocities[9..].iter().all(|&velocity| velocity == Spatial::ZERO));
    }
}

#[test]
fn too_many_passes_or_springs_and_a_motion_of_other_cones_are_errors() {
    let (solver, step) = (&SOLVERS[0].1, plain(DT).sides(3));
    let (bodies, contacts) = pile(&mut Rng::with_seed(2), 1, 1);
    let worlds = [World::new(&bodies, &contacts)];
    let refusal = step.sliding_passes(usize::MAX).solve(solver, &worlds).unwrap_err();
    assert!(refusal.to_string().contains("sliding_passes"));
    let motion = step.solve(solver, &worlds).unwrap();
    assert!(step.round_cones(true).relax(solver, &worlds, &motion, 0.0).is_err());
    let soft = [contacts[0].compliance(1e-4); 507];
    assert!(step.solve(solver, &[World::new(&bodies, &soft)]).unwrap_err().to_string().contains("compliant"));
}

#[test]
fn a_world_that_fell_short_keeps_its_contacts_when_it_is_relaxed() {
    // A box lands flat at 3 m/s, and must stop. No `f32` answer meets this tolerance.
    let bodies = [Body::new(1.3, Mat3::IDENTITY * 0.2, Vec3::Z * 0.5).velocity(Vec3::Z * -3.0, Vec3::ZERO)];
    let corners = [(0.4, 0.3), (-0.5, 0.3), (0.4, -0.6), (-0.5, -0.6)];
    let contacts = corners.map(|(x, y)| Contact::new(0, Vec3::new(x, y, 0.0), Vec3::Z).friction(0.5));
    let worlds = [World::new(&bodies, &contacts)];
    for passes in [0, 2] {
        let usual = plain(DT).sliding_passes(passes);
        let strict = usual.settings(Settings::new().tolerance(1e-20));
        for (backend, solver) in SOLVERS.iter() {
            let [(_, wanted), (motion, relaxed)] = [usual, strict].map(|step| {
                let motion = step.solve(solver, &worlds).unwrap();
                let relaxed = step.relax(solver, &worlds, &motion, 1e-2).unwrap();
                (motion, relaxed)
            });
            assert_eq!(wanted.status, [Status::Solved], "{backend}");
            assert!(matches!(motion.status[0], Status::Inaccurate | Status::MaxIterations), "{backend}");
            assert_eq!(relaxed.status, motion.status, "{backend}");

            // Smoothing lifts the box a little, and the floor's push accounts for the change in its momentum.
            let (velocity, push) = (relaxed.velocities[0].linear, relaxed.impulses.iter().sum::<Vec3>());
            assert!((1e-3..0.1).contains(&velocity.z), "{backend}: {velocity}");
            assert!(velocity.abs_diff_eq(wanted.velocities[0].linear, 1e-4), "{backend}: {velocity}");
            assert!(push.abs_diff_eq((velocity + Vec3::Z * 3.0) * 1.3, 1e-3), "{backend}: {push}");
        }
    }
}
