//! Bodies whose motion has a closed form, the paper's block among them.

#[path = "../../examples/block_push/block.rs"]
mod paper;

use std::f32::consts::PI;

use paper::{DT, FRICTION, MASS, STEP, TARGET, WEIGHT, descend, push};
use wgqp::{
    Status,
    contact::{Body, Contact, Step, World},
    glam::{Mat3, Quat, Vec3},
};

use crate::{SOLVERS, plain};

const PLAIN: Step = plain(DT);

/// Each direction, the force at which the block starts to move, and its speed for each newton more.
/// Sliding lifts the block, which takes a share of the push.
const THRESHOLDS: [(Vec3, f32, f32); 2] =
    [(Vec3::X, FRICTION * WEIGHT, DT / MASS / (1.0 + FRICTION * FRICTION)), (Vec3::Z, WEIGHT, DT / MASS)];

/// A cube of side 1 whose centre is at `height`, under gravity and `push`.
pub fn cube(mass: f32, height: f32, push: Vec3) -> Body {
    Body::new(mass, Mat3::IDENTITY * mass / 6.0, Vec3::Z * height)
        .force(push - Vec3::Z * mass * 9.81, Vec3::ZERO)
}

/// The four corners of a cube's lower face, at `height`.
pub fn corners(body: u32, height: f32) -> [Contact; 4] {
    [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
        .map(|[x, y]| Contact::new(body, Vec3::new(0.5 * x, 0.5 * y, height), Vec3::Z).friction(FRICTION))
}

#[test]
fn the_block_starts_to_move_at_its_thresholds() {
    for (_, solver) in SOLVERS.iter() {
        for (direction, threshold, slope) in THRESHOLDS {
            let forces = [0.0, 0.5, 0.999, 1.001, 1.5, 3.0].map(|share| share * threshold);
            for (force, found) in forces.iter().zip(push(solver, PLAIN, direction, &forces, 0.0).unwrap()) {
                assert!(
                    (found.speed - slope * (force - threshold).max(0.0)).abs() < 2e-5,
                    "{force}: {found:?}"
                );
                assert!(
                    (found.slope - if *force > threshold { slope } else { 0.0 }).abs() < 1e-5,
                    "{force}: {found:?}"
                );
            }
        }
    }
}

#[test]
fn the_smoothed_slope_has_no_jump_even_at_the_threshold() {
    for (_, solver) in SOLVERS.iter() {
        for (direction, threshold, _) in THRESHOLDS {
            let forces = [-1e-3, -1e-5, -1e-7, 0.0, 1e-7, 1e-5, 1e-3].map(|share| threshold * (1.0 + share));
            let found = push(solver, PLAIN, direction, &forces, 0.01).unwrap();
            assert!(
                found.iter().all(|r| r.slope > 0.02 && (r.slope - found[0].slope).abs() < 1e-3),
                "{found:?}"
            );
        }
    }
}

#[test]
fn descent_stalls_without_smoothing_and_arrives_with_it() {
    for (_, solver) in SOLVERS.iter() {
        for (direction, threshold, slope) in THRESHOLDS {
            let (starts, best) =
                ([0.0, 0.3, 0.6, 0.9, 1.2, 2.5].map(|share| share * threshold), threshold + TARGET / slope);
            let [exact, smoothed] = [0.0, 0.01]
                .map(|kappa| descend(solver, PLAIN, direction, &starts, kappa).unwrap().pop().unwrap());
            for ((start, exact), smoothed) in starts.into_iter().zip(exact).zip(smoothed) {
                assert!(
                    (exact - if start < threshold { start } else { best }).abs() < 1e-2,
                    "{start} to {exact}"
                );
                assert!((smoothed - best).abs() < 1e-2, "{start} to {smoothed}, not {best}");
            }
        }
    }
}

#[test]
fn with_no_lift_the_block_takes_the_whole_push_and_descent_still_arrives() {
    for (_, solver) in SOLVERS.iter() {
        for (direction, threshold, _) in THRESHOLDS {
            let found = push(solver, STEP, direction, &[0.999 * threshold, threshold + 10.0], 0.0).unwrap();
            assert!(found[0].speed < 2e-5 && (found[1].speed / (10.0 * DT / MASS) - 1.0).abs() < 0.01);
            assert!((found[1].slope / (DT / MASS) - 1.0).abs() < 0.01, "{found:?}");
            let ends = descend(solver, STEP, direction, &[0.0, 19.0], 0.01).unwrap().pop().unwrap();
            assert!(ends.iter().all(|end| (end - threshold - TARGET * MASS / DT).abs() < 0.05), "{ends:?}");
        }
    }
}

#[test]
fn a_cube_holds_up_to_the_edge_or_the_side_of_its_pyramids() {
    for (_, solver) in SOLVERS.iter() {
        for sides in [3, 4, 8] {
            let half = PI / sides as f32;
            let limits = [Vec3::X, Vec3::new(half.cos(), half.sin(), 0.0) * half.cos()]
                .map(|d| -d * FRICTION * WEIGHT);
            let bodies: Vec<_> =
                limits.iter().flat_map(|&f| [0.99, 1.01].map(|share| [cube(MASS, 0.5, f * share)])).collect();
            let contacts = corners(0, 0.0);
            let worlds: Vec<_> = bodies.iter().map(|body| World::new(body, &contacts)).collect();
            let motion = plain(DT).sides(sides).solve(solver, &worlds).unwrap();
            let speeds: Vec<f32> =
                motion.velocities.iter().map(|velocity| velocity.linear.length()).collect();
            assert!(
                motion.all_solved() && speeds.chunks(2).all(|s| s[0] < 2e-5 && s[1] > 1e-3),
                "{speeds:?}"
            );
        }
    }
}

#[test]
fn a_block_on_round_cones_starts_to_slide_at_one_force_in_every_direction() {
    let (contacts, (_, threshold, slope)) = (corners(0, 0.0), THRESHOLDS[0]);
    let pushed = |degrees: u16| {
        let force = Quat::from_rotation_z(f32::from(degrees).to_radians()) * Vec3::X * threshold;
        [0.999, 1.001].map(|share| [cube(MASS, 0.5, force * share)])
    };
    let bodies: Vec<_> = (0..360).flat_map(pushed).collect();
    let worlds: Vec<_> = bodies.iter().map(|body| World::new(body, &contacts)).collect();
    for (backend, solver) in SOLVERS.iter() {
        let motion = plain(DT).round_cones(true).solve(solver, &worlds).unwrap();
        // Each speed, as the share of the threshold by which the push must have exceeded it.
        let excess = motion.velocities.iter().map(|v| v.linear.truncate().length() / (slope * threshold));
        let errors =
            excess.zip([0.0, 0.001].into_iter().cycle()).map(|(found, expected)| (found - expected).abs());
        let worst = errors.fold(0.0, f32::max);
        println!("threshold on round cones, {backend}: worst {worst:.1e}");
        assert!(motion.all_solved() && worst < 2e-4);
    }
}

#[test]
fn a_tangent_turns_the_pyramid() {
    let diagonal = Vec3::new(1.0, 1.0, 0.0).normalize();
    let body = [cube(MASS, 0.5, diagonal * 0.9 * FRICTION * WEIGHT)];
    let contacts =
        [Vec3::ZERO, Vec3::Z, diagonal + Vec3::Z].map(|tangent| corners(0, 0.0).map(|c| c.tangent(tangent)));
    for (_, solver) in SOLVERS.iter() {
        let motion = plain(DT).solve(solver, &contacts.each_ref().map(|c| World::new(&body, c))).unwrap();
        let moves: Vec<bool> =
            motion.velocities.iter().map(|velocity| velocity.linear.length() > 1e-4).collect();
        assert_eq!(moves, [true, true, false]);
    }
}

#[test]
fn a_sliding_body_lifts_to_dt_times_friction_times_speed() {
    let body = [cube(MASS, 0.5, Vec3::ZERO).velocity(Vec3::X * 3.0, Vec3::ZERO)];
    for (_, solver) in SOLVERS.iter() {
        let motion = plain(0.01).solve(solver, &[World::new(&body, &corners(0, 0.0))]).unwrap();
        let velocity = motion.velocities[0].linear;
        assert!(velocity.x > 2.0 && (velocity.z - FRICTION * velocity.x).abs() < 1e-4, "{velocity}");
    }
}

#[test]
fn each_layer_of_a_stack_carries_the_weight_above_it() {
    let masses = [1.0, 30.0, 0.2];
    let bodies: Vec<Body> = (0..3).map(|i| cube(masses[i], 0.5 + i as f32, Vec3::ZERO)).collect();
    let layer =
        |i: u32| corners(i, i as f32).map(|contact| if i == 0 { contact } else { contact.other(i - 1) });
    let contacts: Vec<Contact> = (0..3).flat_map(layer).collect();
    for (_, solver) in SOLVERS.iter() {
        let motion = plain(0.01).solve(solver, &[World::new(&bodies, &contacts)]).unwrap();
        assert!(
            motion.all_solved()
                && motion.velocities.iter().all(|v| v.linear.length() + v.angular.length() < 1e-4)
        );
        for (i, impulses) in motion.impulses.chunks(4).enumerate() {
            let weight = Vec3::Z * 0.0981 * masses[i..].iter().sum::<f32>();
            assert!(impulses.iter().sum::<Vec3>().abs_diff_eq(weight, 1e-3 * weight.z), "{impulses:?}");
        }
    }
}

#[test]
fn a_crushed_body_is_infeasible_unless_contacts_are_elastic() {
    let body = [cube(MASS, 0.5, Vec3::ZERO)];
    let contacts = [Contact::new(0, Vec3::ZERO, Vec3::Z), Contact::new(0, Vec3::Z, -Vec3::Z).gap(-0.05)];
    let worlds = [World::new(&body, &contacts), World::new(&body, &contacts[..1])];
    for (_, solver) in SOLVERS.iter() {
        let hard = plain(DT).solve(solver, &worlds).unwrap();
        assert_eq!(hard.status, [Status::Infeasible, Status::Solved]);
        assert!(
            hard.velocities[0].linear.abs_diff_eq(Vec3::Z * -0.981, 1e-6)
                && hard.impulses[..2] == [Vec3::ZERO; 2]
        );

        // Both contacts give way, so gravity closes the ceiling's gap and the floor pushes its hardest.
        let elastic = plain(DT).penalty(5.0).solve(solver, &worlds).unwrap();
        assert!(elastic.all_solved() && elastic.velocities[0].linear.abs_diff_eq(Vec3::Z * -0.5, 1e-4));
        assert!(elastic.impulses[0].abs_diff_eq(Vec3::Z * 20.0, 1e-3), "{:?}", elastic.impulses);
        assert!(elastic.velocities[1].linear.length() < 2e-5);
    }
}

/// A sliding cube loses `g dt` of speed for each unit of friction, whatever its mass.
#[test]
fn a_relative_kappa_gives_any_mass_its_true_gradient_for_friction() {
    let step = PLAIN.round_cones(true).sliding_passes(8);
    let bodies = [1e-4, 0.1, 1e3].map(|mass| [cube(mass, 0.5, Vec3::ZERO).velocity(Vec3::X, Vec3::ZERO)]);
    let contacts = corners(0, 0.0);
    let worlds = bodies.each_ref().map(|bodies| World::new(bodies, &contacts));
    let seeds = [wgqp::contact::Spatial { linear: Vec3::X, angular: Vec3::ZERO }; 3];
    for (backend, solver) in SOLVERS.iter() {
        let (motion, seeds) =
            (step.solve(solver, &worlds).unwrap(), wgqp::contact::Cotangents::new().velocities(&seeds));
        let found = step.backward(solver, &worlds, &motion, &seeds, wgqp::Kappa::Relative).unwrap();
        for own in found.frictions.chunks(4) {
            assert!((own.iter().sum::<f32>() / (9.81 * DT) + 1.0).abs() < 0.02, "{found:?} on {backend}");
        }
    }
}
