//! The recorded query, on the caller's buffers.

use fastrand::Rng;
use wgqp::{
    Layout, Status,
    collision::{
        ConvexShape, Pose, Proximity, Query,
        gpu::{Buffers, Plan, Role},
    },
    glam::{Quat, Vec3},
    gpu::wgpu,
};

use crate::{
    SOLVERS,
    scenes::{Scene, boxes, mixed},
    transfer::{gpu, read, submit, write},
};

const ROLES: [Role; 3] = [Role::Poses, Role::Pairs, Role::Proximities];

fn filled(plan: &Plan, poses: &[Pose], pairs: &[[u32; 2]]) -> [wgpu::Buffer; 3] {
    let buffers = ROLES.map(|role| plan.create_buffer(role).unwrap());
    write(&buffers[0], poses);
    write(&buffers[1], pairs);
    buffers
}

fn whole(buffers: &[wgpu::Buffer]) -> Buffers<'_> {
    ROLES.iter().zip(buffers).fold(Buffers::new(), |all, (&role, buffer)| all.with(role, buffer.slice(..)))
}

fn proximities(buffer: &wgpu::Buffer) -> Vec<Proximity> {
    read::<u8>(buffer).chunks(Proximity::BYTES).map(|bytes| Proximity::from_bytes(bytes).unwrap()).collect()
}

#[test]
fn mixed_pairs_match_the_cpu_cold_and_warm() {
    let rng = &mut Rng::with_seed(51);
    let shapes = mixed(rng);
    let (scene, query) = (Scene::random(rng, shapes, 300, 1.5), Query::closest_points().kappa(0.01));
    let plan =
        Plan::builder(gpu(), &scene.polytopes(), query, 300).layout(Layout::Workgroup).build().unwrap();
    let buffers = filled(&plan, &scene.poses, &scene.pairs());
    let mut binding = plan.bind(&whole(&buffers)).unwrap();
    let mut moved = scene.clone();
    moved.poses.iter_mut().step_by(2).for_each(|pose| pose.position.x += 0.01);

    for (scene, kappa) in [(&scene, 0.01), (&moved, 1e-3), (&scene, 0.0)] {
        write(&buffers[0], &scene.poses);
        binding.set_query(&query.kappa(kappa)).unwrap();
        submit(|encoder| binding.query_warm(&mut encoder.begin_compute_pass(&Default::default())));
        let found = proximities(&buffers[2]);
        // At sharp edges the backward pass can doubt a gradient. Those are compared all the same.
        assert!(found.iter().filter(|found| found.gradient_status != Status::Solved).count() <= 3);
        for (found, expected) in found.iter().zip(scene.query(&SOLVERS[0].1, query.kappa(kappa))) {
            assert_eq!((found.status, found.overlap), (Status::Solved, expected.overlap));
            assert!((found.relaxed_separation - expected.relaxed_separation).abs() < 1e-3);
            for (found, expected) in found.gradients.iter().zip(expected.gradients) {
                assert!(found.position.abs_diff_eq(expected.position, 1e-2), "{found:?} {expected:?}");
                assert!(found.rotation.abs_diff_eq(expected.rotation, 1e-2), "{found:?} {expected:?}");
            }
        }
    }
}

#[test]
fn counts_and_pairs_that_cannot_be_answered() {
    let prism: Vec<Vec3> = (0..10)
        .map(|i| Quat::from_rotation_z((i / 2) as f32) * Vec3::new(1.0, 0.0, (i % 2) as f32))
        .collect();
    let polytopes = [ConvexShape::cuboid(Vec3::ONE).unwrap(), ConvexShape::from_points(&prism).unwrap()];
    let poses = [(0, 0.0), (0, 5.0), (1, 5.0), (2, 5.0)]
        .map(|(shape, x)| Pose::new(shape, Vec3::X * x, Quat::IDENTITY));
    // Too many faces, no such polytope, and no such pose, twice.
    let mut pairs = vec![[0, 2], [3, 0], [0, 4], [u32::MAX, 1]];
    pairs.resize(100, [0, 1]);
    let plan = Plan::builder(gpu(), &polytopes, Query::closest_points(), 100).faces(12).build().unwrap();
    let check = |buffer: &wgpu::Buffer, count: usize| {
        for (i, found) in proximities(buffer).iter().enumerate() {
            let expected = if i >= count {
                Status::Unsolved
            } else if i < 4 {
                Status::InvalidInput
            } else {
                Status::Solved
            };
            assert_eq!(found.status, expected, "pair {i} of {count}");
            assert!((found.separation - if expected == Status::Solved { 3.0 } else { 0.0 }).abs() < 1e-4);
        }
    };

    let (buffers, count) = (filled(&plan, &poses, &pairs), plan.create_buffer(Role::Count).unwrap());
    let four_poses = buffers[0].slice(..size_of_val(&poses) as u64 + 8);
    let mut binding = plan.bind(&whole(&buffers).with(Role::Poses, four_poses)).unwrap();
    binding.set_count(7).unwrap();
    submit(|encoder| binding.query(encoder));
    check(&buffers[2], 7);

    let binding =
        plan.bind(&whole(&buffers).with(Role::Poses, four_poses).with(Role::Count, count.slice(..))).unwrap();
    for (asked, answered) in [(0, 7), (65, 65), (u32::MAX, 100)] {
        write(&count, &[asked]);
        submit(|encoder| binding.query(encoder));
        check(&buffers[2], answered);
    }
}

