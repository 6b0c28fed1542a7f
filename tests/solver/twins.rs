//! The method is written twice. The CPU's and the shaders' must take the same steps, and not only reach the same answers.

use wgqp::{Settings, Solution, Solver};

use crate::{
    CPU, everywhere,
    planted::{Kind, Problems, norm, wide},
};

const COUNT: usize = 200;

#[test]
fn the_cpu_and_the_shaders_have_the_same_iterates_and_iteration_counts() {
    everywhere(|solver, shape| {
        for kind in [Kind::Plain, Kind::Elastic, Kind::Linear, Kind::FarBounds] {
            let problems = Problems::plant(shape, COUNT, kind, 5).to::<f32>();
            let after = |solver: &Solver, most: u32| -> Solution<f32> {
                solver.solve(&problems.batch(), &Settings::new().max_iterations(most)).unwrap()
            };
            for most in [1, 2, 3] {
                let [ours, theirs] = [solver, &CPU].map(|solver| wide(&after(solver, most).x));
                let pairs = ours.chunks(shape.variables).zip(theirs.chunks(shape.variables));
                let apart = |(a, b): (&[f64], &[f64])| {
                    norm(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b))) / norm(b)
                };
                let mut apart: Vec<f64> = pairs.map(apart).collect();
                apart.sort_by(f64::total_cmp);
                // Rounding alone parts them by 1e-7 times the Newton matrix's condition, which is about 1,000.
                let (median, nearly_all) = (apart[COUNT / 2], apart[COUNT * 9 / 10]);
                assert!(
                    median < 4e-4 && nearly_all < 4e-3,
                    "{kind:?}, {shape}, {most}: {median}, {nearly_all}"
                );
            }
            let [ours, theirs] = [solver, &CPU].map(|solver| after(solver, 60).iterations);
            let equal = ours.iter().zip(&theirs).filter(|(a, b)| a == b).count();
            assert!(equal >= COUNT * 4 / 5, "{kind:?}, {shape}: {equal} took equally many iterations");
        }
    });
}
