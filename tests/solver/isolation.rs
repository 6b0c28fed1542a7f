//! A problem's result depends on nothing but the problem.

use fastrand::Rng;
use wgqp::{Array, Backend, Cotangents, Settings, Solver};

use crate::{
    MEDIUM, everywhere,
    planted::{Kind, Problems},
};

/// The bits of everything that a cold solve, a warm one and a backward pass give for each problem.
fn results(solver: &Solver, problems: &Problems<f32>) -> Vec<Vec<u32>> {
    let cold = solver.solve(&problems.batch(), &Settings::new()).unwrap();
    let rough = solver.solve(&problems.batch(), &Settings::new().max_iterations(4)).unwrap();
    let warm =
        solver.solve(&problems.builder().warm_start(&rough).build().unwrap(), &Settings::new()).unwrap();
    let ones = vec![1.0; problems.shape.variables];
    let gradients = solver.backward(&problems.batch(), &cold, &Cotangents::new().x(&ones), 1e-3).unwrap();
    let mut arrays: Vec<&[f32]> = crate::planted::ARRAYS.iter().map(|&array| &gradients[array]).collect();
    for each in [&cold, &warm] {
        arrays.extend(
            [&each.x, &each.y, &each.z, &each.s, &each.t, &each.objective, &each.dual_residual]
                .map(Vec::as_slice),
        );
    }
    let bits = |k: usize| {
        let values = arrays
            .iter()
            .flat_map(|all| &all[k * (all.len() / problems.count)..][..all.len() / problems.count]);
        let counts = [
            cold.iterations[k],
            warm.iterations[k],
            cold.status[k].code().into(),
            gradients.status[k].code().into(),
        ];
        values.map(|value| value.to_bits()).chain(counts).collect()
    };
    (0..problems.count).map(bits).collect()
}

/// Problems of many kinds, so that neighbours differ in sparsity and in iterations.
fn mixture(shape: wgqp::Shape, each: usize) -> Problems<f32> {
    let mut all = Problems::plant(shape, each, Kind::Elastic, 1);
    for &kind in &Kind::ALL[2..] {
        let mut more = Problems::plant(shape, each, kind, 2);
        more.arrays[Array::rho as usize] = vec![f64::INFINITY; each * shape.inequalities];
        all.arrays.iter_mut().zip(more.arrays).for_each(|(all, more)| all.extend(more));
        all.count += each;
    }
    all.to()
}

#[test]
fn shuffling_a_batch_and_spoiling_every_seventh_changes_no_other_bit() {
    everywhere(|solver, shape| {
        let problems = mixture(shape, 23);
        let before = results(solver, &problems);
        let mut order: Vec<usize> = (0..problems.count).collect();
        Rng::with_seed(3).shuffle(&mut order);
        let mut shuffled = problems.select(&order);
        for k in (0..order.len()).step_by(7) {
            let (array, value) =
                [(Array::G, f32::NAN), (Array::Q, -1e6), (Array::h, -1e9), (Array::q, 3e38)][k % 4];
            shuffled.array_mut(array, k)[0] = value;
        }
        for (k, after) in results(solver, &shuffled).iter().enumerate() {
            assert_eq!(*after == before[order[k]], k % 7 != 0, "problem {} at {k}, {shape}", order[k]);
        }
        assert_eq!(results(solver, &problems.select(&[5]))[0], before[5]);
    });
}

#[test]
fn the_thread_count_changes_no_bit() {
    let problems = mixture(MEDIUM, 100);
    let mut shared = problems.clone();
    shared.arrays[Array::Q as usize].truncate(MEDIUM.len(Array::Q));
    let [one, three] = [1, 3].map(|threads| {
        let solver = Solver::builder().backend(Backend::Cpu).threads(threads).build().unwrap();
        let solution = solver.solve(&shared.batch(), &Settings::new()).unwrap();
        let sums =
            solver.backward(&shared.batch(), &solution, &Cotangents::new().x(&[1.0; 12]), 1e-3).unwrap();
        (results(&solver, &problems), sums[Array::Q].to_vec())
    });
    assert!(one == three);
}

/// The CPU skips the blocks that are zero in all of a group's problems, wherever those then move.
#[test]
fn zero_blocks_that_differ_between_neighbours_change_no_bit() {
    let (shape, count) = (wgqp::Shape::new(15, 0, 40), 320);
    let mut problems = Problems::plant(shape, count, Kind::Plain, 4);
    for k in 0..count {
        for (at, entry) in problems.array_mut(Array::G, k).iter_mut().enumerate() {
            let first = (k / 16 * 7 + at % 15 / 6 * 11) % 40;
            *entry *= f64::from((first..first + 14).contains(&(at / 15)));
        }
        problems.array_mut(Array::h, k).iter_mut().for_each(|h| *h = 0.1 * h.abs());
    }
    let single = problems.to::<f32>();
    problems.assert_solved(&crate::CPU.solve(&single.batch(), &Settings::new()).unwrap());
    let mut order: Vec<usize> = (0..count).collect();
    Rng::with_seed(5).shuffle(&mut order);
    let (before, after) = (results(&crate::CPU, &single), results(&crate::CPU, &single.select(&order)));
    assert!(order.iter().zip(after).all(|(&k, after)| before[k] == after));
}
