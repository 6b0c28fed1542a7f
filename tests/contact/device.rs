//! The recorded step: against the host's call on the CPU, and in the simulator.

#[path = "../../examples/simulator/simulation.rs"]
mod simulation;

use fastrand::Rng;
use wgqp::{
    Status,
    contact::{
        Body, Contact, Cotangents, Spatial, Step,
        gpu::{Binding, Plan, PlanBuilder, Role},
    },
    glam::{Vec3, Vec3A},
};

use crate::{
    SOLVERS,
    gradients::{SOFT_CONES, carried_pile},
    inputs::spoilt_piles,
    plain,
    random::{DT, largest_difference, pile, vector, worlds},
    reference::{by_kind, flat},
    rig::{Rig, assert_close, codes},
    transfer::{gpu, read, submit, write},
};

/// Records a step and its backward pass, and compares all that they write with the CPU's.
fn agrees_with_the_host(step: Step, piles: &[(Vec<Body>, Vec<Contact>)]) {
    let (bodies, contacts, rng) = (piles[0].0.len(), piles[0].1.len(), &mut Rng::with_seed(7));
    let mut seeds: Vec<_> =
        (0..piles.len() * bodies).map(|_| Spatial::new(vector(rng), vector(rng))).collect();
    let weights: Vec<_> = (0..piles.len() * contacts).map(|_| vector(rng)).collect();
    seeds.last_mut().unwrap().angular.x = f32::NAN;
    let (cpu, worlds) = (&SOLVERS[0].1, worlds(piles));
    let motion = step.solve(cpu, &worlds).unwrap();
    let cotangents = Cotangents::new().velocities(&seeds).impulses(&weights);
    let gradients = step.backward(cpu, &worlds, &motion, &cotangents, 1e-3).unwrap();

    let plan = Plan::builder(gpu(), step, piles.len())
        .bodies(bodies)
        .contacts(contacts)
        .gradients(true)
        .build()
        .unwrap();
    let rig = Rig::new(&plan, piles);
    write(
        rig.of(Role::VelocityCotangents),
        &seeds.iter().map(|s| [s.linear, s.angular].map(Vec3A::from)).collect::<Vec<_>>(),
    );
    write(
        rig.of(Role::ImpulseCotangents),
        &weights.iter().map(|&weight| Vec3A::from(weight)).collect::<Vec<_>>(),
    );
    let mut binding = plan.bind(&rig.first(9)).unwrap();
    binding.set_kappa(1e-3).unwrap();
    submit(|encoder| binding.solve(encoder).and_then(|()| binding.backward(encoder)));

    assert_eq!((rig.outcomes(0), rig.outcomes(2)), (codes(&motion.status), codes(&gradients.status)));
    assert_close("velocities", &flat(rig.spatials(Role::Velocities)), &flat(motion.velocities), 6 * bodies);
    // Contacts can share a load in many ways, but its total from the floor is fixed.
    let from_floor = |impulses: Vec<Vec3>| -> Vec<f64> {
        let total = |(impulses, pile): (&[Vec3], &(_, Vec<Contact>))| {
            impulses
                .iter()
                .zip(&pile.1)
                .filter(|(_, contact)| contact.other.is_none())
                .map(|(i, _)| i)
                .sum::<Vec3>()
        };
        impulses.chunks(contacts).zip(piles).flat_map(|world| total(world).as_dvec3().to_array()).collect()
    };
    let impulses = read::<Vec3A>(rig.of(Role::Impulses)).into_iter().map(Vec3::from).collect();
    assert_close("impulses", &from_floor(impulses), &from_floor(motion.impulses), 3);

    let (of_bodies, of_contacts) = rig.gradients();
    assert_close(
        "velocity gradients",
        &flat(of_bodies.iter().map(|it| it.velocity)),
        &flat(gradients.velocities),
        6 * bodies,
    );
    assert_close(
        "force gradients",
        &flat(of_bodies.iter().map(|it| it.force)),
        &flat(gradients.forces),
        6 * bodies,
    );
    for (word, expected) in [gradients.gaps, gradients.frictions].into_iter().enumerate() {
        let found: Vec<f64> = of_contacts.iter().map(|it| [it.gap, it.friction][word].into()).collect();
        assert_close(
            "contact gradients",
            &found,
            &expected.into_iter().map(f64::from).collect::<Vec<_>>(),
            contacts,
        );
    }
}

#[test]
fn elastic_piles_with_unused_contacts() {
    let rng = &mut Rng::with_seed(6);
    let mut piles: Vec<_> = (0..200).map(|_| pile(rng, 3, 6)).collect();
    for (index, (_, contacts)) in piles.iter_mut().enumerate() {
        contacts[index % 7..].fill(Contact::new(9, Vec3::NAN, Vec3::ZERO).gap(f32::INFINITY));
    }
    agrees_with_the_host(plain(DT).sides(5).penalty(0.1), &piles);
}

