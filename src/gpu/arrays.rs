//! Arrays that each have a buffer, or a slice, of their own. A kernel packs them into records, and unpacks them.

use std::time::Duration;

use minijinja::context;
use wgpu::{BufferSlice, BufferUsages};

use super::{
    Role,
    batch_binding::BatchBinding,
    device::{Access, Bound, BufferRanges, Dispatch, GRID_ROW, Grid, Port, Shader},
    variant::WIDTH,
};
use crate::Error;

/// The words that a workgroup moves.
const WORDS: usize = 8 * WIDTH;

/// The caller's arrays, as a tensor library lays them out: `[problem][direction][entry]`, each in its own slice of a buffer
/// with `STORAGE` usage. [`Plan::bind_arrays`](super::Plan::bind_arrays) takes them.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Arrays<'a>(pub(super) Vec<NamedSlice<'a>>);

pub(super) type NamedSlice<'a> = (Role, &'a str, BufferSlice<'a>);

impl<'a> Arrays<'a> {
    /// No arrays yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses `slice` for one field of a role, such as `"G"` of `Problems` or `"x"` of `Solutions`. It holds `f32`s, or for
    /// `status` and `iterations`, `i32`s. An input of exactly one problem's size serves every problem.
    pub fn with(mut self, role: Role, field: &'a str, slice: BufferSlice<'a>) -> Self {
        self.0.push((role, field, slice));
        self
    }
}

/// As in shaders/copy.wgsl.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Way {
    Pack,
    Unpack,
    /// Unpacks onto what the array holds.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Add,
}

/// Moves one array one way.
#[derive(Debug)]
pub(super) struct Mover {
    pub role: Role,
    pub way: Way,
    kernel: Bound,
    shared_words: usize,
    words_each: usize,
}

pub(super) fn shader() -> Shader {
    Shader::new("copy.wgsl", context! { grid_row => GRID_ROW, width => WIDTH, words => WORDS })
}

impl Mover {
    pub async fn new(
        binding: &BatchBinding,
        records: BufferSlice<'_>,
        (role, field, slice): NamedSlice<'_>,
        way: Way,
        compiling: &mut Duration,
    ) -> Result<Self, Error> {
        let (plan, gpu) = (&binding.plan, &binding.plan.gpu);
        let table = plan.recipe.table(role);
        let found = table.public(role.name(), field)?;
        let (shared_rows, rows_each) =
            if found.shared { (table.directions, 0) } else { (0, table.directions) };
        let one = (4 * table.directions * found.len) as u64;
        let rows = match way == Way::Pack && slice.size() == one {
            true => table.directions,
            false => shared_rows + rows_each * plan.capacity,
        };

        // A tensor may start anywhere in its buffer, and a binding may not.
        let (start, size) = (slice.offset(), 4 * (rows * found.len) as u64);
        let lead = start % u64::from(gpu.device().limits().min_storage_buffer_offset_alignment);
        let refuse = |reason| Err(Error::Buffer { name: found.name, reason });
        if found.len == 0 {
            return refuse(format!("is not in this schema's `{}`", role.name()));
        } else if start % 4 != 0 {
            return refuse(format!("is at offset {start}, which is not a multiple of 4"));
        } else if slice.size() < size {
            return refuse(format!("has {} bytes, and needs {size} in `{}`", slice.size(), role.name()));
        }
        let mut ranges = BufferRanges::default();
        let aligned = slice.buffer().slice(start - lead..start + size);
        ranges.add_checked(gpu.device(), found.name, aligned, lead + size)?;
        ranges.add_checked(gpu.device(), role.name(), records, table.bytes(plan.capacity))?;

        let words = [
            way as usize,
            usize::from(matches!(found.name, "status" | "iterations")),
            found.len,
            shared_rows,
            rows_each,
            lead as usize / 4,
            rows,
            table.range(found, 0, 0).start,
            if found.shared { table.head } else { table.stride },
            0,
            0,
            0,
        ];
        ranges.add("field", &gpu.filled("field", &words.map(|word| word as u32), BufferUsages::UNIFORM)?);
        ranges.add("extent", &binding.extent);
        let ports = vec![
            Port::new(0, Access::Uniform, "field"),
            Port::new(1, Access::Uniform, "extent"),
            Port::new(2, Access::Storage, found.name),
            Port::new(3, Access::Storage, role.name()),
        ];
        let pipeline = gpu.pipeline(shader(), "main", ports, compiling).await?;
        let kernel = gpu.guarded(|| pipeline.bind(gpu.device(), &ranges))?;
        Ok(Self {
            role,
            way,
            kernel,
            shared_words: shared_rows * found.len,
            words_each: rows_each * found.len,
        })
    }

    /// For at most so many problems.
    pub fn dispatch(&self, most: usize) -> Dispatch<'_> {
        let groups = (self.shared_words + self.words_each * most).div_ceil(WORDS);
        Dispatch { grid: Grid::Of(groups), ..Dispatch::single(&self.kernel) }
    }
}
