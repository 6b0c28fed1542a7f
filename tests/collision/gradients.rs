//! Pose gradients against finite differences in `f64`, of problems posed in the world's frame.

use fastrand::Rng;
use wgqp::{
    Backend, Batch, Settings, Shape, Solver, Status,
    collision::{Collider, ConvexShape, Pose, Query},
    glam::{DQuat, DVec3, Quat, Vec3},
};

use crate::{
    SOLVERS,
    scenes::{rotation, summary, vector},
};

const PAIRS: usize = 200;
const STEP: f64 = 1e-4;

/// A box away from its origin, with up to two corners cut off.
struct CutBox {
    half_spaces: Vec<(Vec3, f32)>,
    shape: ConvexShape,
}

impl CutBox {
    fn new(rng: &mut Rng, cuts: usize) -> Self {
        let (half, offset) = ((vector(rng) * 0.3 + 1.0) * (0.5 + rng.f32()), vector(rng) * 0.5);
        let sides =
            [Vec3::X, Vec3::Y, Vec3::Z].into_iter().flat_map(|n| [(n, n.dot(half)), (-n, n.dot(half))]);
        let corners = [1.0, -1.0].into_iter().take(cuts).map(|sign| (sign / half, 2.3));
        let half_spaces: Vec<_> = sides.chain(corners).map(|(n, reach)| (n, reach + n.dot(offset))).collect();
        let shape = ConvexShape::from_half_spaces(&half_spaces).unwrap();
        assert_eq!(shape.face_count(), half_spaces.len());
        Self { half_spaces, shape }
    }
}

/// The separation of the problem relaxed to `kappa`, as the paper poses it.
fn reference(solver: &Solver, scaling: bool, kappa: f64, pair: [(&CutBox, DVec3, DQuat); 2]) -> f64 {
    let n = if scaling { 4 } else { 6 };
    let (mut rows, mut h) = (Vec::new(), Vec::new());
    for (body, (shape, position, rotation)) in pair.into_iter().enumerate() {
        for &(normal, offset) in &shape.half_spaces {
            let (turned, mut row) = (rotation * normal.as_dvec3(), vec![0.0; n]);
            let mut bound = f64::from(offset);
            if scaling {
                bound = normal.as_dvec3().dot(shape.shape.center().as_dvec3());
                row[3] = bound - f64::from(offset);
            }
            turned.write_to_slice(&mut row[if scaling { 0 } else { 3 * body }..]);
            rows.extend(row);
            h.push(bound + turned.dot(position));
        }
    }
    let size = f64::from(pair[0].0.shape.radius().min(pair[1].0.shape.radius()));
    let entry = |i: usize, j: usize| f64::from(i == j) - f64::from(i.abs_diff(j) == 3);
    let (quadratic, linear) = match scaling {
        true => (vec![0.0; 16], vec![0.0, 0.0, 0.0, 1.0]),
        false => ((0..36).map(|k| entry(k / 6, k % 6) / (size * size)).collect(), vec![0.0; 6]),
    };
    let batch =
        Batch::builder(Shape::new(n, 0, h.len()), 1).cost(&quadratic, &linear).inequalities(&rows, &h);
    let batch = batch.build().unwrap();
    let solution = solver.solve(&batch, &Settings::new().tolerance(1e-11)).unwrap();
    let relaxed = solver.relax(&batch, &solution, kappa).unwrap();
    assert_eq!(relaxed.status, [Status::Solved]);
    if scaling {
        relaxed.x[3]
    } else {
        DVec3::from_slice(&relaxed.x).distance(DVec3::from_slice(&relaxed.x[3..]))
    }
}

/// The relaxed separation, and its central differences along each pose's position and then rotation.
fn differences(solver: &Solver, scaling: bool, kappa: f64, pair: [(&CutBox, &Pose); 2]) -> (f64, Vec<f64>) {
    let pair =
        pair.map(|(shape, pose)| (shape, pose.position.as_dvec3(), pose.rotation.as_dquat().normalize()));
    let nudged = |index: usize, step: f64| {
        let (mut pair, change) = (pair, DVec3::AXES[index % 3] * step);
        let (_, position, rotation) = &mut pair[index / 6];
        match index % 6 < 3 {
            true => *position += change,
            false => *rotation = DQuat::from_scaled_axis(change) * *rotation,
        }
        reference(solver, scaling, kappa, pair)
    };
    (
        nudged(0, 0.0),
        (0..12).map(|index| (nudged(index, STEP) - nudged(index, -STEP)) / (2.0 * STEP)).collect(),
    )
}

