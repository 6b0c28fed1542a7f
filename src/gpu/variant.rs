//! Fits the kernels to a shape: the layout, the workgroup's width, and what it holds in its memory.

use super::{Schema, table::PROGRESS};
use crate::{Error, Layout, Shape, tuning::Tuning};

const MAX_VARIABLES: usize = 64;
const MAX_ROWS: usize = 512;
/// Unrolled code grows with the shape, and compile time faster still.
const MAX_THREAD_VARIABLES: usize = 12;
const MAX_THREAD_ROWS: usize = 48;

/// WebGPU's default limit on workgroup memory, in words.
const WORKGROUP_WORDS: usize = 4096;
/// The registers that one thread can have on AMD's and NVIDIA's GPUs.
const REGISTERS: usize = 256;
/// A software adapter runs the thread layout far faster, for as long as it compiles in seconds.
const SOFTWARE_THREAD_ENTRIES: usize = 260;
/// Loop trips that one invocation may make in a dispatch. Lavapipe ends all loops at 65,535, and
/// real drivers have watchdogs.
const TRIPS: usize = 60_000;

pub(super) fn check_shape(shape: Shape) -> Result<(), Error> {
    if shape.variables == 0 {
        return Err(Error::invalid("shape", "a problem needs at least one variable"));
    }
    Error::at_most("variables for the GPU", shape.variables, MAX_VARIABLES)?;
    Error::at_most("rows for the GPU", shape.rows(), MAX_ROWS)
}

/// What kernels are tuned for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub software: bool,
    /// Whether to choose as for hardware. Tests do so on a software adapter too.
    pub hardware: bool,
    /// For tests: the workgroup layout's width, a power of two, and its steps in a dispatch.
    pub width: Option<usize>,
    pub steps: Option<usize>,
}

impl Target {
    pub const fn new(software: bool) -> Self {
        Self { software, hardware: !software, width: None, steps: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    /// One problem a thread, rather than one a workgroup.
    pub thread: bool,
    /// The invocations in a workgroup.
    pub width: usize,
    /// In the thread layout: whether rarely used values go to workgroup memory.
    pub stash: bool,
    /// In the workgroup layout: whether workgroup memory holds `C`, and `Q`.
    pub holds: [bool; 2],
    /// In the workgroup layout: whether loops are kept from being unrolled.
    pub rolled: bool,
    /// The iterations, or directions, that one dispatch may take.
    pub iterations: usize,
    pub directions: usize,
}

/// The entries in a triangle of an `n × n` matrix.
pub(super) fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The side of the square of the Newton matrix that one lane sums.
pub(super) fn tile(n: usize) -> usize {
    if n <= 20 { 2 } else { 4 }
}

/// The words in the thread layout's `Kept`.
pub(super) fn kept_words(schema: &Schema) -> usize {
    let n = schema.shape.variables;
    triangle(n) + 3 * n + 6 + PROGRESS.len() + (4 + usize::from(schema.elastic)) * schema.shape.rows().max(1)
}

/// The registers that the thread layout needs besides `Kept`, fitted to what `gpu-stats` reports.
fn working_registers(schema: &Schema) -> usize {
    let (n, rows) = (schema.shape.variables, schema.shape.rows());
    rows * (n + if schema.elastic { 10 } else { 6 }) + triangle(n) + 3 * n + 24
}

impl Variant {
    pub fn choose(schema: &Schema, layout: Layout, target: Target) -> Result<Self, Error> {
        let (n, rows) = (schema.shape.variables, schema.shape.rows());
        let (working, kept) = (working_registers(schema), kept_words(schema));
        let can_stash = (kept | 1) * 32 <= WORKGROUP_WORDS;
        let tiny = if !target.hardware {
            n * (n + rows) <= SOFTWARE_THREAD_ENTRIES
        } else {
            working + if can_stash { 0 } else { kept } <= REGISTERS
        };
        match layout {
            Layout::Auto if tiny && Self::thread(schema).is_ok() => {}
            Layout::Thread => {}
            _ => return Ok(Self::workgroup(schema.shape, target)),
        }
        let stash = target.hardware && can_stash && working + kept > REGISTERS * 7 / 8;
        let width = if stash && (kept | 1) * 64 > WORKGROUP_WORDS { 32 } else { 64 };
        Ok(Self { stash, width, ..Self::thread(schema)? })
    }

    /// The thread layout, with everything in private memory.
    pub fn thread(schema: &Schema) -> Result<Self, Error> {
        Error::at_most("variables for the thread layout", schema.shape.variables, MAX_THREAD_VARIABLES)?;
        Error::at_most("rows for the thread layout", schema.shape.rows(), MAX_THREAD_ROWS)?;
        Ok(Self {
            thread: true,
            width: 64,
            stash: false,
            holds: [false; 2],
            rolled: false,
            iterations: TRIPS / 2,
            directions: 64,
        })
    }

    fn workgroup(shape: Shape, target: Target) -> Self {
        let (n, rows) = (shape.variables, shape.rows());
        // Hardware runs 32 lanes at least, and gains from a row to a lane. Software pays for each.
        let fitted = (rows / 4).max(if target.hardware { (rows / 2).clamp(32, 64) } else { 8 });
        let width = target.width.unwrap_or(fitted.next_power_of_two()).max(n.next_power_of_two());

        // The last term is for small variables, and for each variable's padding to four words.
        let always = triangle(n) + 3 * n.max(33) + rows.max(n).max(33) + 4 * width + 32;
        let matrix = rows.max(1) * (n | 1);
        let holds_c = always + matrix <= WORKGROUP_WORDS;
        let holds_q = always + if holds_c { matrix } else { rows } + triangle(n) <= WORKGROUP_WORDS;

        // Upper bounds on loop trips, counting one extra for each loop's exit.
        let product = rows.div_ceil((width / n).min(8)) + 2 * n + 16;
        let reduction = width.ilog2() as usize + 1;
        let solve = product + 2 * n + 4;
        let factor = triangle(n.div_ceil(tile(n))).div_ceil(width) * (rows + 2) + triangle(n) + 3 * n + 4;
        let iteration = factor + 2 * solve + 3 * product + 16 * reduction;
        let set_up = n * (n + rows) / width + (rows.div_ceil(width) + 4) * (n + 2) + 3 * product + factor;
        let Tuning { farkas_passes, farkas_pause, refine_passes, .. } = Tuning::F32;
        let search = farkas_passes as usize * (factor + solve + 4 * reduction) + iteration / 2;
        let spare = TRIPS.saturating_sub(set_up + 3 * iteration + search);
        let direction = refine_passes as usize * (solve + product + 2 * reduction + 1) + 3 * reduction;
        Self {
            thread: false,
            width,
            stash: false,
            holds: [holds_c, holds_q],
            rolled: target.software,
            iterations: target.steps.unwrap_or(spare / (iteration + search / farkas_pause as usize)).max(1),
            directions: target.steps.unwrap_or(spare / direction).max(1),
        }
    }

    pub fn layout(self) -> Layout {
        if self.thread { Layout::Thread } else { Layout::Workgroup }
    }
}
