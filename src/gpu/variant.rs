//! Fits the kernels to a shape and a device: the layout, the lanes that share a problem, and what goes in
//! workgroup memory.

use super::{
    Schema,
    device::{Budget, Target},
    partition::{LanePartition, triangle},
    records::PROGRESS,
};
use crate::{Error, Layout, LayoutReason, Shape, settings::MOST_ITERATIONS, tuning::Tuning};

/// Unrolled code grows with the shape, and compile time faster still.
const MAX_THREAD_VARIABLES: usize = 12;
const MAX_THREAD_ROWS: usize = 48;
const MAX_TEAM: usize = 32;

/// The width of a workgroup of teams, and of the kernels that take a row to an invocation. No device is
/// asked for more unless it offers it.
pub(super) const WIDTH: usize = 64;
/// The most invocations that reduce over a batch.
const MAX_REDUCE_WIDTH: usize = 256;
/// The workgroup memory that a spilled `Kept` may take, in words. More would leave a GPU too few threads
/// to run at once.
const SPILL_WORDS: usize = 4096;
/// The registers that leave AMD's and NVIDIA's GPUs enough threads to hide their latencies, and the most
/// with which no shape has been seen to spill. A thread can have 256, but large kernels outgrow their estimates.
const FEW_REGISTERS: usize = 168;
const MOST_REGISTERS: usize = 208;
/// A software adapter has no registers to run out of. It runs teams far faster than workgroups, for as long
/// as they compile in time: a few seconds for the first of these sizes, and half a minute for the second.
const SOFTWARE_MATRIX_WORDS: [usize; 2] = [200, 400];
/// Loop trips that one invocation may make in a dispatch on a software adapter. Lavapipe ends all loops at 65,535.
const TRIPS: usize = 60_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    /// Whether a team holds a problem in its registers, rather than a workgroup in its memory.
    pub team: bool,
    /// The lanes that share a problem: a power of two. A team of one is the thread layout.
    pub lanes: usize,
    pub reason: LayoutReason,
    /// The invocations in a workgroup.
    pub width: usize,
    /// Those in a workgroup that reduces over the batch: a power of two.
    pub reduce_width: usize,
    /// In a team: whether rarely used values go to workgroup memory.
    pub spill: bool,
    /// In the workgroup layout: whether workgroup memory holds `C`, and `Q`.
    pub holds: [bool; 2],
    /// In the workgroup layout: the side, in tiles of 4 × 4, of the square of the Newton matrix that a lane sums.
    pub span: usize,
    /// In the workgroup layout: whether loops are kept from being unrolled, and whether a browser compiles them.
    pub rolled: bool,
    pub browser: bool,
    /// The iterations, or directions, that one dispatch may take.
    pub iterations: usize,
    pub directions: usize,
}

/// The multiply-adds in a factorisation and the products round it, with lanes that wait counted as busy.
pub(super) fn iteration_work(shape: Shape, lanes: usize) -> u64 {
    let (n, rows) = (shape.variables as u64, shape.rows() as u64);
    (n + 16) * (n + 4) * (n + rows) / if lanes == 1 { 2 } else { 1 }
}

fn check_memory(words: usize, target: Target) -> Result<(), Error> {
    Error::at_most("bytes of workgroup memory for the device", 4 * words, 4 * target.workgroup_words)
}

fn check_thread(schema: &Schema) -> Result<(), Error> {
    Error::at_most("variables for the thread layout", schema.shape.variables, MAX_THREAD_VARIABLES)?;
    Error::at_most("rows for the thread layout", LanePartition::new(schema, 1).dense, MAX_THREAD_ROWS)
}

/// The width of a workgroup whose memory can hold each lane's `Kept`, if that is worth it.
fn spill_width(partition: &LanePartition, target: Target) -> Option<usize> {
    let crowded = partition.registers() + partition.kept_words() > FEW_REGISTERS * 3 / 4;
    let words = (partition.kept_words() + PROGRESS.len()) | 1;
    let fits = |width: &usize| words * width <= SPILL_WORDS.min(target.workgroup_words);
    [WIDTH, WIDTH / 2].into_iter().find(fits).filter(|_| target.hardware && crowded)
}

/// The fastest of the teams with these numbers of `lanes` that the shape fits.
fn best_team(schema: &Schema, lanes: impl Iterator<Item = usize>, target: Target) -> Option<usize> {
    let sizes = lanes.filter(|&lanes| lanes > 1 || check_thread(schema).is_ok());
    let ranked = sizes.map(|lanes| LanePartition::new(schema, lanes)).filter_map(|partition| {
        let (size, limits) = if target.hardware {
            let kept = if spill_width(&partition, target).is_some() { 0 } else { partition.kept_words() };
            (partition.registers() + kept, [FEW_REGISTERS, MOST_REGISTERS])
        } else {
            (partition.matrix_words(), SOFTWARE_MATRIX_WORDS)
        };
        let crowding = if size <= limits[0] { 0 } else { size };
        (size <= limits[1]).then_some((crowding, partition.lanes * partition.instructions(), partition.lanes))
    });
    ranked.min().map(|(.., lanes)| lanes)
}

