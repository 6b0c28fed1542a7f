//! Contacts that give way, and bodies that do not, against closed forms.

use wgqp::{
    Status,
    contact::{Body, Contact, Cotangents, Spatial, Step, World},
    glam::Vec3,
};

use crate::{
    SOLVERS,
    block::{corners, cube},
    gradients::{SOFT_CONES, SOFT_PYRAMIDS},
    plain,
    reference::Reference,
};

const COMPLIANCE: f32 = 1e-3;

/// One step of a 1 kg cube whose corners are at `gap`. A body in free flight and a kinematic one give its world
/// the sizes that other tests compile.
fn soft_step(solver: &wgqp::Solver, step: Step, push: Vec3, gap: f32) -> Spatial {
    let bodies = [cube(1.0, 0.5, push), cube(1.0, 9.0, Vec3::ZERO), Body::kinematic(Vec3::ZERO)];
    let contacts = corners(0, 0.0).map(|corner| corner.gap(gap).compliance(COMPLIANCE));
    let motion = step.solve(solver, &[World::new(&bodies, &contacts)]).unwrap();
    assert!(motion.all_solved());
    motion.velocities[0]
}

#[test]
fn a_soft_cube_rests_at_weight_times_compliance_whatever_the_step() {
    let depth = 9.81 * COMPLIANCE / 4.0;
    for (index, (_, solver)) in SOLVERS.iter().enumerate() {
        let others = [4, 8].map(|sides| Reference { sides, passes: 0, ..SOFT_PYRAMIDS });
        for reference in
            [SOFT_CONES, SOFT_PYRAMIDS].into_iter().chain(others.into_iter().filter(|_| index == 0))
        {
            for dt in [0.001, 0.01, 0.1] {
                let step = Reference { dt, ..reference }.as_step();
                assert!(soft_step(solver, step, Vec3::ZERO, -depth).linear.length() < 1e-4 * 9.81 * dt);
                // From the surface, it is an implicit step on a spring.
                let expected = -9.81 * dt / (1.0 + 4.0 * dt * dt / COMPLIANCE);
                let found = soft_step(solver, step, Vec3::ZERO, 0.0).linear.z;
                assert!((found / expected - 1.0).abs() < 1e-3, "{reference:?}, {dt}: {found}");
            }
        }
    }
}

#[test]
fn a_soft_contact_does_not_creep() {
    for ((_, solver), reference) in
        SOLVERS.iter().flat_map(|each| [(each, SOFT_CONES), (each, SOFT_PYRAMIDS)])
    {
        let Spatial { linear, angular } = soft_step(solver, reference.as_step(), Vec3::X * 1.5, -2.5e-3);
        assert!((linear + angular.cross(Vec3::NEG_Z * 0.5)).truncate().length() < 1e-5, "{linear} {angular}");
    }
}

#[test]
fn a_platform_carries_a_box_and_keeps_its_velocity() {
    let (dt, centre) = (0.05, Vec3::new(0.3, -0.2, -1.0));
    let (linear, angular) = (Vec3::new(0.05, 0.02, 0.5), Vec3::Z * 0.1);
    let bodies = [Body::kinematic(centre).velocity(linear, angular), cube(1e3, 0.5, Vec3::ZERO)];
    let contacts = corners(1, 0.0).map(|corner| corner.other(0));
    // A platform that is deep in the floor has nothing to move there.
    let buried = [Contact::new(0, Vec3::ZERO, Vec3::Z).gap(-1.0)];
    let worlds = [World::new(&bodies, &contacts), World::new(&bodies[..1], &buried)];
    let seeds = [Spatial::ZERO, Spatial::new(Vec3::X, Vec3::ZERO), Spatial::ZERO];
    for ((_, solver), round) in SOLVERS.iter().flat_map(|each| [(each, false), (each, true)]) {
        let step = plain(dt).round_cones(round);
        let motion = step.solve(solver, &worlds).unwrap();
        assert!(motion.all_solved() && motion.impulses[4] == Vec3::ZERO);
        assert_eq!([motion.velocities[0], motion.velocities[2]], [bodies[0].velocity; 2]);
        let (carried, expected) = (motion.velocities[1], linear + angular.cross(bodies[1].position - centre));
        assert!(carried.linear.abs_diff_eq(expected, 1e-4) && carried.angular.abs_diff_eq(angular, 1e-4));

        let found =
            step.backward(solver, &worlds, &motion, &Cotangents::new().velocities(&seeds), 1e-4).unwrap();
        assert_eq!(found.status, [Status::Solved; 2]);
        assert!(found.velocities[0].linear.abs_diff_eq(Vec3::X, 1e-3), "{found:?}");
        assert!(found.positions[0].abs_diff_eq(Vec3::Y * 0.1, 1e-3) && found.forces[0] == Spatial::ZERO);
    }
}
