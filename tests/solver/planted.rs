//! Seeded problems with planted solutions, and a judge of answers that works in `f64`.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Array, Batch, BatchBuilder, Real, Shape, Solution, Status};

/// The arrays that planted problems have: neither bounds nor compliance.
pub const ARRAYS: &[Array] = Array::ALL.split_at(7).0;

/// What is awkward about a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    /// Half of the rows are elastic, and some of those violated.
    Elastic,
    Linear,
    /// `Q` has half rank, so that many solutions are not unique.
    Semidefinite,
    NonSymmetric,
    WeaklyActive,
    /// Rows come twice, equalities too.
    Duplicates,
    NearlyParallel,
    /// Active rows come with their own negation.
    NoInterior,
    ZeroRows,
    /// Inactive rows have bounds of 1e8, 1e20, 1e30 or infinity.
    FarBounds,
    ZeroSolution,
    /// Rows come in opposite pairs, a thousandth apart.
    Thin,
    /// The variables' sizes in `Q` span a factor of 30.
    IllConditioned,
}

impl Kind {
    pub const ALL: [Self; 14] = [
        Self::Plain,
        Self::Elastic,
        Self::Linear,
        Self::Semidefinite,
        Self::NonSymmetric,
        Self::WeaklyActive,
        Self::Duplicates,
        Self::NearlyParallel,
        Self::NoInterior,
        Self::ZeroRows,
        Self::FarBounds,
        Self::ZeroSolution,
        Self::Thin,
        Self::IllConditioned,
    ];
}

/// A batch that owns its arrays, indexed by `Array as usize`.
#[derive(Clone, Debug)]
pub struct Problems<T = f64> {
    pub shape: Shape,
    pub count: usize,
    pub arrays: [Vec<T>; 7],
    /// The planted `x`.
    pub planted: Vec<f64>,
}

pub fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

pub fn normals(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| normal(rng)).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest magnitude, or NaN if there is one.
pub fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn wide<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}

pub fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

/// `M' v` for a row-major `M` with `n` columns.
pub fn transposed_times(M: &[f64], v: &[f64], n: usize) -> Vec<f64> {
    (0..n).map(|j| v.iter().enumerate().map(|(i, v)| M[i * n + j] * v).sum()).collect()
}

/// The symmetric part of `Q`, times `x`.
pub fn symmetric_times(Q: &[f64], x: &[f64]) -> Vec<f64> {
    let across = transposed_times(Q, x, x.len());
    Q.chunks(x.len()).zip(across).map(|(row, across)| 0.5 * (dot(row, x) + across)).collect()
}

fn plant_cost(rng: &mut Rng, n: usize, kind: Kind) -> Vec<f64> {
    let rank = match kind {
        Kind::Linear => 0,
        Kind::Semidefinite => n / 2,
        _ => 2 * n + 2,
    };
    let root = normals(rng, n * rank);
    let sizes: Vec<f64> =
        (0..n).map(|_| if kind == Kind::IllConditioned { 30_f64.powf(-rng.f64()) } else { 1.0 }).collect();
    let mut Q = vec![0.0; n * n];
    for (a, b) in (0..n).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let entry = dot(&root[a * rank..][..rank], &root[b * rank..][..rank]) / rank.max(1) as f64
            * sizes[a]
            * sizes[b];
        let skew = if kind == Kind::NonSymmetric && a != b { normal(rng) } else { 0.0 };
        (Q[a * n + b], Q[b * n + a]) = (entry + skew, entry - skew);
    }
    Q
}

/// One problem's arrays, then its solution.
fn plant_one(rng: &mut Rng, shape: Shape, kind: Kind) -> ([Vec<f64>; 7], Vec<f64>) {
    let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
    let x = if kind == Kind::ZeroSolution { vec![0.0; n] } else { normals(rng, n) };
    let (Q, mut A, y, mut G) =
        (plant_cost(rng, n, kind), normals(rng, m * n), normals(rng, m), normals(rng, p * n));
    if kind == Kind::Duplicates && m > 1 {
        A.copy_within(..n, (m - 1) * n);
    }
    // An LP needs a full set of active rows, and a semidefinite problem some, to be bounded soundly.
    let active =
        if matches!(kind, Kind::Linear | Kind::Semidefinite) { n - m } else { rng.usize(..=(n - m) * 2 / 3) };
    let (mut slack, mut z, mut rho) = (vec![0.0; p], vec![0.0; p], vec![f64::INFINITY; p]);
    for i in 0..p {
        (z[i], slack[i]) = if i < active { (0.2 + rng.f64(), 0.0) } else { (0.0, 0.2 + rng.f64()) };
        let twin = i.checked_sub(p.div_ceil(2));
        let mut copy = |twin: usize, sign: f64, noise: f64| {
            for j in 0..n {
                G[i * n + j] = sign * G[twin * n + j] + noise * normal(rng);
            }
        };
        match (kind, twin) {
            (Kind::Duplicates | Kind::NearlyParallel, Some(twin)) => {
                copy(twin, 1.0, if kind == Kind::Duplicates { 0.0 } else { 1e-4 });
                (z[i], slack[i]) = (z[twin], slack[twin]);
            }
            (Kind::NoInterior | Kind::Thin, Some(twin)) if twin < active => {
                copy(twin, -1.0, 0.0);
                (z[i], slack[i]) = (0.0, if kind == Kind::Thin { 1e-3 } else { 0.0 });
            }
            (Kind::ZeroRows, Some(twin)) if i >= active => {
                copy(twin, 0.0, 0.0);
                slack[i] = [0.0, 1.0, -7e-18][i % 3];
            }
            (Kind::FarBounds, Some(_)) if i >= active => {
                slack[i] = [1e8, 1e20, 1e30, f64::INFINITY][rng.usize(..4)]
            }
            (Kind::WeaklyActive, _) if i < active && i % 2 == 1 => z[i] = 0.0,
            (Kind::Elastic, _) if i % 2 == 0 => {
                rho[i] = 1.5 + rng.f64();
                if i >= active && rng.u8(..3) == 0 {
                    (z[i], slack[i]) = (rho[i], -slack[i]);
                }
            }
            _ => {}
        }
    }
    let terms = [symmetric_times(&Q, &x), transposed_times(&A, &y, n), transposed_times(&G, &z, n)];
    let q = (0..n).map(|j| -terms.iter().map(|term| term[j]).sum::<f64>()).collect();
    let b = A.chunks(n).map(|row| dot(row, &x)).collect();
    let h = G.chunks(n).zip(slack).map(|(row, slack)| dot(row, &x) + slack).collect();
    ([Q, q, A, b, G, h, if kind == Kind::Elastic { rho } else { Vec::new() }], x)
}

