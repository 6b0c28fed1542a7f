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
fn a_row_that_is_off_must_still_be_valid() {
    let faults = [
        (Array::G, 7, f64::NAN),
        (Array::rho, 1, -1.0),
        (Array::compliance_G, 1, -1.0),
        (Array::h, 25, f64::NAN),
    ];
    let mut problems = Conic::draw(SHAPE, CONES, &[Flavour::Rigid], faults.len() + 1);
    for (k, (array, at, value)) in faults.into_iter().enumerate() {
        problems.array_mut(Array::h, k)[..30].fill(f64::INFINITY);
        problems.array_mut(array, k)[at] = value;
    }
    let solution = solve(&CPU, &problems);
    assert_eq!(solution.status, [&[Status::InvalidInput; 4][..], &[Status::Solved]].concat());
    assert!(solution.s[..4 * 42].iter().all(|&slack| slack == 0.0));
}