fn matches_differences(scaling: bool, kappa: f64) {
    let rng = &mut Rng::with_seed(21);
    let shapes: Vec<CutBox> = (0..12).map(|index| CutBox::new(rng, index % 3)).collect();
    let polytopes: Vec<ConvexShape> = shapes.iter().map(|shape| shape.shape.clone()).collect();
    let poses: Vec<Pose> =
        (0..2 * PAIRS).map(|_| Pose::new(rng.u32(..12), vector(rng) * 2.5, rotation(rng))).collect();
    let pairs: Vec<[u32; 2]> = (0..PAIRS as u32).map(|i| [2 * i, 2 * i + 1]).collect();
    let exact = Solver::builder().backend(Backend::Cpu).build().unwrap();
    let posed = |pose: u32| (&shapes[poses[pose as usize].shape as usize], &poses[pose as usize]);
    let expected: Vec<_> =
        pairs.iter().map(|pair| differences(&exact, scaling, kappa, pair.map(posed))).collect();

    let query = if scaling { Query::scale_factor() } else { Query::closest_points() }.kappa(kappa);
    for (backend, solver) in SOLVERS.iter() {
        let found = Collider::new(solver, &polytopes).query(&query, &poses, &pairs).unwrap();
        assert!(found.iter().filter(|found| found.overlap).count() > PAIRS / 10);
        let errors = found.iter().zip(&expected).map(|(found, (value, slopes))| {
            assert_eq!((found.status, found.gradient_status), (Status::Solved, Status::Solved));
            assert!((f64::from(found.relaxed_separation) - value).abs() < 1e-3, "{found:?} {value}");
            let gradient =
                found.gradients.iter().flat_map(|g| [g.position, g.rotation]).flat_map(|g| g.to_array());
            let length = slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            let along = DVec3::from_slice(&slopes[6..]);
            assert!(along.length() < 1e-2 || found.normal.abs_diff_eq(along.normalize().as_vec3(), 1e-2));
            gradient.zip(slopes).map(|(g, slope)| (f64::from(g) - slope).abs()).fold(0.0, f64::max)
                / length.max(1e-2)
        });
        let (median, worst) = summary(errors.collect());
        println!(
            "gradients, scaling {scaling}, kappa {kappa}, {backend}: median {median:.1e}, worst {worst:.1e}"
        );
        assert!(median < 1e-4 && worst < 1e-2);
    }
}

#[test]
fn distance_gradients() {
    [0.0, 1e-4, 1e-2].into_iter().for_each(|kappa| matches_differences(false, kappa));
}

#[test]
fn scale_gradients() {
    [0.0, 1e-4, 1e-2].into_iter().for_each(|kappa| matches_differences(true, kappa));
}

/// A square slides up one side of another, 0.01 away, and along its top.
#[test]
fn the_smoothed_normal_turns_continuously_through_a_corner() {
    let reach = 1.01;
    let at =
        |step: i32| Vec3::new(reach - 0.005 * step.max(0) as f32, reach + 0.005 * step.min(0) as f32, 0.0);
    let positions = [Vec3::ZERO].into_iter().chain((-200..=200).map(at));
    let poses: Vec<Pose> = positions.map(|position| Pose::new(0, position, Quat::IDENTITY)).collect();
    let pairs: Vec<[u32; 2]> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();
    for (backend, solver) in SOLVERS.iter() {
        let collider = Collider::new(solver, &[ConvexShape::cuboid(Vec3::splat(0.5)).unwrap()]);
        let [exact, smoothed] = [0.0, 0.01].map(|kappa| {
            let found = collider.query(&Query::closest_points().kappa(kappa), &poses, &pairs).unwrap();
            assert!(found.iter().all(|found| found.gradient_status == Status::Solved && !found.overlap));
            let angles: Vec<f32> =
                found.iter().map(|found| found.normal.y.atan2(found.normal.x).to_degrees()).collect();
            assert!(
                angles[0].abs() < 0.5 && (angles[400] - 90.0).abs() < 0.5 && (angles[200] - 45.0).abs() < 0.5
            );
            angles.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<f32>>()
        });
        let largest = |turns: &[f32]| turns.iter().copied().fold(0.0, f32::max);
        println!(
            "corner, {backend}: turns of {:.1}° exact, {:.2}° smoothed",
            largest(&exact),
            largest(&smoothed)
        );
        assert!(largest(&exact) > 20.0 && largest(&smoothed) < 1.5);
        assert!(smoothed.iter().all(|&turn| turn > -1e-2));
    }
}
