//! Runs a list of commands on the device one at a time, beside the host, and compares all that each stage touches.

use super::GPU;
use crate::{
    Backend, Solver,
    gpu::{Blueprint, Command, Operation, Role, device::BufferRanges, generic::Plan},
    stages::{Memory, Problems},
};

pub(crate) fn cpu() -> Solver {
    Solver::builder().backend(Backend::Cpu).second_try(false).build().unwrap()
}

/// The words of one of the host's buffers, if it has been written.
pub(crate) fn words(memory: &impl Memory, name: &str) -> Option<Vec<f32>> {
    let column = memory.column(name).filter(|column| column.bytes() > 0)?;
    let mut words = vec![0.0; column.bytes() / 4];
    column.write(0, bytemuck::cast_slice_mut(&mut words));
    Some(words)
}

/// The same for a field of the solver's buffers that stages write, named as `buffer.field`.
pub(crate) fn field(problems: &Problems, name: &str) -> Option<Vec<f32>> {
    let fields = [
        ("problems.G", &problems.G),
        ("problems.h", &problems.h),
        ("cotangents.x", &problems.grad_x),
        ("cotangents.z", &problems.grad_z),
    ];
    fields.into_iter().find(|(own, _)| *own == name).map(|(_, values)| values.clone())
}

/// `host` runs the command with this index, if there is one, and then gives its words for each of the names.
pub(crate) fn compare(
    (blueprint, commands): (Blueprint, Vec<Command>),
    count: usize,
    inputs: &str,
    mut host: impl FnMut(Option<usize>, &[&str]) -> Vec<Option<Vec<f32>>>,
) {
    let plan = pollster::block_on(Plan::compile((), blueprint.clone(), &GPU, count, &mut Default::default()))
        .unwrap();
    let (mut ranges, recipe) = (BufferRanges::default(), &blueprint.parts[0].recipe);
    let of_solver = [Role::Problems, Role::Cotangents].map(|role| (role.name(), recipe.table(role)));
    for (name, table) in blueprint.used().chain(of_solver.iter().filter(|_| blueprint.parts.len() == 1)) {
        ranges.add(name, &GPU.storage(name, table.bytes(count)).unwrap());
    }
    let buffer = |name| ranges.get(name).unwrap().buffer;
    let inputs: Vec<_> = blueprint
        .used()
        .map(|(name, _)| *name)
        .filter(|name| inputs.split(' ').any(|own| own == *name))
        .collect();
    for (name, words) in inputs.iter().zip(host(None, &inputs)) {
        GPU.write(buffer(name), 0, &words.unwrap()).unwrap();
    }
    let binding = plan.bind_ranges(ranges.clone(), &[]).unwrap();

    for (index, &command) in commands.iter().enumerate() {
        let mut encoder = GPU.device().create_command_encoder(&Default::default());
        binding.record(&[command], &mut encoder).unwrap();
        GPU.queue().submit([encoder.finish()]);
        let Operation::Stage(stage) = command.1 else {
            host(Some(index), &[]);
            continue;
        };
        let mut names: Vec<&str> = stage.buffers.split(' ').collect();
        let fields = ["problems.G", "problems.h", "cotangents.x", "cotangents.z"];
        names.extend(fields.into_iter().filter(|name| stage.uses(name.split('.').next().unwrap())));
        let mut compared = 0;
        for (name, expected) in names.iter().zip(host(Some(index), &names)) {
            // The host keeps what a seed leaves in this one elsewhere, until it is finished.
            let Some(expected) =
                expected.filter(|_| (stage.entry, *name) != ("seed_manifolds", "pair_gradients"))
            else {
                continue;
            };
            let found = match name.split_once('.') {
                None => super::read(&GPU, buffer(name)),
                Some((name, field)) => {
                    let (role, all) = (
                        if name == "problems" { Role::Problems } else { Role::Cotangents },
                        super::read(&GPU, buffer(name)),
                    );
                    (0..count)
                        .flat_map(|at| all[recipe.schema.range(role, field, at, 0).unwrap()].to_vec())
                        .collect()
                }
            };
            assert_alike(
                &format!("{name} after {} at {index}", stage.entry),
                &found,
                &expected,
                *name == "outcomes",
            );
            compared += 1;
        }
        assert!(compared > 0, "{}", stage.entry);
    }
}

/// Whole numbers must be equal, but for the iterations in contact's outcomes.
fn assert_alike(what: &str, found: &[f32], expected: &[f32], has_iterations: bool) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let is_real = |word: f32| word.is_normal() && word.abs() < 1e19;
    let largest =
        expected.iter().filter(|&&word| is_real(word)).fold(0.0_f32, |most, word| most.max(word.abs()));
    for (at, (&found, &expected)) in
        found.iter().zip(expected).enumerate().filter(|(at, _)| !has_iterations || at % 3 != 1)
    {
        let is_close = (is_real(found) || is_real(expected))
            && (found - expected).abs() <= 1e-2 * expected.abs() + 1e-3 * largest;
        assert!(
            is_close || found == expected || found.to_bits() == expected.to_bits(),
            "{what}, word {at}: {found:e}, not {expected:e}"
        );
    }
}
