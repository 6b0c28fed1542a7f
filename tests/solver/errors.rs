//! Bad arguments are errors that say what is wrong, and the async calls match the blocking ones.

use wgqp::{Array, Backend, Batch, Cotangents, Error, Point, Settings, Shape, Solver, Tangents};

use crate::{
    CPU, TINY, everywhere,
    planted::{Kind, Problems},
};

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: Result<T, Error>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}

#[test]
fn a_wrong_length_names_the_array_and_the_sizes() {
    let mut problems = Problems::plant(TINY, 3, Kind::Plain, 1);
    assert_says(problems.builder().warm_start(Point::new(&[0.0; 5])).build(), &["`x`", "5", "4"]);
    problems.arrays[Array::G as usize].pop();
    assert_says(problems.builder().build(), &["`G`", "95", "32", "3 problems"]);
    assert_says(Batch::<f32>::builder(Shape::new(0, 0, 0), 1).build(), &["variable"]);
    assert_says(Batch::<f32>::builder(Shape::new(usize::MAX, usize::MAX, 1), usize::MAX).build(), &["`Q`"]);
}

#[test]
fn invalid_settings_are_named() {
    everywhere(|solver, shape| {
        let problems = Problems::plant(shape, 3, Kind::Plain, 1).to::<f32>();
        let (batch, none) = (problems.batch(), Cotangents::new());
        assert_says(solver.solve(&batch, &Settings::new().tolerance(f64::NAN)), &["tolerance"]);
        assert_says(solver.solve(&batch, &Settings::new().max_iterations(0)), &["max_iterations"]);
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        assert_says(solver.backward(&batch, Point::new(&solution.x), &none, 0.0), &["multipliers"]);
        assert_says(solver.backward(&batch, &solution, &none, -1.0), &["kappa"]);
        assert_says(solver.backward(&batch, &solution, &none.directions(0), 0.0), &["directions"]);
        assert_says(solver.backward(&batch, &solution, &none.x(&[1.0; 5]), 0.0), &["grad_x", "5"]);
        assert_says(
            solver.jvp(&batch, &solution, &Tangents::new().with(Array::h, &[1.0]), 0.0),
            &["tangent of h"],
        );
    });
    assert_says(Solver::builder().backend(Backend::Cpu).threads(0).build(), &["threads"]);
}

#[test]
fn limits_and_a_lack_of_memory_are_errors() {
    let zeros = vec![0.0_f32; 513 * 513];
    let wide = |n: usize, count| {
        Batch::builder(Shape::new(n, 0, 0), count).cost(&zeros[..n * n], &zeros[..n]).build().unwrap()
    };
    assert_says(CPU.solve(&wide(513, 1), &Settings::new()), &["513", "512"]);
    everywhere(|solver, _| {
        assert!(matches!(solver.solve(&wide(2, 1 << 60), &Settings::new()), Err(Error::OutOfMemory(_))))
    });
    #[cfg(feature = "_gpu")]
    {
        assert_says(
            crate::on_gpu(wgqp::Layout::Auto).solve(&wide(129, 1), &Settings::new()),
            &["129", "128"],
        );
        assert_says(
            crate::on_gpu(wgqp::Layout::Thread).solve(&wide(13, 1), &Settings::new()),
            &["thread layout", "13"],
        );
        let double = Problems::plant(TINY, 1, Kind::Plain, 1);
        assert_says(crate::on_gpu(wgqp::Layout::Auto).solve(&double.batch(), &Settings::new()), &["f32"]);
    }
}

#[cfg(feature = "_gpu")]
#[test]
fn a_lost_device_is_an_error() {
    let solver = Solver::builder().backend(Backend::Gpu).build().unwrap();
    let problems = Problems::plant(Shape::new(1, 0, 1), 3, Kind::Plain, 1).to::<f32>();
    solver.solve(&problems.batch(), &Settings::new()).unwrap();
    solver.gpu().unwrap().device().destroy();
    for _ in 0..2 {
        assert!(matches!(solver.solve(&problems.batch(), &Settings::new()), Err(Error::Device(_))));
    }
}

#[cfg(feature = "_gpu")]
#[test]
fn auto_takes_the_gpu_only_if_it_is_hardware() {
    let problems = Problems::plant(TINY, 3, Kind::Plain, 1);
    let solver = Solver::builder().gpu(crate::GPU.clone()).build().unwrap();
    let software = crate::GPU.device().adapter_info().device_type == wgqp::gpu::wgpu::DeviceType::Cpu;
    let single = solver.solve(&problems.to::<f32>().batch(), &Settings::new()).unwrap();
    assert_eq!(single.report.backend, if software { Backend::Cpu } else { Backend::Gpu });
    assert_eq!(solver.solve(&problems.batch(), &Settings::new()).unwrap().report.backend, Backend::Cpu);
}

#[test]
fn async_calls_can_be_sent_and_give_the_same_answers() {
    fn finish<T>(future: impl Future<Output = Result<T, Error>> + Send) -> T {
        pollster::block_on(future).unwrap()
    }
    everywhere(|solver, shape| {
        let (problems, ones) = (Problems::plant(shape, 9, Kind::Plain, 1), vec![1.0; shape.variables]);
        let single = problems.to::<f32>();
        let (batch, seeds, tangents) =
            (single.batch(), Cotangents::new().x(&ones), Tangents::new().with(Array::q, &ones));
        let solution = finish(solver.solve_async(&batch, &Settings::new()));
        problems.assert_solved(&solution);
        assert_eq!(solution, solver.solve(&batch, &Settings::new()).unwrap());
        let blocking = solver.backward(&batch, &solution, &seeds, 1e-2).unwrap();
        assert_eq!(
            finish(solver.backward_async(&batch, &solution, &seeds, 1e-2))[Array::G],
            blocking[Array::G]
        );
        assert_eq!(finish(solver.jvp_async(&batch, &solution, &tangents, 1e-2)).x, blocking[Array::q]);
    });
}