#[test]
fn spoilt_crushed_and_walled_worlds() {
    let mut piles = spoilt_piles();
    for (normal, gap) in [(-piles[0].1[0].normal, -1.0), (Vec3::X, -0.01), (Vec3::Y, -0.01), (Vec3::Z, 0.0)] {
        let (bodies, mut contacts) = piles[0].clone();
        contacts[1] = Contact::new(0, contacts[0].point, normal).gap(gap).friction(0.3);
        piles.push((bodies, contacts));
    }
    agrees_with_the_host(plain(DT), &piles);
}

/// Such a pyramid's edges are nearly dependent, so a gradient may be inaccurate on one backend alone.
#[test]
fn frictions_past_the_cap() {
    let rng = &mut Rng::with_seed(9);
    let mut piles: Vec<_> = (0..100).map(|_| pile(rng, 1, 4)).collect();
    for (index, (_, contacts)) in piles.iter_mut().enumerate() {
        contacts[0] = contacts[0].friction([600.0, 1e4, 1e6][index % 3]);
        contacts[1..].iter_mut().for_each(|contact| contact.gap = f32::INFINITY);
    }
    let plan = Plan::builder(gpu(), plain(DT), piles.len()).gradients(true).build().unwrap();
    let rig = Rig::new(&plan, &piles);
    write(rig.of(Role::VelocityCotangents), &vec![[Vec3A::ONE; 2]; piles.len()]);
    let mut binding = plan.bind(&rig.first(9)).unwrap();
    binding.set_kappa(1e-2).unwrap();
    submit(|encoder| binding.solve(encoder).and_then(|()| binding.backward(encoder)));

    let motion = plain(DT).solve(&SOLVERS[0].1, &worlds(&piles)).unwrap();
    assert!(motion.all_solved() && rig.outcomes(0) == codes(&motion.status));
    // As the manual says, each backend is right to 1e-3 of the speeds here, and those reach 2.
    assert!(largest_difference(&flat(rig.spatials(Role::Velocities)), &flat(motion.velocities)) < 4e-3);
    let gradients = rig.gradients().1;
    assert!(gradients.iter().all(|gradient| gradient.friction == 0.0));
    assert!(gradients.iter().step_by(4).all(|gradient| gradient.gap != 0.0));
}

#[test]
fn a_recorded_relaxed_step_with_every_option() {
    let rng = &mut Rng::with_seed(10);
    let mut piles: Vec<_> = (0..100).map(|_| carried_pile(rng, 2, true)).collect();
    for (index, (_, contacts)) in piles.iter_mut().enumerate() {
        contacts[index % 5..].fill(Contact::new(9, Vec3::NAN, Vec3::ZERO).gap(f32::INFINITY));
        contacts[0].friction = [0.0, 0.5, 3.0][index % 3];
    }
    piles[1].1[0].compliance = f32::NAN;
    let (step, kappa, cpu, worlds) = (SOFT_CONES.as_step(), 1e-3, &SOLVERS[0].1, worlds(&piles));
    let motion = step.solve(cpu, &worlds).unwrap();
    let relaxed = step.relax(cpu, &worlds, &motion, kappa).unwrap();
    let seeds = [Spatial::new(Vec3::ONE, Vec3::ONE); 300];
    let expected =
        by_kind(step.backward(cpu, &worlds, &motion, &Cotangents::new().velocities(&seeds), kappa).unwrap());

    let plan = Plan::builder(gpu(), step, piles.len()).bodies(2).kinematic_bodies(1).compliance(true);
    let plan = plan.gradients(true).build().unwrap();
    let rig = Rig::new(&plan, &piles);
    write(rig.of(Role::VelocityCotangents), &[[Vec3A::ONE; 2]; 300]);
    let mut binding = plan.bind(&rig.first(9)).unwrap();
    binding.set_kappa(kappa).unwrap();
    // Neither call leaves anything behind that changes the next.
    for _ in 0..2 {
        submit(|encoder| binding.solve_warm(encoder).and_then(|()| binding.backward(encoder)));
        assert_close(
            "velocities",
            &flat(rig.spatials(Role::Velocities)),
            &flat(motion.velocities.clone()),
            18,
        );
        submit(|encoder| binding.relax(encoder).and_then(|()| binding.backward(encoder)));
        assert_eq!((rig.outcomes(0), rig.outcomes(2)), (codes(&motion.status), codes(&relaxed.status)));
        assert_close("relaxed", &flat(rig.spatials(Role::Velocities)), &flat(relaxed.velocities.clone()), 18);
        let impulses = read::<Vec3A>(rig.of(Role::Impulses));
        assert!(impulses.iter().zip(&relaxed.impulses).all(|(a, &b)| a.abs_diff_eq(b.into(), 1e-3)));

        let (bodies, contacts) = rig.gradients();
        let wide = |vectors: Vec<Vec3>| -> Vec<f64> {
            vectors.iter().flat_map(|it| it.as_dvec3().to_array()).collect()
        };
        assert_close("masses", &bodies.iter().map(|it| it.mass.into()).collect::<Vec<_>>(), &expected[4], 3);
        assert_close("positions", &wide(bodies.iter().map(|it| it.position).collect()), &expected[6], 9);
        assert_close("normals", &wide(contacts.iter().map(|it| it.normal).collect()), &expected[8], 12);
    }
}

