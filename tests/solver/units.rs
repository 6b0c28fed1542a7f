//! Changes of units, and that those by powers of two change no status.

use fastrand::Rng;
use wgqp::{Array, Cotangents, Settings, Shape, Solver, Status};

use crate::{
    everywhere,
    planted::{Kind, Problems, narrow},
    statuses::{pinched, unbounded},
};

/// What one problem's cost, each column and each row, equalities first, are multiplied by.
pub struct Units {
    pub cost: f64,
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
}

impl Units {
    pub fn draw(shape: Shape, cost: f64, mut unit: impl FnMut() -> f64) -> Self {
        let columns = (0..shape.variables).map(|_| unit()).collect();
        Self { cost, columns, rows: (0..shape.equalities + shape.inequalities).map(|_| unit()).collect() }
    }

    /// What the entry `at` of `array` is multiplied by.
    pub fn factor(&self, shape: Shape, array: Array, at: usize) -> f64 {
        let (n, columns, (equal, unequal)) =
            (shape.variables, &self.columns, self.rows.split_at(shape.equalities));
        match array {
            Array::Q => self.cost * columns[at / n] * columns[at % n],
            Array::q => self.cost * columns[at],
            Array::A => equal[at / n] * columns[at % n],
            Array::b => equal[at],
            Array::G => unequal[at / n] * columns[at % n],
            Array::h => unequal[at],
            _ => self.cost / unequal[at],
        }
    }
}

/// `problems`, each in its own `units`.
pub fn converted(problems: &Problems, units: &[Units]) -> Problems {
    let (mut changed, shape) = (problems.clone(), problems.shape);
    for (&array, values) in crate::planted::ARRAYS.iter().zip(&mut changed.arrays) {
        for (at, value) in values.iter_mut().enumerate() {
            *value *= units[at / shape.len(array)].factor(shape, array, at % shape.len(array));
        }
    }
    changed
}

/// The statuses of the solve, and of the gradient of the sum of `x` at three kappas, in other units.
fn statuses(solver: &Solver, problems: &Problems, units: &[Units]) -> [Vec<Status>; 4] {
    let changed = converted(problems, units).to::<f32>();
    let solution = solver.solve(&changed.batch(), &Settings::new()).unwrap();
    let seeds = narrow(&units.iter().flat_map(|units| units.columns.clone()).collect::<Vec<_>>());
    let seeds = Cotangents::new().x(&seeds);
    let [exact, sharp, smooth] = [0.0, 1e-7, 1e-3].map(|kappa| {
        solver.backward(&changed.batch(), &solution, &seeds, kappa * units[0].cost).unwrap().status
    });
    [solution.status, exact, sharp, smooth]
}

#[test]
fn powers_of_two_change_no_status() {
    everywhere(|solver, shape| {
        // A bound of 1e20 is no bound in any units, so `FarBounds` would become other problems.
        let kinds = Kind::ALL.into_iter().filter(|&kind| kind != Kind::FarBounds);
        let mut families: Vec<_> =
            kinds.map(|kind| (format!("{kind:?}"), Problems::plant(shape, 100, kind, 1))).collect();
        // The narrower pinch is at the edge of what can be proved infeasible.
        for margin in [-1e-2, -1e-5] {
            families.push((format!("pinched by {margin}"), pinched(shape, Kind::Plain, margin)));
        }
        families.push(("unbounded".into(), unbounded(shape)));

        let (mut rng, mut solves, mut derivatives) = (Rng::with_seed(2), Vec::new(), Vec::new());
        for (name, problems) in &families {
            let mut in_units = |cost: i32, spread: i32| {
                let mut unit = || 2_f64.powi(rng.i32(-spread..=spread));
                let units = (0..problems.count).map(|_| Units::draw(shape, 2_f64.powi(cost), &mut unit));
                statuses(solver, problems, &units.collect::<Vec<_>>())
            };
            let original = in_units(0, 0);
            for cost in [-13, 10] {
                // Units that are further apart make some entries rounding noise beside others.
                let changed = in_units(cost, 9);
                // Whether a gradient that has diverged still fits `f32` does depend on the units.
                let diverged =
                    |status| if status == Status::NumericalError { Status::Inaccurate } else { status };
                let differ = |part: usize| {
                    let pairs = original[part].iter().zip(&changed[part]);
                    pairs
                        .filter(|&(&a, &b)| if part == 0 { a != b } else { diverged(a) != diverged(b) })
                        .count()
                };
                assert_eq!([0, 1, 2, 3].map(differ), [0; 4], "{name}, {shape}, cost times 2^{cost}");
            }
            let [solve, _, sharp, _] = original;
            derivatives.extend(
                sharp.iter().zip(&solve).filter(|pair| *pair.1 == Status::Solved).map(|pair| *pair.0),
            );
            solves.extend(solve);
        }
        assert!([Status::Solved, Status::Infeasible, Status::Unbounded].iter().all(|s| solves.contains(s)));
        assert!([Status::Solved, Status::Inaccurate].iter().all(|status| derivatives.contains(status)));
    });
}
