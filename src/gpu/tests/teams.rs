//! Teams of each size that the adapter's subgroups hold, and what runs where there can be no team.
//! scripts/matrix repeats these with lavapipe's other sizes of subgroup.

use super::{GPU, limited::limited, tuned, variants::check};
use crate::{
    Backend, Layout, LayoutReason, Settings, Shape, Solver, Status,
    gpu::{Gpu, Plan, Schema, device::Target, variant::Variant},
    planted::{Kind, Problems},
};

/// No size of team divides its variables or its rows.
const SHAPE: Shape = Shape::new(7, 1, 17);

fn solver(gpu: Gpu, layout: Layout) -> Solver {
    Solver::builder().second_try(false).backend(Backend::Gpu).gpu(gpu).layout(layout).build().unwrap()
}

#[test]
fn every_size_of_team_in_a_subgroup_that_is_part_empty() {
    let subgroup = GPU.target.subgroup;
    if let (Ok(bits), true) = (std::env::var("LP_NATIVE_VECTOR_WIDTH"), GPU.target.software) {
        assert_eq!(bits, (32 * subgroup).to_string());
    }
    assert!(subgroup >= 4, "the tests of teams need an adapter with subgroups");
    let problems = Problems::plant(SHAPE, 37, Kind::Elastic, 1);
    for lanes in (1..=subgroup.min(32).ilog2()).map(|power| 1 << power) {
        let gpu = tuned(Some(lanes), None);
        let (all, _) = check(gpu.clone(), Layout::Team, &problems);
        assert_eq!((all.report.layout, all.report.lanes), (Some(Layout::Team), Some(lanes)));

        let alone = problems.select(&[36]).to::<f32>();
        let alone = solver(gpu, Layout::Team).solve(&alone.batch(), &Settings::new()).unwrap();
        assert_eq!(alone.x, all.x[36 * SHAPE.variables..], "{lanes} lanes");
    }
}

#[test]
fn a_team_that_finds_its_subgroup_too_small_gives_no_answer() {
    let mut gpu = GPU.clone();
    gpu.target.lanes = Some(2 * gpu.device().adapter_info().subgroup_max_size as usize);
    // No team is wider than a workgroup, so the widest subgroups cannot be too small.
    let expected = if gpu.target.lanes > Some(64) { Status::Solved } else { Status::NumericalError };
    gpu.target.lanes = gpu.target.lanes.filter(|&lanes| lanes <= 64);
    let problems = Problems::plant(Shape::new(2, 0, 3), 5, Kind::Plain, 1).to::<f32>();
    let solution = solver(gpu, Layout::Team).solve(&problems.batch(), &Settings::new()).unwrap();
    assert_eq!(solution.status, [expected; 5]);
}

#[test]
fn a_device_opened_without_subgroups_gets_another_layout_and_says_why() {
    let (gpu, shape) = (limited(Default::default()), Shape::new(13, 0, 9));
    let problems = Problems::plant(shape, 3, Kind::Plain, 1);
    let expected = (Layout::Workgroup, LayoutReason::NoSubgroups);
    for layout in [Layout::Auto, Layout::Team] {
        let found =
            solver(gpu.clone(), layout).solve(&problems.to::<f32>().batch(), &Settings::new()).unwrap();
        problems.assert_solved(&found);
        assert_eq!(found.report.layout.zip(found.report.layout_reason), Some(expected));
    }
    let plan = Plan::builder(&gpu, Schema::new(shape), 1).build().unwrap();
    assert_eq!((plan.layout(), plan.layout_reason()), expected);
}

#[test]
fn auto_fits_a_team_to_the_shape_and_the_subgroups() {
    let choose = |subgroup, (n, rows)| {
        let target = Target { subgroup, ..Target::new(false, &wgpu::Limits::default()) };
        let variant = Variant::choose(&Schema::new(Shape::new(n, 0, rows)), Layout::Auto, target).unwrap();
        (variant.layout(), variant.reason)
    };
    assert_eq!(choose(32, (3, 4)), (Layout::Thread, LayoutReason::Fastest));
    for shape in [(6, 16), (12, 36), (16, 36), (32, 64)] {
        assert_eq!(choose(32, shape), (Layout::Team, LayoutReason::Fastest), "{shape:?}");
    }
    assert_eq!(choose(0, (6, 16)).1, LayoutReason::NoSubgroups);
    assert_eq!(choose(8, (32, 64)), (Layout::Workgroup, LayoutReason::SmallSubgroups));
    // A team would spill its registers.
    assert_eq!(choose(32, (32, 72)), (Layout::Workgroup, LayoutReason::TooLarge));
    assert_eq!(choose(64, (64, 200)), (Layout::Workgroup, LayoutReason::TooLarge));
}
