//! 10,000 pairs of boxes and hulls in one call, for each query.
//!
//!     cargo run --release --example collision -- [--cpu | --gpu]

mod support;

use std::time::Instant;

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Collider, ConvexShape, Pose, Query},
    glam::{Quat, Vec3},
};

const PAIRS: u32 = 10_000;

fn main() -> support::Outcome {
    let mut rng = Rng::with_seed(1);
    let mut vector = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0;
    let corners = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let polytopes = [
        ConvexShape::cuboid(Vec3::new(0.8, 0.5, 0.3))?,
        ConvexShape::from_half_spaces(&corners.map(|normal| (Vec3::from(normal), 0.6)))?,
        ConvexShape::from_points(&[(); 12].map(|()| vector().normalize()))?,
    ];
    println!("polytopes of {:?} faces", polytopes.each_ref().map(ConvexShape::face_count));

    let solver = support::solver()?;
    let collider = Collider::new(&solver, &polytopes);
    let pose = |index: u32| Pose::new(index % 3, vector() * 1.5, Quat::from_scaled_axis(vector() * 3.0));
    let poses: Vec<Pose> = (0..2 * PAIRS).map(pose).collect();
    let pairs: Vec<[u32; 2]> = (0..PAIRS).map(|pair| [2 * pair, 2 * pair + 1]).collect();

    for (name, query) in
        [("signed distance", Query::signed_distance()), ("scale factor", Query::scale_factor())]
    {
        for kappa in [0.0, 0.01] {
            let query = query.kappa(kappa);
            // The first call compiles the GPU's pipelines.
            collider.query(&query, &poses, &pairs)?;
            let start = Instant::now();
            let found = collider.query(&query, &poses, &pairs)?;
            let milliseconds = start.elapsed().as_secs_f64() * 1e3;

            let solved = found.iter().filter(|found| found.gradient_status == Status::Solved).count();
            let overlaps = found.iter().filter(|found| found.overlap).count();
            println!(
                "{name}, kappa {kappa}: {solved} of {PAIRS} solved, {overlaps} overlap, {milliseconds:.1} ms"
            );
            println!(
                "  the first pair: separation {:.4}, normal {:.3}",
                found[0].separation, found[0].normal
            );
        }
    }
    Ok(())
}
