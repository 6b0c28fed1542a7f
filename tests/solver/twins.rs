//! The method is written twice. The CPU's and the shaders' must take the same steps, and not only reach the same answers.
//!
//! Rounding alone parts them, by more as the Newton matrix's condition grows. So the yardstick is how far the CPU
//! parts from itself when the rows change in their last bit.

use wgqp::{Array, Settings, Solution};

use crate::{
    CPU, everywhere,
    planted::{Kind, Problems, norm, wide},
};

const COUNT: usize = 200;

/// The relative distance between two solutions' `x`, that half of the problems are within and that nine in ten are.
fn apart(ours: &Solution<f32>, theirs: &Solution<f32>) -> [f64; 2] {
    let (ours, theirs, n) = (wide(&ours.x), wide(&theirs.x), ours.x.len() / COUNT);
    let distance =
        |(a, b): (&[f64], &[f64])| norm(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b))) / norm(b);
    let mut distances: Vec<f64> = ours.chunks(n).zip(theirs.chunks(n)).map(distance).collect();
    distances.sort_by(f64::total_cmp);
    [distances[COUNT / 2], distances[COUNT * 9 / 10]]
}

#[test]
fn the_cpu_and_the_shaders_have_the_same_iterates_and_iteration_counts() {
    everywhere(|solver, shape| {
        for kind in [Kind::Plain, Kind::Elastic, Kind::Linear, Kind::FarBounds] {
            let problems = Problems::plant(shape, COUNT, kind, 5).to::<f32>();
            let mut nudged = problems.clone();
            for array in [Array::A, Array::G] {
                nudged.arrays[array as usize].iter_mut().for_each(|entry| *entry *= 1.0 + f32::EPSILON);
            }
            let after = |most: u32| {
                [(solver, &problems), (&CPU, &nudged), (&CPU, &problems)].map(|(solver, problems)| {
                    solver.solve(&problems.batch(), &Settings::new().max_iterations(most)).unwrap()
                })
            };
            for most in [1, 2, 3] {
                let [twin, nudged, cpu] = after(most);
                let (found, by_rounding) = (apart(&twin, &cpu), apart(&nudged, &cpu));
                println!(
                    "{kind:?}, {shape}, {most} iterations: {found:?} apart, and {by_rounding:?} by rounding"
                );
                assert!(found.iter().zip(by_rounding).all(|(&found, by_rounding)| found < 5.0 * by_rounding));
            }
            let [twin, nudged, cpu] = after(60).map(|solution| solution.iterations);
            let [found, by_rounding] =
                [twin, nudged].map(|counts| counts.iter().zip(&cpu).filter(|(a, b)| a != b).count());
            println!("{kind:?}, {shape}: {found} counts differ, and {by_rounding} by rounding");
            assert!(found <= by_rounding + COUNT / 6);
        }
    });
}
