//! Problems that are built round their answers and their derivatives, so that no solver is needed to know either.
//!
//! A point, with each slack times its multiplier equal to `kappa`, is drawn first, and then a step along which those
//! products hold. The data are what makes the point optimal, and the cotangents what makes the step their answer.

#![allow(non_snake_case, reason = "matrices are capitals, as in the maths")]

use fastrand::Rng;

use crate::{
    Array, Batch, BatchBuilder, Error, Shape,
    shape::{PerArray, PerPart},
};

/// What the problems have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Family {
    pub shape: Shape,
    pub cones: &'static [usize],
    /// Whether they have bounds, and elastic and compliant rows.
    pub every_kind: bool,
}

/// A batch whose `Q` is shared.
#[derive(Debug)]
pub(super) struct Planted {
    family: Family,
    pub count: usize,
    arrays: PerArray<Vec<f32>>,
    /// The solution, relaxed to `kappa`.
    pub point: PerPart<Vec<f64>>,
    pub cotangents: PerPart<Vec<f64>>,
    /// The solution of the derivatives' linear system for those cotangents.
    pub step: PerPart<Vec<f64>>,
}

/// A row at the point, and its step. A violation counts as a negative slack.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    s: f64,
    z: f64,
    ds: f64,
    dz: f64,
    rho: Option<f64>,
}

const OFF: Row = Row { s: f64::INFINITY, z: 0.0, ds: 0.0, dz: 0.0, rho: None };

struct Dice {
    rng: Rng,
    kappa: f64,
    /// How many more directions rows may hold, so that those that push stay independent.
    freedom: usize,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Dice {
    fn signed(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| 2.0 * self.rng.f64() - 1.0).collect()
    }

    fn size(&mut self) -> f64 {
        0.4 + self.rng.f64()
    }

    fn takes(&mut self, directions: usize) -> bool {
        let taken = self.freedom >= directions && self.rng.u8(..3) == 0;
        self.freedom -= usize::from(taken) * directions;
        taken
    }

    fn pair(&mut self, active: bool, product: f64) -> Row {
        let (large, rate) = (self.size(), self.signed(1)[0]);
        let (s, z) = if active { (product / large, large) } else { (large, product / large) };
        Row { s, z, ds: -rate * s, dz: rate * z, rho: None }
    }

    fn hard(&mut self) -> Row {
        let active = self.takes(1);
        self.pair(active, self.kappa)
    }

    /// The second pair is of the violation and the unspent penalty.
    fn elastic(&mut self) -> Row {
        let violated = self.rng.u8(..3) == 0;
        let first = if violated { self.pair(true, self.kappa) } else { self.hard() };
        let Row { s: t, z: u, .. } = self.pair(!violated, self.kappa);
        let rate = self.signed(1)[0];
        let (ds, dz) = (-rate * (first.s * u + t * first.z), rate * first.z * u);
        Row { s: first.s - t, z: first.z, ds, dz, rho: Some(first.z + u) }
    }

    /// Two pairs, along `(1, axis)` and `(1, -axis)`.
    fn cone(&mut self, size: usize) -> Vec<Row> {
        let tip = self.takes(size);
        let boundary = tip || self.takes(1);
        let [a, b] = [boundary, tip].map(|active| self.pair(active, self.kappa / 2.0));
        let (axis, turn) = (self.signed(size - 1), self.signed(size - 1));
        let axis: Vec<_> = axis.iter().map(|entry| entry / dot(&axis, &axis).sqrt()).collect();
        let (s, z) = ((a.s + b.s) / 2.0, a.z + b.z);
        let head = Row { s, z, ds: (a.ds + b.ds) / 2.0, dz: a.dz + b.dz, rho: None };
        let tail = axis.iter().zip(&turn).map(|(along, entry)| {
            let across = entry - along * dot(&axis, &turn);
            Row {
                s: along * (a.s - b.s) / 2.0,
                z: along * (a.z - b.z),
                ds: along * (a.ds - b.ds) / 2.0 - across * s,
                dz: along * (a.dz - b.dz) + across * z,
                rho: None,
            }
        });
        [head].into_iter().chain(tail).collect()
    }

    /// The rows of `A` and of `G`, and the lower and upper bounds, which are off unless the problem is `bounded`.
    fn rows(&mut self, Family { shape, cones, every_kind }: Family, bounded: bool) -> [Vec<Row>; 4] {
        self.freedom = (shape.variables - shape.equalities) * 2 / 3;
        let equalities = (0..shape.equalities).map(|_| self.pair(true, 0.0)).collect();
        let in_cones: Vec<Row> = cones.iter().flat_map(|&size| self.cone(size)).collect();
        let (lower, upper) = (0..shape.variables * usize::from(every_kind))
            .map(|_| match self.rng.u8(..4) {
                0 if bounded => (self.hard(), self.pair(false, self.kappa)),
                1 if bounded => (OFF, self.hard()),
                _ => (OFF, OFF),
            })
            .unzip();
        let singles = (in_cones.len()..shape.inequalities).map(|_| match self.rng.u8(..6) {
            0 => OFF,
            1 | 2 if every_kind => self.elastic(),
            _ => self.hard(),
        });
        [equalities, singles.collect::<Vec<_>>().into_iter().chain(in_cones).collect(), lower, upper]
    }
}