impl Variant {
    pub fn choose(schema: &Schema, layout: Layout, target: Target) -> Result<Self, Error> {
        let reduce_width = MAX_REDUCE_WIDTH.min(target.invocations);
        Error::at_most("invocations in a workgroup for the device", WIDTH, target.invocations)?;
        check_memory(reduce_width, target)?;
        let teams = |least: usize, most: usize| {
            let lanes = (least.ilog2()..=most.clamp(1, MAX_TEAM).ilog2()).map(|power| 1 << power);
            best_team(schema, lanes, target)
        };
        let (lanes, reason) = match layout {
            Layout::Thread => check_thread(schema).map(|()| (Some(1), LayoutReason::Asked))?,
            Layout::Workgroup => (None, LayoutReason::Asked),
            Layout::Team if target.lanes.is_some() => (target.lanes, LayoutReason::Asked),
            Layout::Team | Layout::Auto => {
                let least = if layout == Layout::Team { 2 } else { 1 };
                let (found, ideal) = (teams(least, target.subgroup), teams(least, MAX_TEAM));
                let reason = match found {
                    Some(_) if layout == Layout::Team => LayoutReason::Asked,
                    Some(lanes) if lanes > 1 || found == ideal => LayoutReason::Fastest,
                    _ if ideal.is_none() => LayoutReason::TooLarge,
                    _ if target.subgroup == 0 => LayoutReason::NoSubgroups,
                    _ => LayoutReason::SmallSubgroups,
                };
                (found.or_else(|| teams(1, 1)), reason)
            }
        };
        let Some(lanes) = lanes else {
            return Ok(Self { reason, reduce_width, ..Self::workgroup(schema, target)? });
        };
        let spill = spill_width(&LanePartition::new(schema, lanes), target);
        let width = spill.unwrap_or(WIDTH);
        Ok(Self { lanes, reason, width, reduce_width, spill: spill.is_some(), ..Self::THREAD })
    }

    /// The thread layout, with everything in private memory.
    pub fn inline(schema: &Schema) -> Result<Self, Error> {
        check_thread(schema).map(|()| Self::THREAD)
    }

    const THREAD: Self = Self {
        team: true,
        lanes: 1,
        reason: LayoutReason::Asked,
        width: WIDTH,
        reduce_width: WIDTH,
        spill: false,
        holds: [false; 2],
        span: 1,
        rolled: false,
        browser: false,
        iterations: TRIPS / 2,
        directions: 64,
    };

    fn workgroup(schema: &Schema, target: Target) -> Result<Self, Error> {
        target.check_compiler()?;
        let (n, rows) = (schema.shape.variables, schema.solved_shape().rows());
        let (quads, tiles) = (n.div_ceil(4), triangle(n.div_ceil(4)));
        // The last term is for small variables, and for each variable's padding to four words.
        let always = |lanes: usize| 16 * tiles + 16 * quads + rows.max(33) + 8 * lanes + 16;
        let (stride, fits) = (4 * (quads | 1), |words| words <= target.workgroup_words);

        // Hardware runs 32 lanes at least, and gains from a row or a tile to a lane. Software pays for each,
        // but takes far longer to compile a second slot of cones.
        let for_software = schema.cone_sizes().count().clamp(8, 64);
        let fitted =
            (rows / 4).max(if target.hardware { (rows / 2).max(tiles).clamp(32, 64) } else { for_software });
        let (least, mut wanted) = (n.next_power_of_two().max(8), fitted.next_power_of_two());
        while wanted > 32 && !fits(always(wanted) + rows) {
            wanted /= 2;
        }
        let lanes = target.lanes.unwrap_or(wanted).max(least).min(target.invocations);

        let holds_c = fits(always(lanes) + rows.max(1) * stride);
        let taken = always(lanes) + if holds_c { rows.max(1) * stride } else { rows };
        check_memory(taken, target)?;

        // Upper bounds on loop trips, counting one extra for each loop's exit.
        let reduction = 24;
        let product = rows.div_ceil((lanes / quads).min(8)) + 2 * quads + 16;
        let solve = product + 2 * quads + 4;
        let of_cones: usize = schema.cone_sizes().map(|size| size + 2).sum();
        let factor = (tiles.div_ceil(lanes) + 1) * (rows + of_cones + quads + 4);
        let iteration = factor + 2 * solve + 4 * product + 16 * reduction;
        let Tuning { linesearch_trips, secular_passes, refine_passes, scaling_rounds, .. } = Tuning::F32;
        let scaling = (scaling_rounds as usize + 1) * (3 * product + 4 * reduction);
        let spare = TRIPS.saturating_sub(n * n / lanes + rows + scaling + 6 * iteration);
        // A Newton step's linesearch, and a search for a certificate with the check that follows it.
        let forces = (secular_passes as usize + 1) * schema.cone_sizes().count().div_ceil(lanes);
        let search = (linesearch_trips as usize + 1) * (reduction + forces) + 12 * product + 20 * reduction;
        let direction = refine_passes as usize * (solve + 4 * product + 4 * reduction) + 4 * reduction;
        // Hardware has a watchdog instead. A dispatch, which also loads its problems, must fit in a submission.
        let Budget { submission_work, chunk_threads, .. } = target.budget;
        let step = iteration_work(schema.solved_shape(), lanes) * (chunk_threads / lanes) as u64;
        let on_hardware = ((submission_work / step).saturating_sub(1) as usize).min(MOST_ITERATIONS as usize);
        let steps =
            |trips: usize| target.steps.unwrap_or(if target.software { spare / trips } else { on_hardware });
        Ok(Self {
            team: false,
            lanes,
            width: lanes,
            holds: [holds_c, fits(taken + n * stride)],
            span: if tiles > lanes || (!target.hardware && quads >= 4) { 2 } else { 1 },
            rolled: target.software,
            browser: target.browser,
            iterations: steps(iteration + search).max(1),
            directions: steps(direction).max(1),
            ..Self::THREAD
        })
    }

    pub fn layout(self) -> Layout {
        match (self.team, self.lanes) {
            (true, 1) => Layout::Thread,
            (true, _) => Layout::Team,
            (false, _) => Layout::Workgroup,
        }
    }
}
