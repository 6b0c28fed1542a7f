//! Fits the kernels to a shape and a device: the layout, the lanes that share a problem, and what goes in
//! workgroup memory.

use super::{
    Schema,
    device::{Budget, Target},
    partition::{LanePartition, triangle},
    records::PROGRESS,
    schema::SMALL_CONE,
    trips, vectors,
};
use crate::{Error, Layout, LayoutReason, settings::MOST_ITERATIONS};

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
/// as they compile in time: a few seconds for the first of these sizes, and twenty for the second. That is not worth it
/// for a simulator's problems, which have compliance or cones, and most of whose rows are off.
const SOFTWARE_MATRIX_WORDS: [usize; 2] = [200, 400];
/// The most words of the Newton matrix that a lane of a workgroup holds in its registers: on hardware, and in software.
const NEWTON_WORDS: [usize; 2] = [32, 120];
/// All the iterations of a solve, and a cold start.
const MOST_STEPS: usize = MOST_ITERATIONS as usize + 1;
/// On hardware, more variables than this are worth more lanes than a subgroup has.
const SUBGROUP_VARIABLES: usize = 64;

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
    /// Whether the lanes are all in one subgroup, and whether their registers hold `Q` and the Newton matrix. Both are so of a team.
    pub shuffles: bool,
    pub in_registers: bool,
    /// If they do not: whether workgroup memory holds the Newton matrix.
    pub holds_newton: bool,
    /// In the workgroup layout: whether it is for a software adapter, and whether a browser compiles it.
    pub software: bool,
    pub browser: bool,
    /// The iterations, or directions, that one dispatch may take.
    pub iterations: usize,
    pub directions: usize,
}

/// The multiply-adds in a factorisation and the products round it, with lanes that wait counted as busy.
pub(super) fn iteration_work(schema: &Schema, lanes: usize) -> u64 {
    let (n, rows) = (schema.shape.variables as u64, schema.solved_shape().rows() as u64);
    let of_row = |entries: u64| (entries + 16) * (entries + 4);
    (of_row(n) * n + of_row(n.min(4 * schema.row_quads as u64)) * rows) / if lanes == 1 { 2 } else { 1 }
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
    let unrolls = schema.cone_sizes().all(|size| size <= SMALL_CONE);
    let sizes = lanes.filter(|&lanes| unrolls && (lanes > 1 || check_thread(schema).is_ok()));
    let ranked = sizes.map(|lanes| LanePartition::new(schema, lanes)).filter_map(|partition| {
        let (size, limits) = if target.hardware {
            let kept = if spill_width(&partition, target).is_some() { 0 } else { partition.kept_words() };
            (partition.registers() + kept, [FEW_REGISTERS, MOST_REGISTERS])
        } else {
            let is_dense = !schema.is_compliant() && partition.cone_size == 0;
            (
                partition.matrix_words(),
                [SOFTWARE_MATRIX_WORDS[0], SOFTWARE_MATRIX_WORDS[usize::from(is_dense)]],
            )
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
        shuffles: true,
        in_registers: true,
        holds_newton: false,
        software: false,
        browser: false,
        iterations: MOST_STEPS,
        directions: 64,
    };

    fn workgroup(schema: &Schema, target: Target) -> Result<Self, Error> {
        target.check_compiler()?;
        let n = schema.shape.variables;
        let fitted = |lanes: usize| Self::with_lanes(schema, lanes.min(target.invocations), target);
        let mut variant = match target.lanes {
            Some(lanes) => fitted(lanes.max(8)),
            None if !target.hardware => fitted(8),
            None if n <= SUBGROUP_VARIABLES && target.subgroup >= 32 => fitted(target.subgroup.min(64)),
            None => fitted(n.next_power_of_two().clamp(32, 128)),
        };
        // More lanes make fewer trips each, and take far longer to compile. Sparse rows stay well under their bound without.
        let is_dense = 4 * schema.row_quads >= n;
        while target.software
            && is_dense
            && trips::steps(schema, variant)[0] == 0
            && variant.lanes < target.invocations
        {
            variant = fitted(2 * variant.lanes);
        }
        check_memory(variant.workgroup_words(n), target)?;

        // Hardware has a watchdog instead. A dispatch, which also loads its problems, must fit in a submission.
        let Budget { submission_work, chunk_threads, .. } = target.budget;
        let problems = variant.wave(schema, target.budget).min((chunk_threads / variant.lanes) as u64);
        let step = iteration_work(schema, variant.lanes) * problems.max(1);
        let on_hardware = ((submission_work / step).saturating_sub(1) as usize).min(MOST_STEPS);
        let steps = if target.software { trips::steps(schema, variant) } else { [on_hardware; 2] };
        let [iterations, directions] = steps.map(|steps| target.steps.unwrap_or(steps).max(1));
        Ok(Self { iterations, directions, ..variant })
    }

    /// A workgroup of so many `lanes`. A browser cannot see that a subgroup's branches are uniform enough for barriers.
    fn with_lanes(schema: &Schema, lanes: usize, target: Target) -> Self {
        let (n, Target { software, browser, .. }) = (schema.shape.variables, target);
        let shuffles = lanes <= target.subgroup && !browser;
        let most = NEWTON_WORDS[usize::from(!target.hardware)];
        let in_registers = shuffles && lanes <= 32 && triangle(n.div_ceil(lanes)) * lanes <= most;
        let holding = Self {
            team: false,
            lanes,
            width: lanes,
            shuffles,
            in_registers,
            holds_newton: !in_registers,
            software,
            browser,
            ..Self::THREAD
        };
        Self {
            holds_newton: holding.holds_newton && holding.workgroup_words(n) <= target.workgroup_words,
            ..holding
        }
    }

    /// The shares into which a workgroup's spare lanes split a sum down each of so many `quads` of columns.
    pub fn shares(self, quads: usize) -> usize {
        1 << (self.lanes / quads).clamp(1, 8).ilog2()
    }

    /// The workgroup memory that the workgroup layout takes for `n` variables, with each array padded to four words.
    fn workgroup_words(self, n: usize) -> usize {
        let (quads, tiles) = (n.div_ceil(4), triangle(n.div_ceil(4)));
        let board = if self.shuffles { 0 } else { 8 * self.lanes + 4 };
        let of_tiles = if self.in_registers { 0 } else { tiles + 3 * quads + 24 };
        (12 + 8 * self.shares(quads)) * quads
            + board
            + of_tiles
            + if self.holds_newton { 16 * tiles } else { 0 }
    }

    /// The scratch memory that one problem takes, in any kernel.
    pub fn scratch_bytes(self, schema: &Schema) -> u64 {
        if self.team { 0 } else { 4 * vectors::words(&vectors::scratch(schema, self)) as u64 }
    }

    /// The most problems that have scratch memory at once. They and their gradients each take about as much again.
    pub fn wave(self, schema: &Schema, budget: Budget) -> u64 {
        budget.chunk_bytes / (3 * self.scratch_bytes(schema)).max(1)
    }

    pub fn layout(self) -> Layout {
        match (self.team, self.lanes) {
            (true, 1) => Layout::Thread,
            (true, _) => Layout::Team,
            (false, _) => Layout::Workgroup,
        }
    }
}
