//! Seeded problems with bounds, compliance and cones, and Clarabel's answers to them.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Array, Batch, BatchBuilder, Real, Shape, Solution, Status};

use crate::peer::{blocks, clarabel};
use crate::planted::{Kind, Problems, dot, narrow, norm, normals, symmetric_times, transposed_times, wide};

const INF: f64 = f64::INFINITY;

/// What is special about a problem. Each has all the arrays, so that one shader serves them all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flavour {
    /// Hard cones and rows, with some bounds.
    Rigid,
    /// Some rows and cones are elastic, some compliant, and some both.
    Mixed,
    /// Every inequality is compliant, and there are no bounds.
    Soft,
    /// The cones' apexes meet at the origin.
    Apex,
    /// The cones' tails are zero, or a thousandth of their heads.
    Slippery,
    /// Half of the rows and cones are off.
    Padded,
    /// The first variable's bounds meet.
    Fixed,
    Linear,
}

impl Flavour {
    pub const ALL: [Self; 8] = [
        Self::Rigid,
        Self::Mixed,
        Self::Soft,
        Self::Apex,
        Self::Slippery,
        Self::Padded,
        Self::Fixed,
        Self::Linear,
    ];
}

/// A batch that owns its arrays, indexed by `Array as usize`.
#[derive(Clone, Debug)]
pub struct Conic<T = f64> {
    pub shape: Shape,
    pub cones: &'static [usize],
    pub count: usize,
    pub arrays: [Vec<T>; 11],
}

