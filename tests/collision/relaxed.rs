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
    scenes::Scene,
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

    /// The greatest `direction · p`. For a half-space, that must be its normal.
    pub fn support(&self, direction: DVec3) -> f64 {
        let (local, half, radius) =
            (self.rotation.inverse() * direction, self.figure.size.truncate(), self.figure.size.w);
        let rim = radius * local.truncate().length();
        direction.dot(self.center())
            + match self.figure.kind {
                Kind::Sphere => radius,
                Kind::Ellipsoid => (half * local).length(),
                Kind::Capsule => radius + half.z * local.z.abs(),
                Kind::Cylinder => rim + half.z * local.z.abs(),
                Kind::Cone => (rim - 0.5 * half.z * local.z).max(1.5 * half.z * local.z),
                Kind::Cuboid => half.dot(local.abs()),
                Kind::Rounded => radius + half.dot(local.abs()),
                Kind::HalfSpace => 0.0,
            }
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

/// Where `value` is greatest between -0.1 and 0.1, by golden sections, and that value.
fn peak(value: impl Fn(f64) -> f64) -> (f64, f64) {
    let at = |place: f64| (place, value(place));
    let (mut ends, mut best) = ([-0.1, 0.1], at(0.0));
    for _ in 0..48 {
        let wider = usize::from(ends[1] - best.0 > best.0 - ends[0]);
        let next = at(best.0 + 0.382 * (ends[wider] - best.0));
        if next.1 > best.1 { (ends[1 - wider], best) = (best.0, next) } else { ends[wider] = next.0 }
    }
    best
}

/// The widest slab between two shapes among the directions near `start`, which is their signed distance, and its normal.
pub fn widest_slab([a, b]: [Placed; 2], start: DVec3) -> (f64, DVec3) {
    let slab = |normal: DVec3| -a.support(normal) - b.support(-normal);
    let normal = match [a, b]
        .map(|placed| (placed.figure.kind == Kind::HalfSpace).then(|| placed.rotation * DVec3::Z))
    {
        [Some(up), _] => up,
        [_, Some(up)] => -up,
        _ => {
            let (x, y) = start.any_orthonormal_pair();
            let best_at = |s: f64| peak(|t| slab((start + x * s + y * t).normalize()));
            let s = peak(|s| best_at(s).1).0;
            (start + x * s + y * best_at(s).0).normalize()
        }
    };
    (slab(normal), normal)
}

/// The relaxed signed distance, as the manual defines it.
pub fn signed(pair: [Placed; 2], kappa: f64) -> Witness {
    let size = pair[0].figure.radius().min(pair[1].figure.radius());
    let (mut found, mut shift) = (relaxed(pair, false, kappa), DVec3::ZERO);
    let (lack, width) = (0.01 * size, kappa.sqrt() * size);
    if found.separation < lack + 4.0 * width {
        let pose = |index: u32, at: Placed| Pose::new(index, at.position.as_vec3(), at.rotation.as_quat());
        let scene = Scene {
            shapes: pair.map(|at| at.figure.shape()).into(),
            poses: vec![pose(0, pair[0]), pose(1, pair[1])],
        };
        let (distance, normal) = widest_slab(pair, scene.normal(0));
        let lack = lack - distance;
        shift = normal * if lack > width { lack } else { (lack + width).max(0.0).powi(2) / (4.0 * width) };
        found = relaxed([pair[0], Placed { position: pair[1].position + shift, ..pair[1] }], false, kappa);
    }
    let [own, other] = pair.map(|placed| {
        let share = if placed.figure.rows()[1].is_empty() { 1.0 } else { 0.5 };
        found.normal * (share * kappa * size * size / found.separation)
    });
    let points = [found.points[0] + own, found.points[1] - shift - other];
    Witness { separation: found.normal.dot(points[1] - points[0]), points, ..found }
}