#[test]
fn one_buffer_can_play_every_role_and_a_wrong_one_is_named() {
    let plan = Plan::builder(gpu(), &[ConvexShape::cuboid(Vec3::ONE).unwrap()], Query::scale_factor(), 2)
        .build()
        .unwrap();
    let create = |usage| {
        gpu().device().create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 768,
            usage,
            mapped_at_creation: false,
        })
    };
    let all =
        create(wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST);
    let buffers = Buffers::new().with(Role::Poses, all.slice(..64)).with(Role::Pairs, all.slice(256..512));
    let refusal = |slice| plan.bind(&buffers.with(Role::Proximities, slice)).unwrap_err().to_string();
    let uniform = create(wgpu::BufferUsages::UNIFORM);
    assert_eq!(plan.bind(&buffers).unwrap_err().to_string(), "buffer `proximities` was not bound");
    assert_eq!(refusal(all.slice(512..600)), "buffer `proximities` has 88 bytes, and needs 256");
    assert_eq!(refusal(all.slice(256..)), "buffer `proximities` overlaps `pairs`");
    assert!(
        refusal(all.slice(300..)).contains("offset 300") && refusal(uniform.slice(..)).contains("STORAGE")
    );

    write(&all, &[0.0, 1.0].map(|z| Pose::new(0, Vec3::Z * z, Quat::IDENTITY)));
    gpu().queue().write_buffer(&all, 256, bytemuck::cast_slice(&[1_u32, 0]));
    let mut binding = plan.bind(&buffers.with(Role::Proximities, all.slice(512..))).unwrap();
    submit(|encoder| binding.query(encoder));
    let found = Proximity::from_bytes(&read::<u8>(&all)[512..]).unwrap();
    assert!(
        found.overlap && (found.separation - 0.5).abs() < 1e-5 && found.normal.abs_diff_eq(-Vec3::Z, 1e-4)
    );

    assert!(binding.set_query(&Query::closest_points()).is_err() && binding.set_count(3).is_err());
    assert!(
        binding.set_query(&Query::scale_factor().kappa(0.01)).is_err()
            && plan.declarations("no name").is_err()
    );
    let source = plan.declarations("mine").unwrap()
        + "fn f(p: mine_Proximity) -> bool { return p.status == mine_SOLVED; }";
    naga::front::wgsl::parse_str(&source).unwrap();
}

/// More pairs than one submission holds, after a short list has left small buffers behind.
#[test]
fn a_collider_grows_and_splits_its_work() {
    let rng = &mut Rng::with_seed(52);
    let shapes = boxes(rng, 1.0);
    let scene = Scene::random(rng, shapes, 7, 3.0);
    for (_, solver) in SOLVERS.iter() {
        let collider = wgqp::collision::Collider::new(solver, &scene.polytopes());
        let few = collider.query(&Query::closest_points(), &scene.poses, &scene.pairs()).unwrap();
        let many =
            collider.query(&Query::closest_points(), &scene.poses, &scene.pairs().repeat(13_000)).unwrap();
        assert_eq!(many.len(), 91_000);
        assert!(many.iter().zip(few.iter().cycle()).all(|(a, b)| (a.separation - b.separation).abs() < 1e-4));
    }
}
