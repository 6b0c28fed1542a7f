//! Pairs a second, beside parry3d's: 10,000 random pairs a call, about a quarter of them overlapping. The signed
//! distance is timed on as many that are all apart, and on as many that all overlap.
//!
//!     cargo bench --bench collision

#![allow(missing_docs, reason = "criterion's macros declare public functions")]

use std::{f32::consts::FRAC_PI_2, hint::black_box, time::Duration};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fastrand::Rng;
use parry3d::{math as parry, query, shape::SharedShape};
use rayon::prelude::*;
use wgqp::{
    Backend, Solver, Status,
    collision::{Collider, ConvexShape, Pose, Query},
    glam::{Quat, Vec3},
};

const PAIRS: u32 = 10_000;
const SHAPES: u32 = 32;

fn vector(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0
}

fn cuboid(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let half = vector(rng) * 0.25 + 0.5;
    (ConvexShape::cuboid(half).unwrap(), SharedShape::cuboid(half.x, half.y, half.z))
}

/// Twelve points of a sphere, which make 20 faces.
fn hull(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let points = [(); 12].map(|()| vector(rng).normalize());
    (
        ConvexShape::from_points(&points).unwrap(),
        SharedShape::convex_hull(&points.map(|p| p.to_array().into())).unwrap(),
    )
}

fn sphere(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let radius = 0.4 + 0.5 * rng.f32();
    (ConvexShape::sphere(radius).unwrap(), SharedShape::ball(radius))
}

fn capsule(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let size = vector(rng) * 0.2 + 0.45;
    (ConvexShape::capsule(size.x, size.z).unwrap(), SharedShape::capsule_z(size.z, size.x))
}

fn cylinder(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let size = vector(rng) * 0.25 + 0.55;
    (ConvexShape::cylinder(size.x, size.z).unwrap(), SharedShape::cylinder(size.z, size.x))
}

fn cone(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let size = vector(rng) * 0.25 + 0.7;
    (ConvexShape::cone(size.x, size.z).unwrap(), SharedShape::cone(size.z, size.x))
}

fn rounded_box(rng: &mut Rng) -> (ConvexShape, SharedShape) {
    let half = vector(rng) * 0.2 + 0.4;
    (
        ConvexShape::cuboid(half).unwrap().rounded(0.1).unwrap(),
        SharedShape::round_cuboid(half.x, half.y, half.z, 0.1),
    )
}

fn compare(criterion: &mut Criterion, name: &str, shape: fn(&mut Rng) -> (ConvexShape, SharedShape)) {
    let rng = &mut Rng::with_seed(1);
    let (ours, shapes): (Vec<_>, Vec<_>) = (0..SHAPES).map(|_| shape(rng)).unzip();
    let pose = |_| Pose::new(rng.u32(..SHAPES), vector(rng) * 1.5, Quat::from_scaled_axis(vector(rng) * 3.0));
    let poses: Vec<Pose> = (0..2 * PAIRS).map(pose).collect();
    let pairs: Vec<[u32; 2]> = (0..PAIRS).map(|pair| [2 * pair, 2 * pair + 1]).collect();
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(PAIRS.into())).sample_size(10);
    group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));

    // parry3d answers one pair a call, so it is given the same threads that the CPU backend has.
    let placed = |pose: &Pose| {
        // parry3d's cylinders and cones lie along y.
        let shape = &*shapes[pose.shape as usize];
        let is_along_y = shape.as_cylinder().is_some() || shape.as_cone().is_some();
        let rotation = pose.rotation * Quat::from_rotation_x(if is_along_y { FRAC_PI_2 } else { 0.0 });
        (
            parry::Pose::from_parts(
                pose.position.to_array().into(),
                parry::Rotation::from_array(rotation.to_array()),
            ),
            shape,
        )
    };
    let placed: Vec<_> = poses.iter().map(placed).collect();
    let contact = |pair: &[u32; 2]| {
        let [a, b] = pair.map(|pose| &placed[pose as usize]);
        query::contact(&a.0, a.1, &b.0, b.1, f32::MAX).unwrap()
    };
    let cpu = Solver::builder().backend(Backend::Cpu).build().unwrap();
    let found = Collider::new(&cpu, &ours).query(&Query::default(), &poses, &pairs).unwrap();
    let [overlapping, apart]: [Vec<[u32; 2]>; 2] = [true, false].map(|overlap| {
        let some = pairs.iter().zip(&found).filter(|(_, found)| found.overlap == overlap);
        some.map(|(pair, _)| *pair).cycle().take(PAIRS as usize).collect()
    });
    for (name, pairs) in [("apart", &apart), ("overlapping", &overlapping)] {
        group.bench_function(format!("parry3d/contact/{name}"), |b| {
            b.iter(|| pairs.par_iter().map(contact).collect::<Vec<_>>())
        });
    }
    let closest = |pair: &[u32; 2]| {
        let [a, b] = pair.map(|pose| &placed[pose as usize]);
        query::closest_points(&a.0, a.1, &b.0, b.1, f32::MAX).unwrap()
    };
    group.bench_function("parry3d/closest_points", |b| {
        b.iter(|| pairs.par_iter().map(closest).collect::<Vec<_>>())
    });

    for backend in [Backend::Cpu, Backend::Gpu] {
        let solver = match Solver::builder().backend(backend).build() {
            Ok(solver) => solver,
            Err(error) => return eprintln!("no figures for the {backend}: {error}"),
        };
        #[cfg(feature = "_gpu")]
        if let Some(adapter) = solver.gpu().map(|gpu| gpu.device().adapter_info()) {
            eprintln!("the gpu backend runs on {} ({:?})", adapter.name, adapter.device_type);
        }
        let collider = Collider::new(&solver, &ours);
        let queries = [
            ("closest_points", Query::closest_points(), &pairs),
            ("closest_points_smoothed", Query::closest_points().kappa(0.01), &pairs),
            ("scale_factor", Query::scale_factor(), &pairs),
            ("closest_points/apart", Query::closest_points(), &apart),
            ("signed_distance/apart", Query::signed_distance(), &apart),
            ("signed_distance/overlapping", Query::signed_distance(), &overlapping),
        ];
        for (name, query, pairs) in queries {
            let (name, mut unsolved) = (format!("{backend}/{name}"), None);
            group.bench_function(&name, |b| {
                let run = || collider.query(&query, black_box(&poses), pairs).unwrap();
                unsolved.get_or_insert_with(|| {
                    run().iter().filter(|f| f.gradient_status != Status::Solved).count()
                });
                b.iter(run);
            });
            if let Some(unsolved) = unsolved {
                println!("{name}: {unsolved} of {PAIRS} pairs not solved");
            }
        }
    }
}

fn pairs_a_second(criterion: &mut Criterion) {
    compare(criterion, "boxes", cuboid);
    compare(criterion, "hulls", hull);
    compare(criterion, "spheres", sphere);
    compare(criterion, "capsules", capsule);
    compare(criterion, "cylinders", cylinder);
    compare(criterion, "cones", cone);
    compare(criterion, "rounded_boxes", rounded_box);
}

criterion_group!(benches, pairs_a_second);
criterion_main!(benches);