#[test]
fn options_that_do_not_fit_a_plan_are_errors() {
    let builder = || Plan::builder(gpu(), plain(DT), 8);
    let refusal = |builder: PlanBuilder| builder.build().unwrap_err().to_string();
    assert!(refusal(builder().kinematic_bodies(usize::MAX)).contains("kinematic"));
    assert!(refusal(builder().contacts(123).compliance(true)).contains("variables"));
    assert!(refusal(Plan::builder(gpu(), plain(DT).sliding_passes(33), 8)).contains("sliding_passes"));
    assert!(
        refusal(Plan::builder(gpu(), plain(DT).round_cones(true), 8).contacts(usize::MAX)).contains("rows")
    );

    let plan = builder().build().unwrap();
    let rig = Rig::new(&plan, &[]);
    let mut encoder = gpu().device().create_command_encoder(&Default::default());
    assert!(
        plan.bind(&rig.first(5))
            .unwrap()
            .relax(&mut encoder)
            .unwrap_err()
            .to_string()
            .contains("no gradients")
    );
}

#[test]
fn counts_warm_starts_and_bad_indices() {
    let rng = &mut Rng::with_seed(8);
    let mut piles: Vec<_> = (0..100).map(|_| pile(rng, 1, 4)).collect();
    (piles[0].1[0].body, piles[1].1[3].other, piles[2].1[1].other) = (1, Some(0), Some(5));
    // The plan has no room for it.
    piles[3].1[2].compliance = 1e-3;
    let plan = Plan::builder(gpu(), plain(DT), piles.len()).build().unwrap();
    let expected = |count: usize| {
        let status = |i| {
            if i >= count {
                Status::Unsolved
            } else if i < 4 {
                Status::InvalidInput
            } else {
                Status::Solved
            }
        };
        codes(&(0..100).map(status).collect::<Vec<_>>())
    };
    let iterations = |rig: &Rig, binding: &Binding| {
        submit(|encoder| binding.solve_warm(encoder));
        rig.outcomes(1).iter().sum::<u32>()
    };

    let rig = Rig::new(&plan, &piles);
    let mut binding = plan.bind(&rig.first(5)).unwrap();
    binding.set_count(70).unwrap();
    let (cold, warm) = (iterations(&rig, &binding), iterations(&rig, &binding));
    assert!(warm * 2 < cold && rig.outcomes(0) == expected(70), "{warm} {cold}");

    let (rig, count) = (Rig::new(&plan, &piles), plan.create_buffer(Role::Count).unwrap());
    let binding = plan.bind(&rig.first(5).with(Role::Count, count.slice(..))).unwrap();
    for asked in [0, 65, u32::MAX] {
        write(&count, &[asked]);
        submit(|encoder| binding.solve(encoder));
        assert_eq!(rig.outcomes(0), expected(asked as usize));
    }
}

#[test]
fn what_cannot_be_planned_or_recorded_is_an_error() {
    let builder = || Plan::builder(gpu(), plain(DT), 8);
    for builder in
        [builder().bodies(0), builder().bodies(22), builder().contacts(0), builder().contacts(usize::MAX)]
    {
        assert!(builder.build().is_err());
    }
    assert!(Plan::builder(gpu(), Step::new(0.0), 8).build().is_err());
    assert!(Plan::builder(gpu(), plain(DT), usize::MAX).build().is_err());

    let mut encoder = gpu().device().create_command_encoder(&Default::default());
    for (gradients, reason) in [(false, "no gradients"), (true, "`contact_gradients` was not bound")] {
        let plan = builder().gradients(gradients).build().unwrap();
        let rig = Rig::new(&plan, &[]);
        assert_eq!(plan.bind(&rig.first(4)).unwrap_err().to_string(), "buffer `outcomes` was not bound");
        let mut binding = plan.bind(&rig.first(8)).unwrap();
        assert!(binding.backward(&mut encoder).unwrap_err().to_string().contains(reason));
        assert!(binding.set_count(9).is_err() && binding.set_kappa(-1.0).is_err());
    }
}

#[test]
fn tumbling_boxes_come_to_rest_on_the_floor() {
    let states = simulation::simulate(gpu()).unwrap();
    assert_eq!(states.len(), simulation::WORLDS);
    for state in states {
        assert_eq!(state.solved, simulation::STEPS, "{state:?}");
        assert!(state.speed < 1e-3 && state.height.abs() < 1e-3 && state.lowest > -1e-3, "{state:?}");
        assert!(state.iterations > 0);
    }
}
