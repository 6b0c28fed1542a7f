//! Boxes are thrown to land, slide and stop on their targets. Gradient descent finds each throw.

use wgqp::{
    Error, Solver,
    collision::{ConvexShape, Pose},
    contact::Step,
    glam::{Quat, Vec2, Vec3},
    simulation::{RigidBody, RigidGradient, Scene, Simulator},
};

pub const STEPS: usize = 60;
const HALF: Vec3 = Vec3::new(0.12, 0.1, 0.05);
const RATE: f32 = 2.0;

/// One try at every target.
#[derive(Debug)]
pub struct Try {
    /// Where each box is after each step, seen from above.
    pub paths: Vec<Vec<Vec2>>,
    /// Half the square of each box's distance from its target.
    pub losses: Vec<f32>,
}

/// Starts by dropping each box where it is, and makes so many tries.
pub fn learn(solver: &Solver, targets: &[Vec2], tries: usize) -> Result<Vec<Try>, Error> {
    let shapes = [ConvexShape::cuboid(HALF)?, ConvexShape::half_space(Vec3::Z, 0.0)?];
    let step = Step::new(1.0 / 60.0);
    let scene = Scene::new(&shapes, 1, step).kinematic_bodies(1).gravity(Vec3::Z * -9.81);
    let scene = scene.collision_kappa(1e-4).contact_kappa(1e-4);
    let (mut simulator, mut throws) = (Simulator::new(solver, &scene)?, vec![Vec2::ZERO; targets.len()]);
    let once = |_| {
        let mut bodies: Vec<_> = throws.iter().flat_map(|&throw| world(throw)).collect();
        let mut history = Vec::new();
        for _ in 0..STEPS {
            history.push(bodies.clone());
            simulator.step(&mut bodies)?;
        }

        let place = |bodies: &[RigidBody], world: usize| bodies[2 * world].pose.position.truncate();
        let misses: Vec<_> =
            targets.iter().enumerate().map(|(world, &target)| place(&bodies, world) - target).collect();
        let mut gradients = vec![RigidGradient::default(); bodies.len()];
        for (gradient, miss) in gradients.iter_mut().step_by(2).zip(&misses) {
            gradient.pose.position = miss.extend(0.0);
        }
        for bodies in history.iter().rev() {
            simulator.backward(bodies, &mut gradients)?;
        }
        for (throw, gradient) in throws.iter_mut().zip(gradients.iter().step_by(2)) {
            *throw -= RATE * gradient.velocity.linear.truncate();
        }

        let path = |world| history.iter().chain([&bodies]).map(|bodies| place(bodies, world)).collect();
        let losses = misses.iter().map(|miss| 0.5 * miss.length_squared()).collect();
        Ok(Try { paths: (0..targets.len()).map(path).collect(), losses })
    };
    (0..tries).map(once).collect()
}

/// A tilted, spinning box of 1 kg, and the ground.
fn world(throw: Vec2) -> [RigidBody; 2] {
    let pose = Pose::new(0, Vec3::Z * 0.3, Quat::from_scaled_axis(Vec3::new(0.3, -0.2, 0.0)));
    let thrown = RigidBody::new(pose, 1.0, (HALF.length_squared() - HALF * HALF) / 3.0);
    let ground = RigidBody::kinematic(Pose::new(1, Vec3::ZERO, Quat::IDENTITY));
    [thrown.velocity(throw.extend(0.0), Vec3::Z * 3.0), ground].map(|body| body.friction(0.4))
}
