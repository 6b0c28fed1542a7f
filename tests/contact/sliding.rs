//! Sliding without lift: a cube that is pushed along the floor, against Coulomb's law.

use wgqp::{
    Solver, Status,
    contact::{Body, Contact, Cotangents, Motion, Spatial, Step, World},
    glam::{Mat3, Quat, Vec3},
};

use crate::{
    SOLVERS,
    block::{corners, cube},
    plain,
    random::{largest_difference, worlds},
    reference::{by_kind, flat},
};

const DT: f32 = 0.01;
const SIDE: f32 = 0.1;
const SPEED: f32 = 6.0;

/// A cube of 1 kg, and the highest and lowest that its lowest corner has been.
#[derive(Clone, Copy, Debug)]
struct Slider {
    position: Vec3,
    rotation: Quat,
    velocity: Spatial,
    friction: f32,
    lift: f32,
    depth: f32,
}

impl Slider {
    fn new(degrees: f32, speed: f32, friction: f32) -> Self {
        let velocity =
            Spatial::new(Quat::from_rotation_z(degrees.to_radians()) * Vec3::X * speed, Vec3::ZERO);
        Self {
            position: Vec3::Z * SIDE / 2.0,
            rotation: Quat::IDENTITY,
            velocity,
            friction,
            lift: 0.0,
            depth: 0.0,
        }
    }

    fn pile(&self) -> (Vec<Body>, Vec<Contact>) {
        let body = Body::new(1.0, Mat3::IDENTITY * SIDE * SIDE / 6.0, self.position);
        let body =
            body.velocity(self.velocity.linear, self.velocity.angular).force(Vec3::NEG_Z * 9.81, Vec3::ZERO);
        let points = corners(0, -0.5).map(|corner| self.position + self.rotation * corner.point * SIDE);
        (vec![body], points.map(|at| Contact::new(0, at, Vec3::Z).gap(at.z).friction(self.friction)).into())
    }

    fn advance(&mut self, velocity: Spatial) {
        self.velocity = velocity;
        self.position += velocity.linear * DT;
        self.rotation = (Quat::from_scaled_axis(velocity.angular * DT) * self.rotation).normalize();
        let lowest = self.pile().1.iter().map(|contact| contact.gap).fold(f32::INFINITY, f32::min);
        (self.lift, self.depth) = (self.lift.max(lowest), self.depth.max(-lowest));
    }
}

/// Takes `steps` warm steps, and checks every tenth against a cold one.
fn slide(solver: &Solver, step: Step, sliders: &mut [Slider], steps: usize) {
    let mut last: Option<Motion> = None;
    for index in 0..steps {
        let piles: Vec<_> = sliders.iter().map(Slider::pile).collect();
        let cold = || step.solve(solver, &worlds(&piles)).unwrap();
        let motion = last.map_or_else(cold, |last| step.solve_warm(solver, &worlds(&piles), &last).unwrap());
        // On a very rough floor, `f32` now and then leaves a resting cube short of the tolerance.
        let fair = |(slider, &status): (&Slider, &Status)| status == Status::Solved || slider.friction > 10.0;
        assert!(sliders.iter().zip(&motion.status).all(fair), "step {index}: {:?}", motion.status);
        if index % 10 == 1 {
            assert!(largest_difference(&flat(cold().velocities), &flat(motion.velocities.clone())) < 2e-3);
        }
        sliders.iter_mut().zip(&motion.velocities).for_each(|(slider, &velocity)| slider.advance(velocity));
        last = Some(motion);
    }
}

#[test]
fn a_pushed_cube_stays_on_the_floor_and_stops_where_coulomb_says() {
    let coulomb = SPEED * SPEED / (2.0 * 0.5 * 9.81);
    for ((backend, solver), round) in SOLVERS.iter().flat_map(|each| [(each, false), (each, true)]) {
        let mut sliders = [0.0, 90.0, 17.0, 45.0, 200.0].map(|degrees| Slider::new(degrees, SPEED, 0.5));
        slide(solver, plain(DT).round_cones(round).sliding_passes(2), &mut sliders, 190);
        for (index, Slider { position, velocity, lift, depth, .. }) in sliders.into_iter().enumerate() {
            let error = position.truncate().length() / coulomb - 1.0;
            println!(
                "cube {index}, round {round}, {backend}: lift {lift:.1e}, depth {depth:.1e}, distance {error:+.4}"
            );
            assert!(lift < 5e-4 && depth < 5e-4 && velocity.linear.length() < 1e-4);
            // A pyramid has all its friction only along its edges.
            assert!(error.abs() < 0.02 || (!round && index >= 2));
        }
    }
}

#[test]
fn without_the_correction_it_hops() {
    let mut sliders = [Slider::new(0.0, SPEED, 0.5)];
    slide(&SOLVERS[0].1, plain(DT).round_cones(true), &mut sliders, 40);
    assert!((sliders[0].lift - 0.3).abs() < 0.01, "{sliders:?}");
}

#[test]
fn a_cube_that_never_slips_ends_on_the_floor() {
    for ((_, solver), round) in SOLVERS.iter().flat_map(|each| [(each, false), (each, true)]) {
        let mut sliders = [3.0, 30.0, 1e6].map(|friction| Slider::new(0.0, 0.3, friction));
        slide(solver, plain(DT).round_cones(round).sliding_passes(2), &mut sliders, 30);
        for Slider { position, velocity, depth, .. } in sliders {
            // The first correction, for a friction of 2, is the most that it may ever close by.
            assert!(depth < DT * 2.0 * 0.3 && velocity.linear.length() < 1e-3, "{sliders:?}");
            assert!((position.z - SIDE / 2.0).abs() < 1e-5, "{sliders:?}");
        }
    }
}

/// The sliding speed has its kink here.
#[test]
fn the_gradients_of_a_resting_cube_are_smooth() {
    let bodies =
        [-1e-6, 0.0, 1e-6].map(|speed| [cube(1.0, 0.5, Vec3::ZERO).velocity(Vec3::X * speed, Vec3::ZERO)]);
    let (contacts, seeds) = (corners(0, 0.0), [Spatial::new(Vec3::ONE, Vec3::ZERO); 3]);
    let worlds = bodies.each_ref().map(|body| World::new(body, &contacts));
    for ((_, solver), round) in SOLVERS.iter().flat_map(|each| [(each, false), (each, true)]) {
        let step = plain(DT).round_cones(round).sliding_passes(2);
        let motion = step.solve(solver, &worlds).unwrap();
        for kappa in [0.0, 1e-4, 1e-2] {
            let found = step
                .backward(solver, &worlds, &motion, &Cotangents::new().velocities(&seeds), kappa)
                .unwrap();
            // Unsmoothed, the corners can share the load in many ways, and the gradient may say so.
            assert!(kappa == 0.0 || found.status == [Status::Solved; 3]);
            assert!(found.velocities.iter().all(|v| v.linear.length() < 2.0));
            for values in by_kind(found) {
                let (each, size) =
                    (values.len() / 3, values.iter().fold(1e-2_f64, |size, v| size.max(v.abs())));
                let jump = largest_difference(&values[each..], &values[..2 * each]);
                assert!(size.is_finite() && (kappa == 0.0 || jump < 0.01 * size), "{kappa}: {values:?}");
            }
        }
    }
}
