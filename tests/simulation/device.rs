//! Recorded steps.

#[path = "../../examples/simulator/steps.rs"]
pub mod steps;

use wgqp::{
    Status,
    collision::{Collider, Query},
    glam::Vec3,
    gpu::wgpu,
    simulation::{
        Outcome, RigidBody, RigidGradient,
        gpu::{Binding, Buffers, Plan, Role},
    },
};

use crate::{
    SOLVERS,
    chain::problems,
    inputs::spoilt_worlds,
    pieces::{self, PIECES, THROWN},
    reference::{self, MOVING},
    transfer::{gpu, read, submit, write},
};

/// A plan of the reference's scene, bound to buffers of its own.
struct Rig {
    binding: Binding,
    buffers: [wgpu::Buffer; 3],
}

impl Rig {
    fn new(bodies: &[RigidBody], gradients: &[RigidGradient]) -> Self {
        let plan = Plan::builder(gpu(), &reference::scene(), bodies.len() / (MOVING + 1))
            .gradients(true)
            .build()
            .unwrap();
        let roles = [Role::Bodies, Role::Outcomes, Role::BodyGradients];
        let buffers = roles.map(|role| plan.create_buffer(role).unwrap());
        let all = roles
            .iter()
            .zip(&buffers)
            .fold(Buffers::new(), |all, (&role, one)| all.with(role, one.slice(..)));
        write(&buffers[2], &gradients.iter().flat_map(RigidGradient::to_bytes).collect::<Vec<_>>());
        let rig = Self { binding: plan.bind(&all).unwrap(), buffers };
        rig.set(bodies);
        rig
    }

    fn set(&self, bodies: &[RigidBody]) {
        write(&self.buffers[0], &bodies.iter().flat_map(RigidBody::to_bytes).collect::<Vec<_>>());
    }

    fn bodies(&self) -> Vec<RigidBody> {
        read::<u8>(&self.buffers[0])
            .chunks(RigidBody::BYTES)
            .map(|bytes| RigidBody::from_bytes(bytes).unwrap())
            .collect()
    }

    fn statuses(&self) -> Vec<Status> {
        let bytes = read::<u8>(&self.buffers[1]);
        bytes.chunks(Outcome::BYTES).map(|bytes| Outcome::from_bytes(bytes).unwrap().status).collect()
    }

    fn gradients(&self) -> Vec<RigidGradient> {
        let bytes = read::<u8>(&self.buffers[2]);
        bytes.chunks(RigidGradient::BYTES).map(|bytes| RigidGradient::from_bytes(bytes).unwrap()).collect()
    }
}

/// The bodies after so many relaxed steps, and the `seeds` taken back through them.
pub fn chain(
    bodies: &[RigidBody],
    seeds: &[RigidGradient],
    steps: usize,
) -> (Vec<RigidBody>, Vec<RigidGradient>) {
    let (rig, mut history) = (Rig::new(bodies, seeds), Vec::new());
    for _ in 0..steps {
        history.push(rig.bodies());
        submit(|encoder| rig.binding.relax(encoder));
    }
    let last = rig.bodies();
    for bodies in history.iter().rev() {
        rig.set(bodies);
        submit(|encoder| rig.binding.backward(encoder));
    }
    (last, rig.gradients())
}

#[test]
fn a_spoilt_world_stays_as_it_was_and_so_does_one_past_the_count() {
    let mut bodies = spoilt_worlds();
    let mut shapeless = bodies[..=MOVING].to_vec();
    shapeless[1].pose.shape = 99;
    bodies.extend([shapeless, bodies[..=MOVING].to_vec()].concat());
    let (worlds, bytes) = (bodies.len() / (MOVING + 1), |bodies: &[RigidBody]| {
        bodies.iter().map(RigidBody::to_bytes).collect::<Vec<_>>()
    });
    let seeds = problems(worlds).1;
    let mut rig = Rig::new(&bodies, &seeds);
    assert!(rig.binding.set_count(worlds + 1).is_err());
    rig.binding.set_count(worlds - 1).unwrap();
    let mut statuses = vec![Status::InvalidInput; worlds];
    (statuses[0], statuses[worlds - 1]) = (Status::Solved, Status::Unsolved);

    submit(|encoder| rig.binding.backward(encoder));
    assert_eq!(rig.statuses(), statuses);
    assert!(rig.gradients()[0] != seeds[0] && rig.gradients()[MOVING + 1..] == seeds[MOVING + 1..]);
    submit(|encoder| rig.binding.relax(encoder));
    assert_eq!(rig.statuses(), statuses);
    assert!(
        rig.bodies()[0] != bodies[0] && bytes(&rig.bodies()[MOVING + 1..]) == bytes(&bodies[MOVING + 1..])
    );
}

/// The simulator example, with fewer worlds and steps.
#[test]
fn thrown_shapes_end_on_the_ground_and_outside_each_other() {
    let (worlds, steps) = (20, 150);
    let run =
        steps::run(gpu(), &pieces::scene(0.01).unwrap(), worlds, &pieces::thrown(worlds), &[steps]).unwrap();
    // One pile can fail for several steps on end, so a run this short cannot show the share that the CPU's test does.
    let unsolved = run.outcomes.iter().filter(|outcome| outcome.status != Status::Solved).count();
    assert!(unsolved * 100 <= worlds * steps, "{unsolved} are not solved");

    let shapes = pieces::shapes().unwrap();
    let collider = Collider::new(&SOLVERS[0].1, &shapes);
    let reach = |body: &RigidBody, toward: Vec3| {
        let own = PIECES[body.pose.shape as usize].support(body.pose.rotation.inverse() * toward);
        toward.dot(body.pose.position + body.pose.rotation * own)
    };
    let radius = |body: &RigidBody| shapes[body.pose.shape as usize].radius();
    let mut grounded = 0;
    for world in run.frames[0].chunks(THROWN + 1) {
        for (i, body) in world[..THROWN].iter().enumerate() {
            let height = -reach(body, -Vec3::Z) / radius(body);
            assert!(height > -0.01, "{body:?}");
            grounded += usize::from(height < 0.01);
            // The overlap along any direction bounds the depth, so this need not trust the normal.
            for other in &world[..i] {
                let normal = collider
                    .query(&Query::signed_distance(), &[body.pose, other.pose], &[[0, 1]])
                    .unwrap()[0]
                    .normal;
                let overlap = reach(body, normal) + reach(other, -normal);
                assert!(overlap < 0.01 * radius(body).min(radius(other)), "{body:?} is in {other:?}");
            }
        }
    }
    assert!(grounded * 10 >= worlds * THROWN * 9, "only {grounded} are on the ground");
}
