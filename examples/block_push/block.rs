//! The paper's block: at rest on a table, and pushed for one step.

use wgqp::{
    Error, Solver, Status,
    contact::{Body, Contact, Cotangents, Spatial, Step, World},
    glam::{Mat3, Vec3},
};

pub const MASS: f32 = 1.0;
pub const WEIGHT: f32 = MASS * 9.81;
pub const FRICTION: f32 = 0.5;
pub const DT: f32 = 0.1;
/// Three passes take all but 1% of the lift out of sliding.
pub const STEP: Step = Step::new(DT).sides(4).sliding_passes(3);
/// The speed that descent aims for.
pub const TARGET: f32 = 0.5;

/// The block's speed along the push, and that speed's derivative with respect to the force.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    pub speed: f32,
    pub slope: f32,
}

/// Pushes one block for each of `forces` along `direction`. The block does not turn, so it is a
/// mass with one contact.
pub fn push(
    solver: &Solver,
    step: Step,
    direction: Vec3,
    forces: &[f32],
    kappa: f64,
) -> Result<Vec<Response>, Error> {
    let block = Body::new(MASS, Mat3::IDENTITY, Vec3::ZERO);
    let bodies: Vec<_> =
        forces.iter().map(|&f| [block.force(direction * f - Vec3::Z * WEIGHT, Vec3::ZERO)]).collect();
    let table = [Contact::new(0, Vec3::ZERO, Vec3::Z).friction(FRICTION)];
    let worlds: Vec<World<'_>> = bodies.iter().map(|body| World::new(body, &table)).collect();

    let motion = step.solve(solver, &worlds)?;
    let seeds = vec![Spatial::new(direction, Vec3::ZERO); worlds.len()];
    let gradients = step.backward(solver, &worlds, &motion, &Cotangents::new().velocities(&seeds), kappa)?;
    assert!(gradients.status.iter().all(|&status| status == Status::Solved), "{:?}", gradients.status);
    let response = |(velocity, gradient): (&Spatial, &Spatial)| Response {
        speed: velocity.linear.dot(direction),
        slope: gradient.linear.dot(direction),
    };
    Ok(motion.velocities.iter().zip(&gradients.forces).map(response).collect())
}

/// Gradient descent on `½ (speed - TARGET)²` from each of `starts`. Returns the forces at every iteration.
pub fn descend(
    solver: &Solver,
    step: Step,
    direction: Vec3,
    starts: &[f32],
    kappa: f64,
) -> Result<Vec<Vec<f32>>, Error> {
    // Half of the step that would reach the target at once if the block were free.
    let rate = 0.5 * (MASS / DT).powi(2);
    let mut history = vec![starts.to_vec()];
    for iteration in 0..80 {
        let forces = &history[iteration];
        let responses = push(solver, step, direction, forces, kappa)?;
        let next = forces.iter().zip(responses).map(|(force, r)| force - rate * (r.speed - TARGET) * r.slope);
        history.push(next.collect());
    }
    Ok(history)
}