impl Planted {
    pub fn new(family: Family, count: usize, kappa: f64) -> Self {
        let (n, mut dice) =
            (family.shape.variables, Dice { rng: Rng::with_seed(count as u64), kappa, freedom: 0 });
        let root: Vec<_> = (0..n).map(|_| dice.signed(n)).collect();
        let entry = |at: usize| dot(&root[at / n], &root[at % n]) / n as f64 + f64::from(at / n == at % n);
        let Q: Vec<f64> = (0..n * n).map(entry).collect();
        let [point, cotangents, step] = Default::default();
        let mut planted = Self { family, count, arrays: Default::default(), point, cotangents, step };
        planted.push(Array::Q, Q.iter().copied());
        // In every third problem all rows are compliant, which the solver treats in a way of its own.
        (0..count).for_each(|problem| planted.add(&mut dice, &Q, family.every_kind && problem % 3 == 1));
        planted
    }

    fn push(&mut self, array: Array, values: impl IntoIterator<Item = f64>) {
        if self.family.every_kind || !array.is_optional() {
            self.arrays[array as usize].extend(values.into_iter().map(|value| value as f32));
        }
    }

    fn add(&mut self, dice: &mut Dice, Q: &[f64], all_compliant: bool) {
        let n = self.family.shape.variables;
        let (x, dx) = (dice.signed(n), dice.signed(n));
        let [mut q, mut seed] = [&x, &dx].map(|v| Q.chunks(n).map(|row| -dot(row, v)).collect::<Vec<_>>());
        for (part, rows) in (1..).zip(dice.rows(self.family, !all_compliant)) {
            let array = Array::BESIDE_PARTS[part];
            for (i, Row { s, z, ds, dz, rho }) in rows.into_iter().enumerate() {
                let sign = if array == Array::lb { -1.0 } else { 1.0 };
                let (mut row, mut compliance) = ((0..n).map(|j| sign * f64::from(i == j)).collect(), 0.0);
                if matches!(array, Array::b | Array::h) {
                    let compliant = all_compliant || (self.family.every_kind && dice.rng.u8(..4) == 0);
                    // MuJoCo's cones have one compliance for all their rows.
                    (row, compliance) = (dice.signed(n), if compliant { 0.25 } else { 0.0 });
                    let [matrix, of_rows] = if array == Array::b {
                        [Array::A, Array::compliance_A]
                    } else {
                        [Array::G, Array::compliance_G]
                    };
                    self.push(matrix, row.iter().copied());
                    self.push(of_rows, [compliance]);
                    self.push(Array::rho, (array == Array::h).then_some(rho.unwrap_or(f64::INFINITY)));
                }
                self.push(array, [sign * (dot(&row, &x) + s - compliance * z)]);
                self.cotangents[part].push(compliance * dz - ds - dot(&row, &dx));
                self.point[part].push(z);
                self.step[part].push(dz);
                for (j, entry) in row.iter().enumerate() {
                    q[j] -= entry * z;
                    seed[j] -= entry * dz;
                }
            }
        }
        self.push(Array::q, q);
        self.cotangents[0].extend(seed);
        self.point[0].extend(x);
        self.step[0].extend(dx);
    }

    pub fn builder(&self) -> BatchBuilder<'_, f32> {
        let builder = Batch::builder(self.family.shape, self.count).cones(self.family.cones);
        let given = Array::ALL.iter().zip(&self.arrays).filter(|(_, values)| !values.is_empty());
        given.fold(builder, |builder, (&array, values)| builder.with(array, values))
    }

    pub fn batch(&self) -> Result<Batch<'_, f32>, Error> {
        self.builder().build()
    }

    /// Each problem's gradient of `Q`, or of `G`.
    pub fn matrix_gradients(&self, array: Array) -> Vec<f64> {
        let (n, (part, share)) =
            (self.family.shape.variables, if array == Array::Q { (0, 0.5) } else { (2, 1.0) });
        let rows = self.point[part].len() / self.count;
        let entry = |at: usize| {
            let (row, column) = (at / n, at / n / rows * n + at % n);
            share
                * (self.step[part][row] * self.point[0][column]
                    + self.point[part][row] * self.step[0][column])
        };
        (0..self.count * rows * n).map(entry).collect()
    }
}
