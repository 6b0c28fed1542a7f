//! Mass ratios and frictions up to 1e6, against closed forms. Each body is judged on its own scale.

use fastrand::Rng;
use wgqp::{
    Backend, Solver, Status,
    contact::{Body, Contact, Cotangents, Spatial, World},
    glam::{Mat3, Quat, Vec3},
};

use crate::{SOLVERS, plain, random::vector};

const GRAVITY: f32 = 9.81;
const WORLDS: usize = 500;

fn log_uniform(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low * (high / low).powf(rng.f32())
}

/// A cube that stands on `foot`, turned by `heading` about the vertical.
#[derive(Clone, Copy, Debug)]
struct Cube {
    mass: f32,
    side: f32,
    foot: Vec3,
    heading: Quat,
}

impl Cube {
    /// From 1 cm to 3 m wide.
    fn draw(rng: &mut Rng, mass: f32, foot: Vec3) -> Self {
        let heading = Quat::from_rotation_z(if rng.bool() { 0.0 } else { 7.0 * rng.f32() });
        Self { mass, side: log_uniform(rng, 0.01, 3.0), foot, heading }
    }

    fn body(&self, velocity: Vec3) -> Body {
        let inertia = Mat3::IDENTITY * self.mass * self.side * self.side / 6.0;
        Body::new(self.mass, inertia, self.foot + Vec3::Z * self.side / 2.0)
            .velocity(velocity, Vec3::ZERO)
            .force(Vec3::NEG_Z * self.mass * GRAVITY, Vec3::ZERO)
    }

