//! A pair's problem as Tracy, Howell and Manchester pose it, in the world's frame, and relaxed in `f64`.
#![allow(non_snake_case)]

use wgqp::{
    Batch, Settings, Shape, Status,
    collision::Pose,
    glam::{DQuat, DVec3},
};

use crate::{
    SOLVERS,
    kinds::{Figure, Kind},
};

#[derive(Clone, Copy, Debug)]
pub struct Placed {
    pub figure: Figure,
    pub position: DVec3,
    pub rotation: DQuat,
}

#[derive(Clone, Copy, Debug)]
pub struct Witness {
    pub separation: f64,
    pub points: [DVec3; 2],
    pub normal: DVec3,
}

impl Placed {
    pub fn new(figure: Figure, pose: &Pose) -> Self {
        Self { figure, position: pose.position.as_dvec3(), rotation: pose.rotation.as_dquat().normalize() }
    }

    fn center(&self) -> DVec3 {
        self.position + self.rotation * self.figure.center()
    }
}

/// The variables are a point of each shape, the scale factor, and a point of each core. For a scale factor the
/// first point serves both shapes.
const N: usize = 13;
const SCALE: usize = 6;

pub fn relaxed(pair: [Placed; 2], scaling: bool, kappa: f64) -> Witness {
    let (mut G, mut h, mut normals, mut cones) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for part in 0..2 {
        for (body, placed) in pair.iter().enumerate() {
            let rows = &placed.figure.rows()[part];
            cones.extend((part == 1 && !rows.is_empty()).then_some(rows.len()));
            for each in rows {
                let (normal, mut row) = (placed.rotation * each.on_point, [0.0; N]);
                normal.write_to_slice(&mut row[if scaling { 0 } else { 3 * body }..]);
                each.on_core.write_to_slice(&mut row[7 + 3 * body..]);
                row[SCALE] = if scaling { -each.offset } else { 0.0 };
                G.extend(row);
                h.push(normal.dot(placed.center()) + if scaling { 0.0 } else { each.offset });
                normals.push(normal * f64::from(body == 0));
            }
        }
    }
    let size = pair[0].figure.radius().min(pair[1].figure.radius());
    let unused = |j: usize| G.iter().skip(j).step_by(N).all(|&entry| entry == 0.0);
    let entry = |i: usize, j: usize| match i.max(j) < SCALE && !scaling {
        true => (f64::from(i == j) - f64::from(i.abs_diff(j) == 3)) / (size * size),
        false => f64::from(i == j && unused(j)),
    };
    let Q: Vec<f64> = (0..N * N).map(|k| entry(k / N, k % N)).collect();
    let q: Vec<f64> = (0..N).map(|j| f64::from(scaling && j == SCALE)).collect();
    let batch = Batch::builder(Shape::new(N, 0, h.len()), 1).cost(&Q, &q).inequalities(&G, &h).cones(&cones);
    let (batch, cpu) = (batch.build().unwrap(), &SOLVERS[0].1);
    // This is only where the relaxation starts.
    let solution = cpu.solve(&batch, &Settings::new().tolerance(1e-6)).unwrap();
    let found = cpu.relax(&batch, &solution, kappa).unwrap();
    assert_eq!(found.status, [Status::Solved], "{pair:?}");

    let [first, second] = [0, 3].map(|at| DVec3::from_slice(&found.x[at..]));
    let normal = normals.iter().zip(&found.z).map(|(&normal, &z)| normal * z).sum::<DVec3>().normalize();
    if !scaling {
        return Witness { separation: first.distance(second), points: [first, second], normal };
    }
    let unscaled = |placed: Placed| match placed.figure.kind {
        Kind::HalfSpace => first,
        _ => placed.center() + (first - placed.center()) / found.x[SCALE],
    };
    Witness { separation: found.x[SCALE], points: pair.map(unscaled), normal }
}
