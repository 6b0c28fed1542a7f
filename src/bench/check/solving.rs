//! Solves and differentiates planted problems.

use super::{
    Findings,
    planted::{Family, Planted},
};
use crate::{Array, Batch, Cotangents, Error, Point, Settings, Solution, Solver, Status, Tangents};

/// What `x` is allowed, and the multipliers and the derivatives, as a share of their size.
const OF_X: f64 = 1e-3;
const OF_THE_REST: f64 = 1e-2;
/// Each problem has two directions, which are these multiples of its planted one.
const DIRECTIONS: [f64; 2] = [1.0, -0.5];

pub(super) fn check(solver: &Solver, family: Family, findings: &mut Findings) -> Result<(), Error> {
    // Both counts leave the last subgroup and the last workgroup part empty.
    let (exact, smooth, settings) =
        (Planted::new(family, 131, 0.0), Planted::new(family, 37, 0.05), Settings::new());
    let mut solve = |what: &str, batch: &Batch<'_, f32>| {
        let found = solver.solve(batch, &settings)?;
        findings.compare(&format!("x, {what}"), &found.status, &found.x, &exact.point[0], OF_X);
        findings.compare(&format!("z, {what}"), &found.status, &found.z, &exact.point[2], OF_THE_REST);
        Ok::<_, Error>(found)
    };
    let cold = solve("cold", &exact.batch()?)?;
    let nearby: Vec<f32> = cold.x.iter().map(|x| x * 1.01).collect();
    solve("warm", &exact.builder().warm_start(Point::new(&nearby).y(&cold.y).z(&cold.z)).build()?)?;
    let again = solve("from the answer", &exact.builder().warm_start(&cold).build()?)?;
    let moved = again
        .iterations
        .iter()
        .zip(&cold.status)
        .filter(|&(&taken, &status)| taken > 0 && status == Status::Solved);
    if moved.count() > exact.count / 10 {
        findings.faults.push("a start from the answer took iterations".into());
    }
    differentiate(solver, &exact, &cold, 0.0, findings)?;

    let solution = solver.solve(&smooth.batch()?, &settings)?;
    let relaxed = solver.relax(&smooth.batch()?, &solution, 0.05)?;
    findings.compare("relaxed x", &relaxed.status, &relaxed.x, &smooth.point[0], OF_X);
    differentiate(solver, &smooth, &solution, 0.05, findings)
}

fn differentiate(
    solver: &Solver,
    planted: &Planted,
    solution: &Solution<f32>,
    kappa: f64,
    findings: &mut Findings,
) -> Result<(), Error> {
    let (batch, count) = (planted.batch()?, planted.count);
    let directed = |values: &[f64], count: usize, sign: f64| -> Vec<f64> {
        let problems = values.chunks((values.len() / count).max(1));
        problems
            .flat_map(|own| {
                DIRECTIONS.iter().flat_map(move |by| own.iter().map(move |value| value * by * sign))
            })
            .collect()
    };
    let seeds = |part: usize, sign| {
        Vec::from_iter(directed(&planted.cotangents[part], count, sign).iter().map(|&value| value as f32))
    };
    let (n, label) = (batch.shape.variables, |what: &str| format!("{what} at kappa {kappa}"));

    let given = [0, 1, 2, 3, 4].map(|part| seeds(part, 1.0));
    let cotangents = (0..).zip(&given).fold(Cotangents::new(), |all, (part, values)| all.with(part, values));
    let found = solver.backward(&batch, solution, &cotangents.directions(DIRECTIONS.len()), kappa)?;
    for (array, expected) in [
        (Array::q, directed(&planted.step[0], count, 1.0)),
        (Array::h, directed(&planted.step[2], count, -1.0)),
        (Array::G, directed(&planted.matrix_gradients(Array::G), count, 1.0)),
    ] {
        findings.compare(
            &label(&format!("gradient of {array}")),
            &found.status,
            &found[array],
            &expected,
            OF_THE_REST,
        );
    }
    // A problem that fell short has a share of the sum that is not known.
    if found.status.iter().all(|&status| status == Status::Solved) {
        let each = planted.matrix_gradients(Array::Q);
        let sum: Vec<f64> = (0..n * n).map(|at| each[at..].iter().step_by(n * n).sum()).collect();
        findings.compare(
            &label("gradient of Q"),
            &[Status::Solved],
            &found[Array::Q],
            &directed(&sum, 1, 1.0),
            OF_THE_REST,
        );
    }

    // The system is symmetric, so these tangents give the same step.
    let given = [1.0, -1.0, -1.0, 1.0, -1.0].into_iter().enumerate().map(|(part, sign)| seeds(part, sign));
    let given: Vec<_> =
        Array::BESIDE_PARTS.into_iter().zip(given).filter(|(_, values)| !values.is_empty()).collect();
    let tangents = given.iter().fold(Tangents::new(), |all, (array, values)| all.with(*array, values));
    let found = solver.jvp(&batch, solution, &tangents.directions(DIRECTIONS.len()), kappa)?;
    findings.compare(
        &label("forward mode"),
        &found.status,
        &found.x,
        &directed(&planted.step[0], count, 1.0),
        OF_THE_REST,
    );
    Ok(())
}