impl Problems {
    pub fn plant(shape: Shape, count: usize, kind: Kind, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut all = Self { shape, count, arrays: Default::default(), planted: Vec::new() };
        for _ in 0..count {
            let (arrays, x) = plant_one(&mut rng, shape, kind);
            for (all, one) in all.arrays.iter_mut().zip(arrays) {
                all.extend(one);
            }
            all.planted.extend(x);
        }
        all
    }

    pub fn to<T: Real>(&self) -> Problems<T> {
        let arrays = self.arrays.each_ref().map(|values| narrow(values));
        Problems { shape: self.shape, count: self.count, arrays, planted: self.planted.clone() }
    }

    /// The worst of the relative primal, dual and complementarity errors of one answer.
    pub fn kkt_error(&self, problem: usize, x: &[f64], y: &[f64], z: &[f64]) -> f64 {
        let n = self.shape.variables;
        let [Q, q, A, b, G, h, rho] = self.problem(problem);
        let terms = [symmetric_times(Q, x), q.to_vec(), transposed_times(A, y, n), transposed_times(G, z, n)];
        // Planted problems have sizes near 1, which stands in where x or the dual terms vanish.
        let dual_size = terms.iter().map(|term| norm(term)).fold(1.0, f64::max);
        let mut errors: Vec<f64> =
            (0..n).map(|j| terms.iter().map(|term| term[j]).sum::<f64>() / dual_size).collect();
        let relative =
            |row: &[f64], d: f64| (dot(row, x) - d) / (d.abs() + norm(row) * norm(x).max(1.0)).max(1e-6);
        errors.extend(A.chunks(n).zip(b).map(|(row, &b)| relative(row, b)));
        for (i, row) in G.chunks(n).enumerate() {
            let (excess, force) = (relative(row, h[i].min(1e30)), norm(row) / dual_size);
            let spare = rho.get(i).map_or(f64::INFINITY, |rho| (rho - z[i]) * force);
            errors.extend([
                (-excess).min(z[i] * force).max(0.0),
                excess.min(spare).max(0.0),
                z[i].min(0.0),
                spare.min(0.0),
            ]);
        }
        norm(&errors)
    }

    pub fn errors<T: Real>(&self, solution: &Solution<T>) -> Vec<f64> {
        let part = |values: &[T], problem: usize| {
            wide(&values[problem * (values.len() / self.count)..][..values.len() / self.count])
        };
        (0..self.count)
            .map(|k| self.kkt_error(k, &part(&solution.x, k), &part(&solution.y, k), &part(&solution.z, k)))
            .collect()
    }

    /// Every problem is marked solved, and is.
    #[track_caller]
    pub fn assert_solved<T: Real>(&self, solution: &Solution<T>) {
        for (problem, error) in self.errors(solution).into_iter().enumerate() {
            let status = solution.status[problem];
            let right = status == Status::Solved && error < 10.0 * T::DEFAULT_TOLERANCE;
            assert!(
                right,
                "problem {problem} of {} on {:?}: {status}, error {error:e}",
                self.shape, solution.report
            );
        }
    }
}

impl<T: Real> Problems<T> {
    pub fn builder(&self) -> BatchBuilder<'_, T> {
        let [Q, q, A, b, G, h, rho] = &self.arrays;
        let builder = Batch::builder(self.shape, self.count).cost(Q, q).equalities(A, b).inequalities(G, h);
        if rho.is_empty() { builder } else { builder.penalties(rho) }
    }

    pub fn batch(&self) -> Batch<'_, T> {
        self.builder().build().unwrap()
    }

    /// One problem's arrays, shared or not.
    pub fn problem(&self, problem: usize) -> [&[T]; 7] {
        std::array::from_fn(|index| {
            let (values, len) = (&self.arrays[index], self.shape.len(ARRAYS[index]));
            if values.len() <= len { &values[..] } else { &values[problem * len..][..len] }
        })
    }

    pub fn array_mut(&mut self, array: Array, problem: usize) -> &mut [T] {
        let len = self.shape.len(array);
        &mut self.arrays[array as usize][problem * len..][..len]
    }

    /// The batch of these problems, in this order.
    pub fn select(&self, order: &[usize]) -> Self {
        let arrays = std::array::from_fn(|index| {
            order.iter().flat_map(|&k| self.problem(k)[index]).copied().collect()
        });
        Self { shape: self.shape, count: order.len(), arrays, planted: Vec::new() }
    }
}
