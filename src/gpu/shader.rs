//! Specialises the WGSL files in shaders/ to a schema.

use std::sync::LazyLock;

use minijinja::{Environment, UndefinedBehavior, Value, context, syntax::SyntaxConfig};

use super::{
    Role, Schema,
    kernel::{ELEMENT_WIDTH, GRID_ROW, Kernel, REDUCE_WIDTH, Slot, grids},
    table::{PROGRESS, Table},
    tally::CODES,
    variant::{Variant, kept_words, tile, triangle},
};
use crate::{Error, Settings, Status, settings::MOST_ITERATIONS, tuning::Tuning};

macro_rules! files {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../shaders/", $name))),)*]
    };
}

const FILES: &[(&str, &str)] = files!(
    "buffers.wgsl" "constants.wgsl" "dispatch.wgsl" "embed/accessors.wgsl"
    "embed/functions.wgsl" "embed/values.wgsl" "kernel.wgsl" "kernels/count.wgsl"
    "kernels/gradient.wgsl" "kernels/relax.wgsl" "kernels/sensitivity.wgsl" "kernels/solve.wgsl"
    "kernels/sum.wgsl" "kernels/tally.wgsl" "kernels/tangent.wgsl" "layouts/lanes.wgsl"
    "layouts/thread.wgsl" "layouts/workgroup.wgsl" "loops.wgsl" "solver/certificate.wgsl"
    "solver/cholesky.wgsl" "solver/gradient.wgsl" "solver/iterate.wgsl" "solver/kkt.wgsl"
    "solver/linesearch.wgsl" "solver/measure.wgsl" "solver/mod.wgsl" "solver/output.wgsl"
    "solver/relax.wgsl" "solver/resume.wgsl" "solver/scaling.wgsl" "solver/sensitivity.wgsl"
    "solver/start.wgsl" "solver/state.wgsl"
);

pub(super) static TEMPLATES: LazyLock<Result<Environment<'static>, minijinja::Error>> = LazyLock::new(|| {
    let mut templates = Environment::new();
    templates
        .set_syntax(SyntaxConfig::builder().line_statement_prefix("#").keep_trailing_newline(true).build()?);
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    templates.add_filter("uncommented", |text: &str| {
        let lines =
            text.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with("//"));
        lines.flat_map(|line| [line, "\n"]).collect::<String>()
    });
    for (name, text) in FILES {
        templates.add_template(name, text)?;
    }
    Ok(templates)
});

/// The source of one kernel, whose entry point is `main`.
pub(super) fn kernel(kernel: Kernel, schema: Schema, variant: Variant) -> Result<String, Error> {
    render("kernel.wgsl", kernel_values(kernel, schema, variant))
}

pub(super) fn kernel_values(kernel: Kernel, schema: Schema, variant: Variant) -> Value {
    let variant_here = Variant { thread: variant.thread && kernel.solves(), ..variant };
    let slots = kernel.slots().iter().filter(|&&slot| slot != Slot::Scratch || !variant.thread);
    context! {
        kernel => kernel.name(),
        parts => vec![kernel.name()],
        warm => kernel == Kernel::SolveWarm,
        inline => false,
        tables => slot_tables(slots, &schema),
        steps_per_dispatch => if kernel == Kernel::Sensitivity { variant.directions } else { variant.iterations },
        grids => grids(&schema, variant).map(|(each, per_group)| vec![each, per_group]),
        grid_row => GRID_ROW,
        element_width => ELEMENT_WIDTH,
        reduce_width => REDUCE_WIDTH,
        tally_codes => CODES,
        tally_binding => Slot::Tally as u32,
        ..context! { ..variant_values(&schema, variant_here), ..schema_values(&schema) }
    }
}

pub(super) fn accessors(schema: Schema, prefix: &str) -> Result<String, Error> {
    let labels = ["", "", "relaxed_", "cotangent_", "gradient_", "tangent_", "sensitivity_"];
    let tables = Role::ALL.into_iter().zip(labels).filter_map(|(role, label)| {
        let directed = !matches!(role, Role::Problems | Role::Solutions | Role::Relaxed);
        Some(context! { label, directed, ..table_values(&Table::of(role, &schema)?) })
    });
    render(
        "embed/accessors.wgsl",
        context! { prefix, tables => tables.collect::<Value>(), ..schema_values(&schema) },
    )
}

/// The solver as functions. Only their public names have the prefix yet.
pub(super) fn functions(schema: Schema, prefix: &str, settings: &Settings) -> Result<String, Error> {
    let slots = [Slot::Problems, Slot::Solutions, Slot::Relaxed, Slot::Seeds, Slot::Steps];
    let values = context! {
        prefix,
        parts => vec!["solve", "relax", "sensitivity"],
        warm => true,
        inline => true,
        tables => slot_tables(slots.iter(), &schema),
        tolerance => literal(settings.tolerance_for::<f32>()),
        max_iterations => literal(settings.max_iterations.into()),
        ..context! { ..variant_values(&schema, Variant::thread(&schema)?), ..schema_values(&schema) }
    };
    render("embed/functions.wgsl", values)
}

fn render(name: &str, values: Value) -> Result<String, Error> {
    let failed =
        |error: &minijinja::Error| Error::Device(format!("a shader could not be written: {error:#}"));
    let templates = TEMPLATES.as_ref().map_err(failed)?;
    templates.get_template(name).and_then(|template| template.render(values)).map_err(|error| failed(&error))
}

fn literal(value: f64) -> String {
    format!("{:e}", value as f32)
}

fn schema_values(schema: &Schema) -> Value {
    let statuses =
        Status::ALL.iter().map(|status| vec![status.name().to_owned(), format!("{}.0", status.code())]);
    let tuning = Tuning::NAMED.iter().map(|&(name, value)| vec![name.to_owned(), literal(value)]);
    context! {
        n => schema.shape.variables,
        m => schema.shape.equalities,
        r => schema.shape.rows(),
        elastic => schema.elastic,
        directions => schema.directions,
        statuses => statuses.collect::<Value>(),
        tuning => tuning.collect::<Value>(),
        huge_bits => (Tuning::F32.huge as f32).to_bits(),
        most_iterations => MOST_ITERATIONS,
        progress_fields => PROGRESS.to_vec(),
    }
}

fn variant_values(schema: &Schema, variant: Variant) -> Value {
    context! {
        thread => variant.thread,
        width => variant.width,
        stash => variant.stash,
        software => variant.rolled,
        holds_C => variant.holds[0],
        holds_Q => variant.holds[1],
        kept_words => kept_words(schema),
        triangle => triangle(schema.shape.variables),
        tile => tile(schema.shape.variables),
    }
}

fn slot_tables<'a>(slots: impl Iterator<Item = &'a Slot>, schema: &Schema) -> Value {
    let described = slots.filter_map(|&slot| {
        let (name, table) = slot.table(schema)?;
        Some(context! { name, binding => slot as u32, ..table_values(&table) })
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
