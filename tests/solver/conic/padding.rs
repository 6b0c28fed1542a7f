//! Rows and cones that are off, which the CPU leaves out.

use wgqp::{Array, Settings, Shape, Status};

use super::{Conic, Flavour, solve};
use crate::CPU;

const SHAPE: Shape = Shape::new(5, 1, 42);
const CONES: &[usize] = &[3; 6];

/// Problems with anything from none to all of their rows and cones on.
fn padded() -> Conic {
    let mut problems = Conic::draw(SHAPE, CONES, &[Flavour::Mixed, Flavour::Soft], 150);
    let mut rng = fastrand::Rng::with_seed(2);
    for k in 0..problems.count {
        let share = [rng.f64(), 0.0, 1.0][(k % 20).saturating_sub(17)];
        for head in (0..24).chain((24..42).step_by(3)).filter(|_| rng.f64() < share) {
            problems.array_mut(Array::h, k)[head] = [f64::INFINITY, 1e25][k % 2];
        }
    }
    problems
}

#[test]
fn answers_come_back_to_their_own_rows() {
    let mut problems = padded();
    let cold = solve(&CPU, &problems);
    for (at, &bound) in
        problems.arrays[Array::h as usize].iter().enumerate().filter(|(_, bound)| **bound > 1e20)
    {
        assert_eq!([cold.s[at], cold.z[at], cold.t[at]], [(bound as f32).min(f32::MAX), 0.0, 0.0]);
    }
    problems.arrays[Array::h as usize]
        .iter_mut()
        .filter(|bound| **bound > 1e20)
        .for_each(|bound| *bound = f64::INFINITY);
    problems.assert_solved(&cold);

    let warm = CPU
        .solve(&problems.to::<f32>().builder().warm_start(&cold).build().unwrap(), &Settings::new())
        .unwrap();
    assert!(warm.all_solved() && warm.iterations.iter().sum::<u32>() < 30);
}

#[test]
fn a_problem_has_the_same_bits_alone() {
    let problems = padded();
    let all = solve(&CPU, &problems);
    for k in 0..60 {
        let alone =
            solve(&CPU, &Conic { count: 1, arrays: problems.problem(k).map(Vec::from), ..problems.clone() });
        assert_eq!(
            [&alone.x[..], &alone.z, &alone.s],
            [&all.x[5 * k..][..5], &all.z[42 * k..][..42], &all.s[42 * k..][..42]]
        );
    }
}

#[test]
fn a_row_that_is_off_may_hold_anything() {
    super::everywhere(|solver, shape, cones| {
        let (mut problems, n) = (Conic::draw(shape, cones, &[Flavour::Mixed], 6), shape.variables);
        // The first row is off, and the last cone; in every other problem, so are the rest.
        let (p, last) = (shape.inequalities, shape.inequalities - cones[cones.len() - 1]);
        for k in 0..problems.count {
            let h = problems.array_mut(Array::h, k);
            (h[0], h[last]) = (f64::INFINITY, f64::INFINITY);
            h[..if k % 2 == 0 { p } else { 0 }].fill(f64::INFINITY);
        }
        let clean = solve(solver, &problems);
        for k in 0..problems.count {
            for i in [0].into_iter().chain(last..p) {
                problems.array_mut(Array::G, k)[i * n..][..n].fill(f64::NAN);
                problems.array_mut(Array::rho, k)[i] = -1.0;
                problems.array_mut(Array::compliance_G, k)[i] = f64::NAN;
            }
            problems.array_mut(Array::h, k)[last + 1..].fill(f64::NAN);
        }
        assert!(clean.all_solved() && solve(solver, &problems) == clean, "{:?}", clean.report);

        problems.array_mut(Array::h, 0)[0] = f64::NAN;
        let faulty = solve(solver, &problems);
        assert!(faulty.status[0] == Status::InvalidInput && faulty.s[..p].iter().all(|&slack| slack == 0.0));
    });
}