fn length(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

fn draw_one(rng: &mut Rng, shape: Shape, cones: &[usize], flavour: Flavour) -> [Vec<f64>; 11] {
    let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
    let kind = if flavour == Flavour::Linear { Kind::Linear } else { Kind::Plain };
    let [Q, ..] = Problems::plant(Shape::new(n, 0, 0), 1, kind, rng.u64(..)).arrays;
    let inside = if flavour == Flavour::Apex { vec![0.0; n] } else { normals(rng, n) };
    let (A, mut G, way_in) = (normals(rng, m * n), normals(rng, p * n), normals(rng, n));
    let (mut h, mut rho, mut of_G) = (vec![0.0; p], vec![INF; p], vec![0.0; p]);
    let give = |rng: &mut Rng| 10_f64.powf(-2.0 * rng.f64());
    for (index, rows) in blocks(p, cones).into_iter().enumerate() {
        let (head, mut slack) = (rows.start, normals(rng, rows.len()));
        if flavour == Flavour::Slippery {
            let friction = [0.0, 1e-3][rng.usize(..2)];
            G[(head + 1) * n..rows.end * n]
                .iter_mut()
                .chain(&mut slack[1..])
                .for_each(|entry| *entry *= friction);
        }
        slack[0] = length(&slack[1..]) + 0.1 + 0.5 * rng.f64();
        if flavour == Flavour::Apex {
            // One direction leads into every cone, so that there is an interior.
            for (i, slack) in rows.clone().zip(&mut slack) {
                let along = (dot(&G[i * n..][..n], &way_in) + std::mem::take(slack)) / dot(&way_in, &way_in);
                G[i * n..][..n].iter_mut().zip(&way_in).for_each(|(entry, way)| *entry -= along * way);
            }
        }
        for (i, slack) in rows.clone().zip(slack) {
            h[i] = dot(&G[i * n..][..n], &inside) + slack;
            if flavour == Flavour::Soft || (flavour == Flavour::Mixed && index % 2 == 0 && rng.bool()) {
                of_G[i] = give(rng);
            }
        }
        if matches!(flavour, Flavour::Mixed | Flavour::Soft) && rng.bool() {
            (rho[head], h[head]) = (0.2 + 2.0 * rng.f64(), h[head] - 2.0 * rng.f64());
        }
        if flavour == Flavour::Padded && rng.bool() {
            h[head..if rng.bool() { rows.end } else { head + 1 }].fill(INF);
        }
    }
    let soft_equalities = matches!(flavour, Flavour::Mixed | Flavour::Soft | Flavour::Apex);
    let of_A = (0..m).map(|_| if soft_equalities { give(rng) } else { 0.0 }).collect();
    let [mut lb, mut ub] = [-1.0, 1.0].map(|side| {
        let is_absent =
            |rng: &mut Rng| flavour == Flavour::Soft || (flavour != Flavour::Linear && rng.u8(..3) == 0);
        inside
            .iter()
            .map(|x| if is_absent(rng) { side * INF } else { x + side * (0.1 + rng.f64()) })
            .collect::<Vec<_>>()
    });
    if flavour == Flavour::Fixed {
        (lb[0], ub[0]) = (inside[0], inside[0]);
    }
    let (q, b) = (
        normals(rng, n).iter().map(|q| 3.0 * q).collect(),
        A.chunks(n).map(|row| dot(row, &inside)).collect(),
    );
    // Both precisions then get the same problem.
    [Q, q, A, b, G, h, rho, lb, ub, of_A, of_G].map(|values| wide(&narrow::<f32>(&values)))
}

impl Conic {
    pub fn draw(shape: Shape, cones: &'static [usize], flavours: &[Flavour], each: usize) -> Self {
        let (mut rng, count) = (Rng::with_seed(14), flavours.len() * each);
        let mut all = Self { shape, cones, count, arrays: Default::default() };
        for k in 0..count {
            for (all, one) in all.arrays.iter_mut().zip(draw_one(&mut rng, shape, cones, flavours[k / each]))
            {
                all.extend(one);
            }
        }
        all
    }

    pub fn to<T: Real>(&self) -> Conic<T> {
        Conic {
            shape: self.shape,
            cones: self.cones,
            count: self.count,
            arrays: self.arrays.each_ref().map(|values| narrow(values)),
        }
    }

    /// Clarabel's `x` and objective.
    pub fn reference(&self, k: usize) -> (Vec<f64>, f64) {
        let found = clarabel(self.problem(k), self.cones).filter(|found| found.status == Status::Solved);
        let found = found.unwrap_or_else(|| panic!("Clarabel did not solve problem {k}"));
        (found.x, found.objective)
    }

    /// `A'y + G'z - z_lb + z_ub`.
    pub fn force(&self, k: usize, [y, z, z_lb, z_ub]: [&[f64]; 4]) -> Vec<f64> {
        let ([_, _, A, _, G, ..], n) = (self.problem(k), self.shape.variables);
        let (of_A, of_G) = (transposed_times(A, y, n), transposed_times(G, z, n));
        (0..n).map(|j| of_A[j] + of_G[j] - z_lb[j] + z_ub[j]).collect()
    }

    /// The worst error in the equations that tie a point's `[x, y, z, z_lb, z_ub, s, t]` together, and in its being
    /// within the cones, with each product at `kappa`.
    pub fn kkt_error(&self, k: usize, point: [&[f64]; 7], kappa: f64) -> f64 {
        let ([Q, q, A, b, G, h, rho, lb, ub, of_A, of_G], n) = (self.problem(k), self.shape.variables);
        let [x, y, z, z_lb, z_ub, s, t] =
            point.map(|all| &all[k * all.len() / self.count..][..all.len() / self.count]);
        let (bend, force) = (symmetric_times(Q, x), self.force(k, [y, z, z_lb, z_ub]));
        let mut errors: Vec<f64> = (0..n).map(|j| bend[j] + q[j] + force[j]).collect();
        errors.extend((0..b.len()).map(|i| dot(&A[i * n..][..n], x) - of_A[i] * y[i] - b[i]));
        for rows in blocks(h.len(), self.cones) {
            let (head, s, own) = (rows.start, &s[rows.clone()], &z[rows.clone()]);
            if h[head].is_infinite() {
                errors.extend(own);
                continue;
            }
            errors
                .extend(rows.map(|i| dot(&G[i * n..][..n], x) + s[i - head] - t[i] - of_G[i] * z[i] - h[i]));
            errors.extend([s, own].map(|v| (v[0] - length(&v[1..])).min(0.0)));
            errors.extend((1..s.len()).map(|i| s[0] * own[i] + own[0] * s[i]));
            let unspent =
                if rho[head].is_finite() { t[head] * (rho[head] - own[0]) - kappa } else { t[head] };
            errors.extend([dot(s, own) - kappa, unspent, (rho[head] - own[0]).min(0.0)]);
        }
        for j in 0..n {
            for (room, z) in [(x[j] - lb[j], z_lb[j]), (ub[j] - x[j], z_ub[j])] {
                let product = if lb[j] == ub[j] {
                    z_lb[j] * z_ub[j]
                } else if room.is_finite() {
                    room * z - kappa
                } else {
                    z
                };
                errors.extend([room.min(0.0), z.min(0.0), product]);
            }
        }
        norm(&errors) / [x, z, z_lb, z_ub].map(norm).into_iter().fold(1.0, f64::max)
    }

    /// Every problem is marked solved, has Clarabel's `x` and objective, and has multipliers and slacks to match.
    #[track_caller]
    pub fn assert_solved<T: Real>(&self, solution: &Solution<T>) {
        let Solution { x, y, z, z_lb, z_ub, s, t, objective, .. } = solution;
        let point = [x, y, z, z_lb, z_ub, s, t].map(|values| wide(values));
        let allowed = if size_of::<T>() == 4 { 1e-3 } else { 3e-5 };
        for (k, x) in point[0].chunks(self.shape.variables).enumerate() {
            let (expected, cost) = self.reference(k);
            let off: Vec<f64> = x.iter().zip(&expected).map(|(a, b)| a - b).collect();
            let errors = [
                norm(&off) / norm(&expected).max(1.0) / allowed,
                (objective[k].into() - cost).abs() / (1.0 + cost.abs()) / (0.1 * allowed),
                self.kkt_error(k, point.each_ref().map(Vec::as_slice), 0.0) / (20.0 * T::DEFAULT_TOLERANCE),
            ];
            let status = solution.status[k];
            assert!(
                status == Status::Solved && norm(&errors) < 1.0,
                "problem {k}: {status}, {errors:?} on {:?}",
                solution.report
            );
        }
    }
}

impl<T: Real> Conic<T> {
    pub fn builder(&self) -> BatchBuilder<'_, T> {
        let [Q, q, A, b, G, h, rho, lb, ub, of_A, of_G] = &self.arrays;
        let rows = Batch::builder(self.shape, self.count)
            .cost(Q, q)
            .equalities(A, b)
            .inequalities(G, h)
            .penalties(rho);
        rows.lb(lb).ub(ub).compliance_A(of_A).compliance_G(of_G).cones(self.cones)
    }

    pub fn batch(&self) -> Batch<'_, T> {
        self.builder().build().unwrap()
    }

    /// One problem's arrays, shared or not.
    pub fn problem(&self, k: usize) -> [&[T]; 11] {
        std::array::from_fn(|index| {
            let (values, len) = (&self.arrays[index], self.shape.len(Array::ALL[index]));
            if values.len() <= len { &values[..] } else { &values[k * len..][..len] }
        })
    }

    pub fn array_mut(&mut self, array: Array, k: usize) -> &mut [T] {
        let len = self.shape.len(array);
        &mut self.arrays[array as usize][k * len..][..len]
    }
}
