//! The exact minimiser of a strictly convex problem with hard rows, and how far rounding its data could move
//! it. It shares nothing with the solver: it inverts the KKT matrix of a set of active rows, in `f64`.
#![allow(non_snake_case)]

use crate::planted::{dot, norm};

/// A relative change of 30 rounding errors of `f32`.
const NOISE: f64 = 30.0 * f32::EPSILON as f64 / 2.0;

/// Minimise `½ x'Qx + q'x`, with `C x = d` on the first `equalities` rows and `C x <= d` on the rest.
pub struct Problem {
    pub Q: Vec<f64>,
    pub q: Vec<f64>,
    pub C: Vec<f64>,
    pub d: Vec<f64>,
    pub equalities: usize,
}

pub struct Minimiser {
    pub x: Vec<f64>,
    /// The most that an entry of `x` moves if each datum changes by [`NOISE`].
    pub movement: f64,
}

impl Problem {
    /// `active` is a guess, which is mended a row at a time. `None` unless the signs come to confirm it.
    pub fn minimiser(&self, mut active: Vec<usize>) -> Option<Minimiser> {
        let n = self.q.len();
        for _ in 0..4 * self.d.len() {
            let (point, bound) = self.kkt_point(&active)?;
            let (x, z) = point.split_at(n);
            if let Some(pulling) = (self.equalities..active.len()).find(|&k| z[k] < 0.0) {
                active.remove(pulling);
            } else if let Some(violated) = (0..self.d.len()).find(|&i| self.is_violated(i, x)) {
                active.push(violated);
            } else {
                // The noise could release a row whose multiplier is within it.
                let firm = (0..active.len()).filter(|&k| k < self.equalities || z[k] > NOISE * bound[n + k]);
                let (_, released) = self.kkt_point(&firm.map(|k| active[k]).collect::<Vec<_>>())?;
                let movement = NOISE * norm(&bound[..n]).max(norm(&released[..n]));
                return Some(Minimiser { x: x.to_vec(), movement });
            }
        }
        None
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.C[i * self.q.len()..][..self.q.len()]
    }

    fn is_violated(&self, i: usize, x: &[f64]) -> bool {
        dot(self.row(i), x) - self.d[i] > 1e-9 * (magnitude(self.row(i), x) + self.d[i].abs()) + 1e-13
    }

    /// `x` and the multipliers with the rows `active` tight, and Skeel's bound on the change in each for a
    /// relative change of 1 in every datum.
    fn kkt_point(&self, active: &[usize]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (n, size) = (self.q.len(), self.q.len() + active.len());
        if active.len() > n {
            return None;
        }
        let entry = |i: usize, j: usize| match (i.checked_sub(n), j.checked_sub(n)) {
            (None, None) => self.Q[i * n + j],
            (Some(k), None) => self.row(active[k])[j],
            (None, Some(k)) => self.row(active[k])[i],
            _ => 0.0,
        };
        let K: Vec<Vec<f64>> = (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect();
        let right: Vec<f64> = self.q.iter().map(|q| -q).chain(active.iter().map(|&i| self.d[i])).collect();
        let (inverse, mut point) = (invert(K.clone())?, vec![0.0; size]);
        for _ in 0..4 {
            let residual: Vec<f64> =
                K.iter().zip(&right).map(|(row, right)| right - dot(row, &point)).collect();
            point.iter_mut().zip(&inverse).for_each(|(value, row)| *value += dot(row, &residual));
        }
        let terms: Vec<f64> =
            K.iter().zip(&right).map(|(row, right)| magnitude(row, &point) + right.abs()).collect();
        Some((point, inverse.iter().map(|row| magnitude(row, &terms)).collect()))
    }
}

/// `|a|'|b|`.
fn magnitude(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

/// By Gauss-Jordan elimination with row exchanges. `None` for a singular matrix.
fn invert(mut rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let size = rows.len();
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|j| f64::from(i == j)));
    }
    for j in 0..size {
        let largest = (j..size).max_by(|&a, &b| rows[a][j].abs().total_cmp(&rows[b][j].abs()))?;
        rows.swap(j, largest);
        let pivot = Some(rows[j][j]).filter(|pivot| pivot.is_normal())?;
        let unit: Vec<f64> = rows[j].iter().map(|entry| entry / pivot).collect();
        for row in &mut rows {
            let share = row[j];
            row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= share * unit);
        }
        rows[j] = unit;
    }
    Some(rows.into_iter().map(|mut row| row.split_off(size)).collect())
}

/// The projection of (2, 2, -1) on `x0 + x1 = 2`, `x0 <= ½`, `x2 <= 0`, from a guess that is wrong twice.
#[test]
fn the_oracle_mends_its_guess() {
    let problem = Problem {
        Q: vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        q: vec![-2.0, -2.0, 1.0],
        C: vec![1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0],
        d: vec![2.0, 0.5, 0.0],
        equalities: 1,
    };
    let found = problem.minimiser(vec![0, 2]).unwrap();
    assert_eq!(found.x, [0.5, 1.5, -1.0]);
    // x1 comes from the two rows, whose terms sum to 4 and to 1.
    assert!((found.movement / NOISE - 5.0).abs() < 1e-9);
}
