//! Specialises the WGSL files in shaders/ to a schema.

use itertools::Itertools;
use minijinja::{Value, context};

use super::{
    Role, Roles, Schema,
    device::{GRID_ROW, Shader},
    kernel::{Kernel, Storage, grids},
    partition::{LanePartition, kinds},
    records::{self, PROGRESS},
    table::Table,
    tally::CODES,
    variant::{Variant, WIDTH},
    vectors::{self, Vector},
};
use crate::{
    Array, Error, Settings, Status, phase, range::INFINITE, settings::MOST_ITERATIONS, tuning::Tuning,
};

/// One of the solver's kernels, whose entry point is `main`.
pub(super) fn kernel(kernel: Kernel, schema: Schema, variant: Variant) -> Shader {
    let shader = Shader::new("kernel.wgsl", kernel_values(kernel, kernel.relevant(schema), variant));
    // SAFETY: every loop counts up to a bounded integer or clears a mask's bits, and every
    // integer divisor is a nonzero constant. No index depends on the values in a caller's buffer, except
    // on that count, which is clamped to the capacity that each binding's size was checked for, and on which
    // rows are on and which entries are zero: the places and the masks made from those are within the shape, whatever
    // they are. No result depends on workgroup memory or scratch memory that has not been written.
    unsafe { shader.trusted() }
}

fn kernel_values(kernel: Kernel, schema: Schema, variant: Variant) -> Value {
    let ranges =
        kernel.storage().iter().filter(|&&storage| !matches!(storage, Storage::Scratch | Storage::Pending));
    context! {
        kernel => kernel.name(),
        warm => kernel == Kernel::SolveWarm,
        first_pass => kernel == Kernel::SumSlices,
        slices => records::slices(&schema),
        inline => false,
        thread => variant.lanes == 1 && kernel.solves(),
        tables => storage_tables(ranges, &schema),
        steps_per_dispatch => if kernel == Kernel::Sensitivity { variant.directions } else { variant.iterations },
        grids => grids(&schema, variant).map(|(each, per_group)| vec![each, per_group]),
        grid_row => GRID_ROW,
        element_width => WIDTH,
        reduce_width => variant.reduce_width,
        tally_codes => CODES,
        tally_binding => Storage::Tally as u32,
        ..context! { ..variant_values(&schema, variant, &[kernel.name()]), ..schema_values(&schema) }
    }
}

pub(super) fn accessors(schema: Schema, prefix: &str) -> Result<String, Error> {
    let labels = ["", "", "relaxed_", "cotangent_", "gradient_", "tangent_", "sensitivity_"];
    let tables = Role::NAMED.iter().zip(labels).map(|(&(role, _), label)| {
        let directed = !matches!(role, Role::Problems | Role::Solutions | Role::Relaxed);
        context! { label, directed, ..table_values(&records::table(role, &schema)) }
    });
    let values = context! { prefix, tables => tables.collect::<Value>(), ..schema_values(&schema) };
    Shader::new("embed/accessors.wgsl", values).source()
}

/// The solver as functions. Only their public names have the prefix yet.
pub(super) fn functions(schema: Schema, prefix: &str, settings: &Settings) -> Result<String, Error> {
    let ranges = [Storage::Problems, Storage::Solutions, Storage::Relaxed, Storage::Seeds, Storage::Steps];
    let values = context! {
        prefix,
        warm => true,
        inline => true,
        thread => true,
        tables => storage_tables(ranges.iter(), &schema),
        tolerance => literal(settings.tolerance_for::<f32>()),
        max_iterations => literal(settings.max_iterations.into()),
        ..context! { ..variant_values(&schema, Variant::inline(&schema)?, &["solve", "relax", "sensitivity"]), ..schema_values(&schema) }
    };
    Shader::new("embed/functions.wgsl", values).source()
}

fn literal(value: f64) -> String {
    format!("{:e}", value as f32)
}