    fn corners(&self, body: u32, friction: f32) -> [Contact; 4] {
        [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(|[x, y]| {
            let point = self.foot + self.heading * Vec3::new(x, y, 0.0) * self.side / 2.0;
            Contact::new(body, point, Vec3::Z).friction(friction).tangent(self.heading * Vec3::X)
        })
    }

    /// The next velocity of a cube that must not slip, and that moves at `speed` towards one of its faces. It
    /// keeps its angular momentum about the leading edge, less what gravity takes, and tips if any is left.
    fn tipping(&self, speed: f32, dt: f32) -> Spatial {
        let rise = 0.375 * (speed - GRAVITY * dt).max(0.0);
        Spatial::new(
            self.heading * Vec3::new(rise, 0.0, rise),
            self.heading * Vec3::Y * 2.0 * rise / self.side,
        )
    }
}

/// A world, and for each of its bodies: its cube, its next velocity, and the speed that errors are shares of.
#[derive(Debug)]
struct Scene {
    bodies: Vec<Body>,
    contacts: Vec<Contact>,
    expected: Vec<(Cube, Spatial, f32)>,
}

/// Every scene is solved. With no second try, nearly every one is. Each body of a
/// solved one is within `allowed` of its own scale.
fn check(name: &str, allowed: f32, draw: impl Fn(&mut Rng, f32) -> Scene) {
    let rng = &mut Rng::with_seed(31);
    for dt in [1e-3, 1e-2] {
        let scenes: Vec<Scene> = (0..WORLDS).map(|_| draw(rng, dt)).collect();
        let worlds: Vec<_> = scenes.iter().map(|scene| World::new(&scene.bodies, &scene.contacts)).collect();
        let by_default = (Backend::Auto, Solver::builder().backend(Backend::Cpu).build().unwrap());
        let solvers = SOLVERS.iter().chain([&by_default]);
        for ((backend, solver), round) in solvers.flat_map(|each| [(each, false), (each, true)]) {
            let motion = plain(dt).round_cones(round).solve(solver, &worlds).unwrap();
            let expected = scenes.iter().zip(&motion.status).flat_map(|(scene, &status)| {
                scene.expected.iter().map(move |expected| (status == Status::Solved).then_some(expected))
            });
            let errors = motion.velocities.iter().zip(expected).filter_map(|(found, expected)| {
                let (cube, expected, scale) = expected?;
                let turning = found.angular.distance(expected.angular) * cube.side / 2.0;
                Some(found.linear.distance(expected.linear).max(turning) / scale)
            });
            let worst = errors.max_by(f32::total_cmp).unwrap_or(0.0);
            let unsolved = motion.status.iter().filter(|&&status| status != Status::Solved).count();
            println!("{name}, dt {dt}, round {round}, {backend}: {unsolved} unsolved, worst {worst:.1e}");
            let most = if *backend == Backend::Auto { 0 } else { WORLDS * 3 / 100 };
            assert!(unsolved <= most && worst < allowed, "{name}, dt {dt}, round {round}, {backend}");
        }
    }
}

#[test]
fn a_light_cube_stays_at_rest_while_a_heavy_one_lands_nearby() {
    check("landing", 1e-3, |rng, dt| {
        let (mass, ratio) =
            (log_uniform(rng, 1e-3, 1.0), if rng.bool() { 1e6 } else { log_uniform(rng, 1.0, 1e6) });
        let (light, heavy) =
            (Cube::draw(rng, mass, Vec3::ZERO), Cube::draw(rng, mass * ratio, Vec3::X * 5.0));
        let (speed, friction) = (log_uniform(rng, 0.1, 20.0), log_uniform(rng, 0.1, 1e6));
        Scene {
            bodies: vec![light.body(Vec3::ZERO), heavy.body(Vec3::NEG_Z * speed)],
            contacts: [light.corners(0, friction), heavy.corners(1, friction)].concat(),
            expected: vec![
                (light, Spatial::ZERO, GRAVITY * dt),
                (heavy, Spatial::ZERO, speed + GRAVITY * dt),
            ],
        }
    });
}

#[test]
fn a_sliding_cube_that_never_slips_tips_over_its_edge() {
    check("tipping", 1e-3, |rng, dt| {
        let (mass, speed) = (log_uniform(rng, 1e-3, 1e3), log_uniform(rng, 1e-3, 20.0));
        let (cube, friction) = (Cube::draw(rng, mass, Vec3::ZERO), log_uniform(rng, 10.0, 1e6));
        Scene {
            bodies: vec![cube.body(cube.heading * Vec3::X * speed)],
            contacts: cube.corners(0, friction).into(),
            expected: vec![(cube, cube.tipping(speed, dt), speed + GRAVITY * dt)],
        }
    });
}

#[test]
fn a_rough_cube_that_lands_askew_stops_dead() {
    check("askew", 1e-3, |rng, dt| {
        let (mass, speed) = (log_uniform(rng, 1e-3, 1e3), log_uniform(rng, 1e-2, 20.0));
        let (cube, friction) = (Cube::draw(rng, mass, Vec3::ZERO), log_uniform(rng, 2.0, 1e6));
        Scene {
            bodies: vec![cube.body((vector(rng) * 0.6).with_z(-1.0) * speed)],
            contacts: cube.corners(0, friction).into(),
            expected: vec![(cube, Spatial::ZERO, speed + GRAVITY * dt)],
        }
    });
}

#[test]
fn a_light_cube_tips_while_a_heavy_one_tips_nearby() {
    check("two tipping", 1e-3, |rng, dt| {
        let (mass, ratio) = (log_uniform(rng, 1e-3, 1.0), log_uniform(rng, 1.0, 1e6));
        let cubes = [Cube::draw(rng, mass, Vec3::ZERO), Cube::draw(rng, mass * ratio, Vec3::X * 5.0)];
        let speeds = cubes.map(|_| log_uniform(rng, 1e-2, 10.0));
        let both = || cubes.iter().zip(speeds);
        Scene {
            bodies: both().map(|(cube, speed)| cube.body(cube.heading * Vec3::X * speed)).collect(),
            contacts: (0..2).flat_map(|k| cubes[k].corners(k as u32, log_uniform(rng, 10.0, 1e6))).collect(),
            expected: both()
                .map(|(cube, speed)| (*cube, cube.tipping(speed, dt), speed + GRAVITY * dt))
                .collect(),
        }
    });
}

#[test]
fn a_stack_stays_at_rest_whichever_cube_is_heavier() {
    check("stack", 2e-3, |rng, dt| {
        let (ratio, friction) = (log_uniform(rng, 1e-6, 1e6), log_uniform(rng, 0.1, 1e6));
        let lower = Cube::draw(rng, 1.0, Vec3::ZERO);
        let upper = Cube { mass: ratio, foot: Vec3::Z * lower.side, ..lower };
        Scene {
            bodies: vec![lower.body(Vec3::ZERO), upper.body(Vec3::ZERO)],
            contacts: [lower.corners(0, friction), upper.corners(1, friction).map(|c| c.other(0))].concat(),
            expected: vec![(lower, Spatial::ZERO, GRAVITY * dt), (upper, Spatial::ZERO, GRAVITY * dt)],
        }
    });
}

/// The 1 g cube and the 1 t box, and a 1 m cube that slides at 1 m/s with a friction of 1e6.
#[test]
fn a_gram_beside_a_tonne_and_a_metre_cube_on_the_roughest_floor() {
    let cube = |mass, side, foot| Cube { mass, side, foot, heading: Quat::IDENTITY };
    let (gram, tonne, metre) =
        (cube(1e-3, 0.01, Vec3::ZERO), cube(1e3, 1.0, Vec3::X * 5.0), cube(1.0, 1.0, Vec3::ZERO));
    check("gram", 1e-4, |_, dt| Scene {
        bodies: vec![gram.body(Vec3::ZERO), tonne.body(Vec3::NEG_Z * 5.0)],
        contacts: [gram.corners(0, 0.5), tonne.corners(1, 0.5)].concat(),
        expected: vec![(gram, Spatial::ZERO, GRAVITY * dt), (tonne, Spatial::ZERO, 5.0)],
    });
    check("metre", 1e-3, |_, dt| Scene {
        bodies: vec![metre.body(Vec3::X)],
        contacts: metre.corners(0, 1e6).into(),
        expected: vec![(metre, metre.tipping(1.0, dt), 1.0)],
    });
}

/// A puck that cannot tip keeps `1 / (1 + friction²)` of its speed, and lifts at `friction` times that.
#[test]
fn a_friction_above_500_acts_as_500_and_has_no_gradient() {
    let puck = [Body::new(1.0, Mat3::IDENTITY, Vec3::ZERO).velocity(Vec3::X, Vec3::ZERO)];
    let frictions = [10.0_f32, 100.0, 400.0, 600.0, 1e4, 1e6];
    let contacts = frictions.map(|friction| [Contact::new(0, Vec3::ZERO, Vec3::Z).friction(friction)]);
    let (worlds, step) = (contacts.each_ref().map(|contact| World::new(&puck, contact)), plain(0.01));
    let lift = [Spatial::new(Vec3::Z, Vec3::ZERO); 6];
    for (backend, solver) in SOLVERS.iter() {
        let motion = step.solve(solver, &worlds).unwrap();
        assert!(motion.all_solved());
        let gradients =
            step.backward(solver, &worlds, &motion, &Cotangents::new().velocities(&lift), 1e-3).unwrap();
        for (k, friction) in frictions.into_iter().enumerate() {
            let (acting, found) = (friction.min(500.0), motion.velocities[k].linear.z);
            assert!(
                (found - acting / (1.0 + acting * acting)).abs() < 5e-4,
                "{backend}, {friction}: {found}"
            );
            assert_eq!(
                gradients.frictions[k] == 0.0,
                friction > 500.0,
                "{backend}, {friction}: {gradients:?}"
            );
        }
    }
}

/// With no force on it, a body that has struck something keeps a rounding error of its speed, and then one of that.
#[test]
fn a_weightless_cube_that_has_all_but_stopped_is_solved() {
    let cube = Cube { mass: 1.0, side: 0.1, foot: Vec3::ZERO, heading: Quat::IDENTITY };
    let speeds: Vec<_> = (6..38).map(|decades| 0.1_f32.powi(decades)).collect();
    let body = |speed| cube.body(Vec3::NEG_Z * speed).force(Vec3::ZERO, Vec3::ZERO);
    let worlds: Vec<_> = speeds.iter().map(|&speed| ([body(speed)], cube.corners(0, 0.5))).collect();
    let worlds: Vec<_> = worlds.iter().map(|(bodies, contacts)| World::new(bodies, contacts)).collect();
    for (backend, solver) in SOLVERS.iter() {
        let motion = plain(0.01).solve(solver, &worlds).unwrap();
        for (world, speed) in speeds.iter().enumerate() {
            assert_eq!(motion.status[world], Status::Solved, "{backend} at {speed}");
            assert!(
                motion.velocities[world].linear.length() < (1e-3 * speed).max(2e-12),
                "{backend} at {speed}"
            );
        }
    }
}
