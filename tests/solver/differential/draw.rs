//! Problems in which awkward structures are mixed at random. Each is built round a solution, a contradiction or a ray.
#![allow(non_snake_case)]

use std::ops::Range;

use fastrand::Rng;
use wgqp::{Shape, Status};

use crate::peer::blocks;

const INF: f64 = f64::INFINITY;

/// What is awkward about one problem, besides its rows.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    pub status: Status,
    /// Whether the entries are eighths, so that every dependence is exact in both precisions.
    pub exact: bool,
    /// The rank of `Q`, before its `ridge`.
    pub rank: usize,
    pub ridge: f64,
    /// The shares of the entries that are zero, and of the rows that are compliant.
    pub sparse: f64,
    pub compliant: f64,
    pub elastic: bool,
    /// How far the solution is from the origin.
    pub shift: f64,
    /// Whether zeros are replaced by rounding noise, and whether variables, rows and cost have units of their own.
    pub noisy: bool,
    pub units: bool,
}

pub struct Problem {
    pub traits: Traits,
    /// Indexed by `Array as usize`: with no noise and no units.
    pub arrays: [Vec<f64>; 11],
    /// The solution that it was built round: `x`, `y`, `z`, `z_lb` and `z_ub`.
    pub point: [Vec<f64>; 5],
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Traits {
    fn draw(rng: &mut Rng, n: usize, single: bool) -> Self {
        let status =
            [Status::Infeasible, Status::Unbounded].get(rng.usize(..10)).copied().unwrap_or(Status::Solved);
        let unbounded = status == Status::Unbounded;
        let rank = [0, rng.usize(..=n), n][rng.usize(..3)];
        let ridge = [0.0, 1.0, 0.5_f64.powi(rng.i32(4..=if single { 14 } else { 24 }))][rng.usize(..3)];
        Self {
            status,
            exact: unbounded || rng.bool(),
            rank,
            ridge: if unbounded { 0.0 } else { ridge },
            sparse: [0.0, 0.3, 0.6][rng.usize(..3)],
            compliant: [0.0, 0.0, 0.3, 1.0][rng.usize(..4)],
            elastic: rng.u8(..4) == 0,
            shift: if rng.u8(..5) == 0 { 2_f64.powi(rng.i32(3..=if single { 6 } else { 12 })) } else { 0.0 },
            noisy: !unbounded && rng.u8(..4) == 0,
            units: rng.u8(..3) == 0,
        }
    }
}

struct Builder<'a> {
    rng: &'a mut Rng,
    traits: Traits,
    /// A direction that nothing resists, with a first entry of 1; or zeros.
    ray: Vec<f64>,
}

impl Builder<'_> {
    fn positive(&mut self) -> f64 {
        if self.traits.exact { f64::from(self.rng.u8(1..=16)) / 8.0 } else { 0.1 + 1.9 * self.rng.f64() }
    }

    fn vector(&mut self, len: usize) -> Vec<f64> {
        let mut entry = || {
            let size = self.positive() * [1.0, -1.0][self.rng.usize(..2)];
            if self.rng.f64() < self.traits.sparse { 0.0 } else { size }
        };
        (0..len).map(|_| entry()).collect()
    }

    /// A row along which the ray does not move.
    fn row(&mut self) -> Vec<f64> {
        let mut row = self.vector(self.ray.len());
        row[0] -= dot(&row, &self.ray);
        row
    }

    fn compliance(&mut self) -> f64 {
        if self.rng.f64() < self.traits.compliant { 0.5_f64.powi(self.rng.i32(0..=10)) } else { 0.0 }
    }

    /// A complementary slack and multiplier for a cone of this size: inside it, at its tip, idle or on its side.
    fn pair(&mut self, size: usize) -> [Vec<f64>; 2] {
        let edge: &[f64] = match size {
            1 => &[1.0],
            2 => &[1.0, 1.0],
            3 => &[0.625, 0.375, 0.5],
            _ => &[0.75, 0.25, 0.5, 0.5],
        };
        let mut side = [edge, &vec![0.0; size - edge.len()]].concat();
        self.rng.shuffle(&mut side[1..]);
        let (zero, push, room) = (vec![0.0; size], self.positive(), self.positive());
        let scaled =
            |head: f64, tail: f64| (0..size).map(|i| side[i] * if i == 0 { head } else { tail }).collect();
        let share = [0.0, 0.5][self.rng.usize(..2)];
        match self.rng.u8(..if size == 1 { 5 } else { 9 }) {
            0 | 1 => [scaled(room, share * room), zero],
            2 | 3 => [zero, scaled(push, share * push)],
            4 => [zero.clone(), zero],
            5 => [scaled(room, room), zero],
            _ => [scaled(room, room), scaled(push, -push)],
        }
    }
}

