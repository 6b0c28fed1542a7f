//! The variants that hardware gets. Widths over 8 show a missing barrier, which lavapipe's eight
//! lanes in lockstep would hide.

use super::tuned;
use crate::{
    Array, Backend, Cotangents, Gradients, Layout, Settings, Shape, Solution, Solver,
    gpu::{
        Gpu, Operation, Recipe, Role, Schema,
        device::{BufferRanges, Target},
        variant::Variant,
    },
    planted::{Kind, Problems, norm, wide},
};

/// Solves and differentiates, and holds the answers against `f64` ones.
pub(super) fn check(gpu: Gpu, layout: Layout, problems: &Problems) -> (Solution<f32>, Gradients<f32>) {
    fn run<T: crate::Real>(solver: &Solver, problems: &Problems) -> (Solution<T>, Gradients<T>) {
        let narrowed = problems.to::<T>();
        let seeds: Vec<T> =
            (0..3 * problems.shape.variables).map(|at| T::from_f64((at as f64).sin())).collect();
        let solution = solver.solve(&narrowed.batch(), &Settings::new()).unwrap();
        let gradients =
            solver.backward(&narrowed.batch(), &solution, &Cotangents::new().x(&seeds).directions(3), 1e-2);
        (solution, gradients.unwrap())
    }
    let (solution, gradients) = run::<f32>(
        &Solver::builder().second_try(false).backend(Backend::Gpu).gpu(gpu).layout(layout).build().unwrap(),
        problems,
    );
    problems.assert_solved(&solution);
    let (_, expected) =
        run::<f64>(&Solver::builder().second_try(false).backend(Backend::Cpu).build().unwrap(), problems);
    for &array in crate::planted::ARRAYS {
        let off: Vec<f64> =
            wide(&gradients[array]).iter().zip(&expected[array]).map(|(a, b)| a - b).collect();
        assert!(
            norm(&off) <= 3e-3 * norm(&expected[array]),
            "the gradient of {array} is off by {}",
            norm(&off)
        );
    }
    assert_eq!(gradients.status, expected.status);
    (solution, gradients)
}

#[test]
fn every_workgroup_width() {
    let problems = Problems::plant(Shape::new(13, 3, 40), 12, Kind::Elastic, 1);
    let widths = if std::env::var_os("WGQP_TEST_EVERY_LAYOUT").is_some() { 3 } else { 1 };
    for width in [32, 64, 128].into_iter().take(widths) {
        check(tuned(Some(width), None), Layout::Workgroup, &problems);
    }
}

#[test]
fn a_dispatch_for_each_step_changes_no_bit() {
    let problems = Problems::plant(Shape::new(13, 3, 40), 12, Kind::Elastic, 1);
    let [whole, stepped] =
        [None, Some(1)].map(|steps| check(tuned(Some(32), steps), Layout::Workgroup, &problems));
    assert_eq!(whole.1[Array::G], stepped.1[Array::G]);
}

#[test]
fn a_newton_matrix_too_large_for_workgroup_memory() {
    let (shape, mut gpu) = (Shape::new(40, 4, 60), tuned(Some(8), None));
    gpu.target.workgroup_words = 1000;
    assert!(!Variant::choose(&Schema::new(shape), Layout::Auto, gpu.target).unwrap().holds_newton);
    check(gpu, Layout::Auto, &Problems::plant(shape, 2, Kind::Plain, 2));
}

#[test]
fn problems_go_in_waves_where_scratch_memory_is_short() {
    let (problems, mut gpu) =
        (Problems::plant(Shape::new(13, 3, 40), 12, Kind::Elastic, 1), tuned(Some(32), None));
    let (batch, schema) = (problems.to::<f32>(), Schema::new(problems.shape).with(&[Array::rho]));
    let whole =
        Solver::builder().backend(Backend::Gpu).gpu(gpu.clone()).layout(Layout::Workgroup).second_try(false);
    let whole = whole.build().unwrap().solve(&batch.batch(), &Settings::new()).unwrap();

    gpu.target.budget.chunk_bytes =
        15 * Variant::choose(&schema, Layout::Workgroup, gpu.target).unwrap().scratch_bytes(&schema);
    let recipe =
        Recipe { schema, layout: Layout::Workgroup, operations: vec![Operation::Solve], stages: None };
    let plan = pollster::block_on(recipe.build(&gpu, 12, &mut Default::default())).unwrap();
    assert_eq!(plan.wave, 5);
    let [input, output] = [Role::Problems, Role::Solutions]
        .map(|role| gpu.storage("", schema.size(role, 12).unwrap()).unwrap());
    for (k, &array) in (0..12).flat_map(|k| crate::planted::ARRAYS.iter().map(move |array| (k, array))) {
        let start = 4 * schema.range(Role::Problems, array.name(), k, 0).unwrap().start as u64;
        gpu.write(&input, start, batch.batch().view(array).of(k)).unwrap();
    }
    let mut ranges = BufferRanges::default();
    ranges.add("problems", &input);
    ranges.add("solutions", &output);
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    plan.bind_with_own_buffers(ranges).unwrap().record(&[Operation::Solve], &mut encoder).unwrap();
    gpu.queue().submit([encoder.finish()]);
    let words = super::read(&gpu, &output);
    let x = (0..12).flat_map(|k| &words[schema.range(Role::Solutions, "x", k, 0).unwrap()]);
    assert_eq!(x.copied().collect::<Vec<_>>(), whole.x);
}

/// Mesa's AMD compiler spills on teams for the last two, or fails.
#[test]
fn a_team_that_would_spill_gives_way_to_a_workgroup() {
    let target = Target { subgroup: 32, ..Target::new(false, &wgpu::Limits::default()) };
    let layout = |schema| Variant::choose(&schema, Layout::Auto, target).unwrap().layout();
    assert_eq!(layout(Schema::new(Shape::new(32, 0, 64))), Layout::Team);
    assert_eq!(layout(Schema::new(Shape::new(32, 8, 64))), Layout::Workgroup);
    assert_eq!(layout(Schema::new(Shape::new(18, 0, 36)).cones(&[3; 12])), Layout::Workgroup);
}

#[test]
fn a_thread_and_a_team_that_spill_to_workgroup_memory() {
    for (shape, layout) in [(Shape::new(6, 0, 16), Layout::Thread), (Shape::new(8, 0, 20), Layout::Team)] {
        let gpu = tuned(Some(4), None);
        assert!(Variant::choose(&Schema::new(shape), layout, gpu.target).unwrap().spill, "{layout}");
        check(gpu, layout, &Problems::plant(shape, 70, Kind::Plain, 3));
    }
}

#[test]
fn cones_are_carried_from_one_dispatch_to_the_next() {
    let mut problems = Problems::plant(Shape::new(5, 1, 9), 12, Kind::Plain, 1).to::<f32>();
    for k in 0..problems.count {
        problems.array_mut(Array::h, k)[2..].iter_mut().step_by(3).for_each(|head| *head += 2.0);
    }
    let batch = problems.builder().cones(&[3, 3, 1]).build().unwrap();
    let [whole, stepped] = [None, Some(1)].map(|steps| {
        let solver = Solver::builder()
            .second_try(false)
            .backend(Backend::Gpu)
            .gpu(tuned(Some(32), steps))
            .layout(Layout::Workgroup)
            .build()
            .unwrap();
        let solution = solver.solve(&batch, &Settings::new()).unwrap();
        (solver.relax(&batch, &solution, 1e-2).unwrap(), solution)
    });
    assert!(whole.1.all_solved() && whole == stepped);
}
