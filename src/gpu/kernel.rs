//! The kernels: what each binds, how many workgroups and dispatches it needs, and how long they take.

use super::{
    Role, Schema, records,
    table::Table,
    variant::{Variant, WIDTH, iteration_work},
};
use crate::tuning::Tuning;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    Count,
    Solve,
    SolveWarm,
    Relax,
    Sensitivity,
    Gradient,
    /// The two passes that sum the gradients of shared arrays.
    SumSlices,
    Sum,
    Tangent,
    Tally,
    /// Sizes the dispatch that takes up unfinished problems.
    Pending,
    /// One of collision or contact, whose operation says which.
    Stage,
}

/// A storage buffer as the shaders know it. Its value is its binding; 0 to 2 are uniforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Storage {
    Problems = 3,
    Solutions,
    Relaxed,
    /// The input of the linear system: cotangents, or what the tangents come to.
    Seeds,
    /// Its output: what gradients are made from, or sensitivities.
    Steps,
    Gradients,
    Tangents,
    Scratch,
    Tally,
    /// The gradients of shared arrays, summed over each slice of the batch.
    Sums,
    /// The workgroups of a dispatch that takes up unfinished problems.
    Pending,
}

impl Storage {
    /// Its name in the shaders, which is also that of its role if it has just one.
    pub fn name(self) -> &'static str {
        match self {
            Self::Problems => "problems",
            Self::Solutions => "solutions",
            Self::Relaxed => "relaxed",
            Self::Seeds => "seeds",
            Self::Steps => "steps",
            Self::Gradients => "gradients",
            Self::Tangents => "tangents",
            Self::Scratch => "scratch",
            Self::Tally => "tally",
            Self::Sums => "sums",
            Self::Pending => "pending",
        }
    }

    pub fn table(self, schema: &Schema) -> Table {
        let role = match self {
            Self::Problems => Role::Problems,
            Self::Solutions => Role::Solutions,
            Self::Relaxed => Role::Relaxed,
            Self::Seeds | Self::Steps => Role::Sensitivities,
            Self::Gradients => Role::Gradients,
            Self::Tangents => Role::Tangents,
            Self::Tally => Role::Tally,
            // The size of scratch memory is the plan's to choose.
            Self::Scratch | Self::Pending => return Table::once(16),
            Self::Sums => return records::sums(schema),
        };
        records::table(role, schema)
    }
}

/// For the solver's kernels, for `Gradient` and `Tangent`, and for stages: the units of work in a
/// problem, and in a workgroup. The shaders' `Extent` has a grid for each.
pub(super) fn grids(schema: &Schema, variant: Variant) -> [(usize, usize); 3] {
    let rows = schema.shape.variables + schema.all_rows();
    [(1, variant.width / variant.lanes), (rows * schema.directions, WIDTH), (1, WIDTH)]
}

/// The workgroups of a kernel.
pub(super) enum Spread {
    /// So many, even if the GPU decides the count.
    Fixed(usize),
    /// The one of [`grids`] with this index.
    Grid(usize),
}

/// A kernel's longest run.
pub(super) struct Run {
    pub dispatches: usize,
    /// The multiply-adds for one problem in one dispatch, with lanes that wait counted as busy.
    pub work: u64,
}

impl Kernel {
    /// Its file in shaders/kernels.
    pub fn name(self) -> &'static str {
        [
            "count",
            "solve",
            "solve",
            "relax",
            "sensitivity",
            "gradient",
            "sum",
            "sum",
            "tangent",
            "tally",
            "pending",
            "stage",
        ][self as usize]
    }

    pub fn storage(self) -> &'static [Storage] {
        match self {
            Self::Count | Self::Stage => &[],
            Self::Solve | Self::SolveWarm => &[Storage::Problems, Storage::Solutions, Storage::Scratch],
            Self::Relax => &[Storage::Problems, Storage::Solutions, Storage::Relaxed, Storage::Scratch],
            Self::Sensitivity => {
                &[Storage::Problems, Storage::Relaxed, Storage::Seeds, Storage::Steps, Storage::Scratch]
            }
            Self::Gradient => &[Storage::Relaxed, Storage::Steps, Storage::Gradients],
            Self::SumSlices => &[Storage::Relaxed, Storage::Steps, Storage::Sums],
            Self::Sum => &[Storage::Sums, Storage::Gradients],
            Self::Tangent => &[Storage::Relaxed, Storage::Tangents, Storage::Seeds],
            Self::Tally => &[Storage::Solutions, Storage::Tally],
            Self::Pending => &[Storage::Scratch, Storage::Pending],
        }
    }

    /// Whether it works on a whole problem at a time, in one of the two layouts.
    pub fn solves(self) -> bool {
        matches!(self, Self::Solve | Self::SolveWarm | Self::Relax | Self::Sensitivity)
    }

    /// `schema`, less what this kernel does not depend on, so that the slow compilations are shared.
    pub fn relevant(self, schema: Schema) -> Schema {
        if !self.solves() {
            return schema;
        }
        let directions = if self == Self::Sensitivity { schema.directions } else { 1 };
        Schema { shared: schema.shared, directions, ..schema.plain() }
    }

    /// For at most `count` problems.
    pub fn spread(self, schema: &Schema, count: usize) -> Spread {
        let summed = |slices: usize| (slices * records::summed_words(schema)).div_ceil(WIDTH);
        match self {
            Self::Count | Self::Tally | Self::Pending => Spread::Fixed(1),
            Self::SumSlices => Spread::Fixed(summed(records::slices(schema).min(count))),
            Self::Sum => Spread::Fixed(summed(1)),
            Self::Solve | Self::SolveWarm | Self::Relax | Self::Sensitivity => Spread::Grid(0),
            Self::Gradient | Self::Tangent => Spread::Grid(1),
            Self::Stage => Spread::Grid(2),
        }
    }

    pub fn run(self, schema: &Schema, variant: Variant, max_iterations: u32) -> Run {
        let (n, rows) = (schema.shape.variables as u64, schema.shape.rows() as u64);
        // One pass over a problem's matrices in memory.
        let pass = 8 * (n + 4) * (n + rows);
        let iteration = iteration_work(schema, variant.lanes);
        let (steps, each_dispatch, each_step) = match self {
            // A cold start is a step too.
            Self::Solve | Self::SolveWarm => (max_iterations as usize + 1, variant.iterations, iteration),
            Self::Relax => (Tuning::F32.relax_iterations as usize, variant.iterations, iteration),
            Self::Sensitivity => (schema.directions, variant.directions, iteration),
            Self::Gradient | Self::SumSlices | Self::Tangent => (schema.directions, schema.directions, pass),
            Self::Stage => (1, 1, pass),
            Self::Count | Self::Sum | Self::Tally | Self::Pending => (1, 1, 1),
        };
        // Each dispatch also loads and scales its problem, or factors it, which is about one step more.
        Run {
            dispatches: steps.div_ceil(each_dispatch),
            work: (steps.min(each_dispatch) as u64 + 1) * each_step,
        }
    }
}