impl Problem {
    /// If it is to be `single`, every number is one that `f32` holds.
    pub fn draw(rng: &mut Rng, shape: Shape, cones: &[usize], single: bool) -> Self {
        let (n, m, p) = (shape.variables, shape.equalities, shape.inequalities);
        let traits = Traits::draw(rng, n, single);
        let mut build = Builder { rng, traits, ray: vec![0.0; n] };
        if traits.status == Status::Unbounded {
            build.ray = (0..n).map(|j| if j == 0 { 1.0 } else { build.rng.i8(-2..=2).into() }).collect();
        }
        let x: Vec<f64> = build.vector(n).iter().map(|x| x + traits.shift).collect();
        let mut Q: Vec<f64> =
            (0..n * n).map(|at| if at % (n + 1) == 0 { traits.ridge } else { 0.0 }).collect();
        for _ in 0..traits.rank {
            let row = build.row();
            Q.iter_mut().enumerate().for_each(|(at, entry)| *entry += row[at / n] * row[at % n]);
        }

        let (mut C, mut z, mut d, mut compliance) =
            (Vec::<Vec<f64>>::new(), Vec::new(), Vec::new(), Vec::new());
        let mut rho = vec![INF; p];
        let equalities = (0..m).map(|i| i..i + 1);
        let inequalities = blocks(p, cones).into_iter().map(|rows| m + rows.start..m + rows.end);
        for rows in equalities.chain(inequalities) {
            let head = rows.start;
            let [mut slack, mut force] =
                if head < m { [vec![0.0], build.vector(1)] } else { build.pair(rows.len()) };
            if head >= m && traits.elastic && build.rng.bool() {
                let violated = force[0] > 0.0 && build.rng.bool();
                rho[head - m] = force[0] + if violated { 0.0 } else { build.positive() };
                slack[0] -= if violated { build.positive() } else { 0.0 };
            }
            let (give, off) = (build.compliance(), head >= m && build.rng.u8(..12) == 0);
            for i in rows.clone() {
                // Some rows repeat an earlier one, or oppose it.
                let mut row = match build.rng.u8(..10) {
                    0 if i > 0 => {
                        let by = [1.0, 2.0, -1.0]
                            [build.rng.usize(..if traits.status == Status::Unbounded { 2 } else { 3 })];
                        C[build.rng.usize(..i)].iter().map(|entry| by * entry).collect()
                    }
                    _ => build.row(),
                };
                row[0] -= dot(&row, &build.ray)
                    + if i == head && head >= m && build.rng.bool() { build.ray[0] } else { 0.0 };
                let give =
                    if i > head && give > 0.0 && build.rng.u8(..4) == 0 { build.compliance() } else { give };
                force[i - head] *= f64::from(!off);
                d.push(if off { INF } else { dot(&row, &x) + slack[i - head] - give * force[i - head] });
                C.push(row);
                z.push(force[i - head]);
                compliance.push(give);
            }
        }

        // Rounding leaves a singular cost a slope or a bend, which must not decide the status.
        let boxed = (!traits.exact || traits.noisy) && traits.ridge < 1e-3;
        let unbounded_share = if boxed { 0.0 } else { [0.3, 1.0][build.rng.usize(..2)] };
        let [[lb, z_lb], [ub, z_ub]]: [[Vec<f64>; 2]; 2] = [-1.0, 1.0].map(|side| {
            let mut bound = |j: usize| {
                let [slack, force] = build.pair(1);
                let absent = build.rng.f64() < unbounded_share || side * build.ray[j] > 0.0;
                if absent { (side * INF, 0.0) } else { (x[j] + side * slack[0], force[0]) }
            };
            let (bounds, forces) = (0..n).map(&mut bound).unzip();
            [bounds, forces]
        });
        let pushed = |j: usize| C.iter().zip(&z).map(|(row, z)| row[j] * z).sum::<f64>() + z_ub[j] - z_lb[j];
        let mut q: Vec<f64> = (0..n).map(|j| -dot(&Q[j * n..][..n], &x) - pushed(j)).collect();
        q[0] -= build.ray[0] * (dot(&q, &build.ray) + build.positive());

        let mut arrays = [
            Q,
            q,
            C[..m].concat(),
            d[..m].to_vec(),
            C[m..].concat(),
            d[m..].to_vec(),
            rho,
            lb,
            ub,
            compliance[..m].to_vec(),
            compliance[m..].to_vec(),
        ];
        if traits.status == Status::Infeasible {
            contradict(&mut build, &mut arrays, &blocks(p, cones), &x);
        }
        if single {
            arrays.iter_mut().flatten().for_each(|value| *value = f64::from(*value as f32));
        }
        Self { traits, arrays, point: [x, z[..m].to_vec(), z[m..].to_vec(), z_lb, z_ub] }
    }
}

/// Makes one constraint contradict a sum of others, or the bounds, by a margin.
fn contradict(build: &mut Builder<'_>, arrays: &mut [Vec<f64>; 11], blocks: &[Range<usize>], x: &[f64]) {
    let [_, _, A, b, G, h, rho, lb, ub, of_A, of_G] = arrays;
    let (n, margin) = (x.len(), 0.5_f64.powi(build.rng.i32(0..=5)));
    let (mut sum, mut bound) = (vec![0.0; n], -margin);
    let mut add = |row: &[f64], d: f64| {
        sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum -= entry);
        bound -= d;
    };
    let chosen = build.rng.usize(..blocks.len());
    for (index, rows) in blocks.iter().enumerate() {
        if h[rows.start].is_finite() && index != chosen && build.rng.u8(..3) == 0 {
            add(&G[rows.start * n..][..n], h[rows.start]);
            (rho[rows.start], of_G[rows.start]) = (INF, 0.0);
        }
    }
    for i in (0..b.len()).filter(|_| build.rng.bool()) {
        add(&A[i * n..][..n], b[i]);
        of_A[i] = 0.0;
    }
    // Bounds take up the rounding of that sum, and keep a weak cost from carrying `x` to where the margin is lost in it.
    let Traits { exact, noisy, ridge, .. } = build.traits;
    for j in (0..n).filter(|_| !exact || noisy || (ridge > 0.0 && ridge < 1e-2)) {
        (lb[j], ub[j]) = (lb[j].max(x[j] - 4.0), ub[j].min(x[j] + 4.0));
    }
    let rows = blocks[chosen].clone();
    h[rows.clone()].iter_mut().filter(|h| h.is_infinite()).for_each(|h| *h = 0.0);
    G[rows.start * n..][..n].copy_from_slice(&sum);
    (h[rows.start], rho[rows.start], of_G[rows.start]) = (bound, INF, 0.0);
}
