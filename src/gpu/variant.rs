//! Fits the kernels to a shape: the layout, the workgroup's width, and what it holds in its memory.

use super::{Schema, device::Target, records::PROGRESS};
use crate::{Error, Layout, Shape, tuning::Tuning};

/// Unrolled code grows with the shape, and compile time faster still.
const MAX_THREAD_VARIABLES: usize = 12;
const MAX_THREAD_ROWS: usize = 48;

/// The width of the thread layout and of the kernels that take a row to an invocation. No device is
/// asked for more unless it offers it.
pub(super) const WIDTH: usize = 64;
/// The most invocations that reduce over a batch.
const MAX_REDUCE_WIDTH: usize = 256;
/// The workgroup memory that the thread layout's stash may take, in words. More would leave a GPU
/// too few threads to run at once.
const STASH_WORDS: usize = 4096;
/// The registers that one thread can have on AMD's and NVIDIA's GPUs.
const REGISTERS: usize = 256;
/// A software adapter runs the thread layout far faster, for as long as it compiles in seconds.
const SOFTWARE_THREAD_ENTRIES: usize = 260;
/// Loop trips that one invocation may make in a dispatch. Lavapipe ends all loops at 65,535, and
/// real drivers have watchdogs.
const TRIPS: usize = 60_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    /// One problem a thread, rather than one a workgroup.
    pub thread: bool,
    /// The invocations in a workgroup.
    pub width: usize,
    /// Those in a workgroup that reduces over the batch: a power of two.
    pub reduce_width: usize,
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

fn check_memory(words: usize, target: Target) -> Result<(), Error> {
    Error::at_most("bytes of workgroup memory for the device", 4 * words, 4 * target.workgroup_words)
}

impl Variant {
    pub fn choose(schema: &Schema, layout: Layout, target: Target) -> Result<Self, Error> {
        let reduce_width = MAX_REDUCE_WIDTH.min(target.invocations);
        Error::at_most("invocations in a workgroup for the device", WIDTH, target.invocations)?;
        check_memory(reduce_width, target)?;
        let (n, rows) = (schema.shape.variables, schema.shape.rows());
        let stash_words = STASH_WORDS.min(target.workgroup_words);
        let (working, kept) = (working_registers(schema), kept_words(schema));
        let can_stash = (kept | 1) * (WIDTH / 2) <= stash_words;
        let tiny = if !target.hardware {
            n * (n + rows) <= SOFTWARE_THREAD_ENTRIES
        } else {
            working + if can_stash { 0 } else { kept } <= REGISTERS
        };
        match layout {
            Layout::Auto if tiny && Self::thread(schema).is_ok() => {}
            Layout::Thread => {}
            _ => return Self::workgroup(schema.shape, reduce_width, target),
        }
        let stash = target.hardware && can_stash && working + kept > REGISTERS * 7 / 8;
        let width = if stash && (kept | 1) * WIDTH > stash_words { WIDTH / 2 } else { WIDTH };
        Ok(Self { stash, width, reduce_width, ..Self::thread(schema)? })
    }

    /// The thread layout, with everything in private memory.
    pub fn thread(schema: &Schema) -> Result<Self, Error> {
        Error::at_most("variables for the thread layout", schema.shape.variables, MAX_THREAD_VARIABLES)?;
        Error::at_most("rows for the thread layout", schema.shape.rows(), MAX_THREAD_ROWS)?;
        Ok(Self {
            thread: true,
            width: WIDTH,
            reduce_width: WIDTH,
            stash: false,
            holds: [false; 2],
            rolled: false,
            iterations: TRIPS / 2,
            directions: 64,
        })
    }

    fn workgroup(shape: Shape, reduce_width: usize, target: Target) -> Result<Self, Error> {
        let (n, rows) = (shape.variables, shape.rows());
        // Hardware runs 32 lanes at least, and gains from a row to a lane. Software pays for each.
        let fitted = (rows / 4).max(if target.hardware { (rows / 2).clamp(32, 64) } else { 8 });
        let width = target.width.unwrap_or(fitted.next_power_of_two()).max(n.next_power_of_two());
        let width = width.min(target.invocations);

        // The last term is for small variables, and for each variable's padding to four words.
        let always = triangle(n) + 3 * n.max(33) + rows.max(n).max(33) + 4 * width + 32;
        let matrix = rows.max(1) * (n | 1);
        let holds_c = always + matrix <= target.workgroup_words;
        let taken = always + if holds_c { matrix } else { rows };
        check_memory(taken, target)?;
        let holds_q = taken + triangle(n) <= target.workgroup_words;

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
        Ok(Self {
            thread: false,
            width,
            reduce_width,
            stash: false,
            holds: [holds_c, holds_q],
            rolled: target.software,
            iterations: target.steps.unwrap_or(spare / (iteration + search / farkas_pause as usize)).max(1),
            directions: target.steps.unwrap_or(spare / direction).max(1),
        })
    }

    pub fn layout(self) -> Layout {
        if self.thread { Layout::Thread } else { Layout::Workgroup }
    }
}
