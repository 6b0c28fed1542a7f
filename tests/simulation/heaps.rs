//! Many bodies in a bin. `WGQP_TEST_HEAPS` is the number of worlds.

use wgqp::{
    Backend, Solver, Status,
    simulation::{Outcome, RigidBody, Simulator},
};

use crate::heap::Heap;

fn worlds() -> usize {
    std::env::var("WGQP_TEST_HEAPS").map_or(1, |count| count.parse().unwrap())
}

/// `frames` are the bodies after some of the steps, the last among them. One step in `solved_but_one_in` may fall short.
fn assert_settled(heap: &Heap, outcomes: &[Outcome], frames: &[Vec<RigidBody>], solved_but_one_in: usize) {
    let (each, last) = (heap.bodies + 1, &frames[frames.len() - 1]);
    let deepest = |bodies: &[RigidBody]| {
        bodies.chunks(each).map(|world| heap.deepest(world).unwrap()).fold(0.0, f32::max)
    };
    let (unsolved, on_the_way) = (
        outcomes.iter().filter(|it| it.status != Status::Solved).count(),
        frames.iter().map(|it| deepest(it)).fold(0.0, f32::max),
    );
    // Nothing resists rolling, so a round body that lies free may go on.
    let moving = last.iter().filter(|body| body.velocity.linear.length() > 1e-2).count();
    println!(
        "{unsolved} of {} steps are not solved; deepest {on_the_way:.1e}, and {:.1e} at the end; {moving} move",
        outcomes.len(),
        deepest(last)
    );
    assert!(outcomes.iter().all(|outcome| outcome.dropped_pairs + outcome.dropped_contacts == 0));
    assert!(unsolved <= outcomes.len().div_ceil(solved_but_one_in));
    assert!(deepest(last) < 0.01 && moving * 10 <= last.len());
    assert!(
        last.iter().all(|body| body.pose.position.abs().max_element() < 0.6 && body.pose.position.z >= 0.0)
    );
}

#[test]
fn twenty_bodies_come_to_rest_on_the_cpu() {
    drop_on_the_cpu(20);
}

#[test]
#[ignore = "it takes minutes, so scripts/million runs it"]
fn so_do_sixty() {
    drop_on_the_cpu(60);
}

fn drop_on_the_cpu(bodies: usize) {
    let (heap, solver) =
        (Heap::new(bodies).unwrap(), Solver::builder().backend(Backend::Cpu).build().unwrap());
    let (mut simulator, mut bodies) =
        (Simulator::new(&solver, &heap.scene()).unwrap(), heap.dropped(worlds()));
    let (mut outcomes, mut frames) = (Vec::new(), Vec::new());
    for _ in 0..20 {
        (0..25).for_each(|_| outcomes.extend(simulator.step(&mut bodies).unwrap()));
        frames.push(bodies.clone());
    }
    assert_settled(&heap, &outcomes, &frames, 10_000);
}

/// A recorded step has no second try.
#[cfg(feature = "_gpu")]
#[test]
fn twenty_come_to_rest_on_the_device_with_one_read_back() {
    if crate::backends::with_gpu() {
        let (heap, kept) = (Heap::new(20).unwrap(), Vec::from_iter((25..=500).step_by(25)));
        let run = crate::device::steps::run(
            crate::transfer::gpu(),
            &heap.scene(),
            worlds(),
            &heap.dropped(worlds()),
            &kept,
        )
        .unwrap();
        assert_settled(&heap, &run.outcomes, &run.frames, 50);
    }
}