fn schema_values(schema: &Schema) -> Value {
    let statuses =
        Status::ALL.iter().map(|status| vec![status.name().to_owned(), format!("{}.0", status.code())]);
    let tuning =
        Tuning::NAMED.iter().chain(phase::NAMED).map(|&(name, value)| vec![name.to_owned(), literal(value)]);
    let names = |arrays: &[Array]| {
        arrays
            .iter()
            .filter(|&&array| array.is_optional() && schema.has(array))
            .map(|array| array.name())
            .collect::<Value>()
    };
    // Each run of cones of one size: its first cone, their number, its first row and that size.
    let singles = schema.shape.inequalities - schema.cone_sizes().sum::<usize>();
    let (mut cone_runs, mut first, mut row) = (Vec::new(), 0, schema.shape.equalities + singles);
    for (count, size) in schema.cone_sizes().dedup_with_count() {
        cone_runs.push(vec![first, count, row, size]);
        (first, row) = (first + count, row + count * size);
    }
    context! {
        n => schema.shape.variables,
        m => schema.shape.equalities,
        r => schema.shape.rows(),
        all_rows => schema.all_rows(),
        optional => names(Array::ALL),
        sides => names(&[Array::lb, Array::ub]),
        two_sided => schema.two_sided(),
        opposed => schema.two_sided() > 0 || (schema.has(Array::lb) && schema.has(Array::ub)),
        elastic => schema.has(Array::rho),
        compliant => schema.is_compliant(),
        geometric => schema.geometric,
        singles,
        single_kind => kinds(schema)[0],
        bound_kind => kinds(schema)[1],
        cone_count => schema.cone_sizes().count(),
        cone_runs,
        directions => schema.directions,
        statuses => statuses.collect::<Value>(),
        tuning => tuning.collect::<Value>(),
        infinite => literal(INFINITE.into()),
        huge_bits => (Tuning::F32.huge as f32).to_bits(),
        most_iterations => MOST_ITERATIONS,
        progress_fields => PROGRESS.to_vec(),
    }
}

/// For a kernel with these `parts` of the method.
fn variant_values(schema: &Schema, variant: Variant, parts: &[&'static str]) -> Value {
    let declared = |vectors: &[Vector]| -> Value {
        vectors.iter().map(|&(name, kind, _, len)| vec![Value::from(name), kind.into(), len.into()]).collect()
    };
    let of_layout = if variant.team {
        let partition = LanePartition::new(schema, variant.lanes);
        let slots = partition.slots.iter().map(|slot| {
            context! { kind => slot.kind, first => slot.first, len => slot.len, cone => slot.cone, offset => slot.offset, opposite => slot.opposite }
        });
        let cones = partition.slots.iter().filter(|slot| slot.kind == "cone").count();
        context! {
            slots => slots.collect::<Value>(),
            first_mirror => partition.mirrors.start,
            mirrors => partition.mirrors.len(),
            first_cone => partition.first_cone,
            dense => partition.dense,
            cone_size => partition.cone_size,
            kept_words => partition.kept_words() + PROGRESS.len(),
            private_vectors => declared(&vectors::often_used(partition.slots.len().max(1), cones)),
            housed_vectors => vectors::seldom_used(schema, parts),
        }
    } else {
        let fields = vectors::scratch(schema, variant);
        context! {
            cone_size => schema.unrolled_cone().unwrap_or(0),
            shares => variant.shares(schema.shape.variables.div_ceil(4)),
            holds_H => variant.holds_newton,
            scratch_binding => Storage::Scratch as u32,
            pending_binding => Storage::Pending as u32,
            scratch_words => vectors::words(&fields),
            scratch_fields => declared(&fields),
            housed_vectors => fields.iter().map(|field| field.0).collect::<Value>(),
        }
    };
    context! {
        parts => parts.to_vec(),
        team => variant.team,
        shuffles => variant.shuffles,
        in_registers => variant.in_registers,
        lanes => variant.lanes,
        bits => (0..variant.lanes.ilog2()).map(|power| 1 << power).collect::<Value>(),
        held => schema.shape.variables.div_ceil(variant.lanes),
        width => variant.width,
        spill => variant.spill,
        software => variant.software,
        rolls => variant.software && !variant.in_registers,
        browser => variant.browser,
        ..of_layout
    }
}

fn storage_tables<'a>(ranges: impl Iterator<Item = &'a Storage>, schema: &Schema) -> Value {
    let described = ranges.filter(|&&storage| storage != Storage::Tally).map(|&storage| {
        context! { name => storage.name(), binding => storage as u32, ..table_values(&storage.table(schema)) }
    });
    described.collect()
}

fn table_values(table: &Table) -> Value {
    let fields = table.fields.iter().map(|field| {
        context! {
            name => field.name,
            len => field.len,
            rank => field.rank,
            shared => field.shared,
            public => field.public,
            offset => field.offset,
        }
    });
    context! { fields => fields.collect::<Value>(), head => table.head, stride => table.stride, directions => table.directions }
}
