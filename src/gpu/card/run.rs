//! One call on arrays at CUDA's addresses: copy in, pack, solve, pick, unpack, copy out.

use std::{ops::Range, time::Duration};

use super::{
    cuda::{Context, Copy, Imported},
    pick::{self, CODES, Head},
};
use crate::{
    Array, Error, Kappa, Layout, Settings, Status,
    blocking::block_on,
    gpu::{
        Gpu, Operation, Part, Recipe, Role, Schema,
        arrays::{Mover, Way},
        batch_binding::BatchBinding,
        device::{Bound, BufferRanges, Dispatch, Grid, Transfer},
        host::Job,
        variant::WIDTH,
    },
    settings::Attempt,
    shape::PARTS,
};

/// The kinds of call whose buffers are kept: a few layers' passes in both directions.
const KEPT: usize = 6;
const HEAD_BYTES: u64 = size_of::<Head>() as u64;

/// One of the caller's arrays: a field of a role, for each problem or for all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tensor {
    pub role: Role,
    pub field: &'static str,
    pub address: u64,
    pub values: usize,
}

#[derive(Debug)]
pub(crate) struct Call {
    /// With the shape and the cones. The tensors say the rest.
    pub schema: Schema,
    pub count: usize,
    /// The role of the outputs: `Solutions`, `Gradients` or `Sensitivities`.
    pub result: Role,
    pub inputs: Vec<Tensor>,
    pub outputs: Vec<Tensor>,
    /// For a derivative, the address of a byte for each problem: whether its answer is from a second try.
    pub marks: Option<u64>,
    pub layout: Layout,
    pub settings: Settings,
    pub second_try: bool,
    pub kappa: Kappa,
    pub stream: usize,
}

/// All that a call brings to the host.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    /// The problems that the host must do again, in order. They have no share in a summed gradient.
    pub picked: Vec<usize>,
    /// The others, but for those that a derivative has no answer for.
    pub by_status: [usize; CODES],
}

/// An array's place in the shared buffer.
#[derive(Clone, Debug, PartialEq)]
struct Slot {
    role: Role,
    field: &'static str,
    way: Way,
    is_shared: bool,
    bytes_each: u64,
    start: u64,
}

/// The buffers and kernels for one kind of call.
#[derive(Debug)]
struct Prepared {
    slots: Vec<Slot>,
    binding: BatchBinding,
    movers: Vec<Mover>,
    pick: Bound,
    imported: Imported,
    shared: wgpu::Buffer,
    /// Where the marks are in the shared buffer.
    marks: u64,
}

#[derive(Debug)]
pub(crate) struct Runner {
    context: Context,
    gpu: Gpu,
    /// The oldest first.
    kept: Vec<(Prepared, Transfer)>,
}

impl Call {
    fn is_shared(&self, tensor: &Tensor, schema: &Schema) -> Result<bool, Error> {
        let each = schema.range(tensor.role, tensor.field, 0, 0)?.len();
        match tensor.values {
            found if Some(found) == each.checked_mul(self.count) => Ok(false),
            found if found == each => Ok(true),
            found => Err(Error::Length { array: tensor.field, found, each, count: self.count }),
        }
    }

    fn recipe(&self) -> Recipe {
        let tensors = |role| {
            let of = move |array: Array| {
                let mut all = self.inputs.iter().chain(&self.outputs);
                all.find(|tensor| tensor.role == role && tensor.field == array.name())
                    .map(|tensor| tensor.values)
            };
            let is_one = |array| self.count > 1 && of(array) == Some(self.schema.shape.len(array));
            (Array::map(|array| of(array).is_some()), Array::map(is_one))
        };
        let ((given, shared), (gradients, summed)) = (tensors(Role::Problems), tensors(Role::Gradients));
        let (tangents, shared_tangents) = tensors(Role::Tangents);
        let present = Array::map(|array| given[array as usize] || !array.is_optional());
        let operations = match self.result {
            Role::Gradients => vec![Operation::Relax, Operation::Backward],
            Role::Sensitivities => vec![Operation::Relax, Operation::Jvp],
            _ if self.inputs.iter().any(|tensor| tensor.role == Role::Solutions) => {
                vec![Operation::SolveWarm]
            }
            _ => vec![Operation::Solve],
        };
        let schema = Schema { present, shared, gradients, summed, tangents, shared_tangents, ..self.schema };
        Recipe { schema, layout: self.layout, operations, stages: None }
    }

    /// Those of the inputs, of the outputs, and then of the constants that stand for what a point or a cotangent leaves out.
    fn slots(&self, recipe: &Recipe, capacity: usize) -> Result<Vec<Slot>, Error> {
        let (schema, mut slots, mut end) = (&recipe.schema, Vec::new(), 0);
        let mut add = |role, field, way, is_shared| {
            let bytes_each = 4 * schema.range(role, field, 0, 0)?.len() as u64;
            slots.extend((bytes_each > 0).then_some(Slot {
                role,
                field,
                way,
                is_shared,
                bytes_each,
                start: end,
            }));
            end += (bytes_each * if is_shared { 1 } else { capacity as u64 }).next_multiple_of(256);
            Ok::<_, Error>(())
        };
        for (tensors, own, shared) in
            [(&self.inputs, Way::Pack, Way::Pack), (&self.outputs, Way::Unpack, Way::Add)]
        {
            for tensor in tensors {
                if tensor.values == 0 {
                    return Err(Error::invalid(tensor.field, "an empty array must be left out"));
                }
                let is_shared = self.is_shared(tensor, schema)?;
                add(tensor.role, tensor.field, if is_shared { shared } else { own }, is_shared)?;
            }
        }
        let point = PARTS.into_iter().chain(["status"]).map(|field| (Role::Solutions, field));
        for (role, field) in point.chain(PARTS.map(|field| (Role::Cotangents, field))) {
            let given = || self.inputs.iter().filter(|tensor| tensor.role == role);
            if given().next().is_some() && given().all(|tensor| tensor.field != field) {
                add(role, field, Way::Pack, true)?;
            }
        }
        Ok(slots)
    }

    /// What the host wants to see. An invalid input may be a lone triangle, or a seed that is not finite.
    fn head(&self) -> Head {
        let is_wanted = |status: &&Status| match status {
            Status::Solved => false,
            _ if self.result != Role::Solutions => true,
            Status::InvalidInput => true,
            Status::MaxIterations => self.second_try && !self.settings.has_deadline(),
            _ => self.second_try,
        };
        let wanted = Status::ALL.iter().filter(is_wanted).map(|status| 1 << status.code()).sum();
        Head { wanted, doubts: self.second_try.into(), count: 0, by_status: [0; CODES] }
    }
}

impl Runner {
    pub fn new(context: Context) -> Result<Self, Error> {
        Ok(Self { context, gpu: super::open(context)?, kept: Vec::new() })
    }

    /// # Safety
    /// The stream and the addresses are of this card. Each holds what the call says, and nothing off the stream is using it.
    pub unsafe fn run(&mut self, call: &Call) -> Result<Outcome, Error> {
        let (gpu, recipe) = (&self.gpu, call.recipe());
        let settings = call.settings.attempt(if call.second_try { Attempt::First } else { Attempt::Only });
        let (variant, part) = (recipe.variant(gpu)?, Part { settings, ..Part::new(recipe.clone()) });
        let job = Job::of_solver(part, call.count, Vec::new(), Vec::new());
        let capacity = job
            .chunk_len(gpu.target.budget, gpu.binding_limit(), &[variant])
            .min(call.count.next_power_of_two());
        let slots = call.slots(&recipe, capacity)?;
        let suits = |(kept, _): &(Prepared, Transfer)| {
            kept.slots == slots
                && kept.binding.plan.recipe == recipe
                && kept.binding.plan.capacity == capacity
        };
        // A failure drops the buffers, whose state is then unknown.
        let (mut prepared, mut transfer) = match self.kept.iter().position(suits) {
            Some(at) => self.kept.remove(at),
            None => {
                self.kept.drain(..self.kept.len().saturating_sub(KEPT - 1));
                block_on(self.prepare(call, recipe, slots, capacity)).inspect_err(|_| self.kept.clear())?
            }
        };
        prepared.binding.set_settings(&settings)?;
        prepared.binding.set_kappa(call.kappa)?;
        for slot in prepared.slots.iter().filter(|slot| slot.way == Way::Add) {
            self.gpu.write(&prepared.shared, slot.start, &vec![0_u8; slot.bytes_each as usize])?;
        }
        let mut outcome = Outcome::default();
        for first in (0..call.count).step_by(capacity) {
            let problems = first..call.count.min(first + capacity);
            prepared.binding.set_count(problems.len())?;
            // SAFETY: the caller vouches for the tensors, whose sizes have been checked. Vulkan has been waited for.
            let copy = |way| unsafe { self.context.copy(call.stream, prepared.copies(call, &problems, way)) };
            copy(Way::Pack)?;
            transfer = block_on(prepared.run(call, transfer, &problems, &mut outcome))?;
            copy(Way::Unpack)?;
        }
        outcome.picked.sort_unstable();
        self.kept.push((prepared, transfer));
        Ok(outcome)
    }

    async fn prepare(
        &self,
        call: &Call,
        recipe: Recipe,
        slots: Vec<Slot>,
        capacity: usize,
    ) -> Result<(Prepared, Transfer), Error> {
        let (gpu, compiling) = (&self.gpu, &mut Duration::default());
        let end =
            |slot: &Slot| slot.start + slot.bytes_each * if slot.is_shared { 1 } else { capacity as u64 };
        let marks = slots.iter().map(end).max().unwrap_or(0).next_multiple_of(256);
        let marks_bytes = capacity.next_multiple_of(4) as u64;
        let (shared, export) = gpu.exportable(marks + marks_bytes)?;
        let imported = self.context.import(export)?;

        let picks = gpu.storage("picks", HEAD_BYTES + 4 * capacity as u64)?;
        let mut ranges = BufferRanges::default();
        ranges.add("picks", &picks);
        ranges.add_checked(gpu.device(), "marks", shared.slice(marks..), marks_bytes)?;
        for role in slots.iter().map(|slot| slot.role) {
            if !ranges.has(role.name()) {
                ranges.add(role.name(), &gpu.storage(role.name(), recipe.table(role).bytes(capacity))?);
            }
        }
        let binding = recipe.build(gpu, capacity, compiling).await?.bind_with_own_buffers(ranges.clone())?;
        let mut movers = Vec::new();
        for slot in &slots {
            let array = (slot.role, slot.field, shared.slice(slot.start..end(slot)));
            let records = ranges.get(slot.role.name())?.buffer.slice(..);
            movers.push(Mover::new(&binding, records, array, slot.way, compiling).await?);
            // A point that leaves out its status is taken as solved.
            if slot.field == "status" {
                gpu.write(&shared, slot.start, &[u32::from(Status::Solved.code())])?;
            }
        }
        let pick = pick::kernel(&binding, call.result, ranges).await?;
        let transfer = Transfer::new(gpu, vec![picks.clone()], vec![picks], compiling).await?;
        let (transfer, _) =
            transfer.submit(Default::default(), |_, _| Ok(()), &[])?.finish(|_, _| Ok(())).await?;
        Ok((Prepared { slots, binding, movers, pick, imported, shared, marks }, transfer))
    }
}

impl Prepared {
    /// Those that go before a chunk's work, or after it.
    fn copies(&self, call: &Call, problems: &Range<usize>, way: Way) -> Vec<Copy<'static>> {
        let (base, mut copies) = (self.imported.address, Vec::new());
        for (tensor, slot) in call.inputs.iter().chain(&call.outputs).zip(&self.slots) {
            let rows = if slot.is_shared { 0..1 } else { problems.clone() };
            let (own, shared) = (tensor.address + rows.start as u64 * slot.bytes_each, base + slot.start);
            let bytes = rows.len() * slot.bytes_each as usize;
            match (way, slot.way) {
                (Way::Pack, Way::Pack) => copies.push(Copy::Within { from: own, to: shared, bytes }),
                (Way::Pack, _) | (_, Way::Pack) => {}
                _ => copies.push(Copy::Within { from: shared, to: own, bytes }),
            }
        }
        let marks = call.marks.filter(|_| way == Way::Pack).map(|marks| marks + problems.start as u64);
        copies.extend(marks.map(|from| Copy::Within { from, to: base + self.marks, bytes: problems.len() }));
        copies
    }

    /// Vulkan's share of a chunk. A sum is unpacked only once it is known to hold no problem that was picked.
    async fn run(
        &self,
        call: &Call,
        mut transfer: Transfer,
        problems: &Range<usize>,
        outcome: &mut Outcome,
    ) -> Result<Transfer, Error> {
        let (count, is_summed) = (problems.len(), self.movers.iter().any(|mover| mover.way == Way::Add));
        let moves = |packs| self.movers.iter().filter(move |mover| (mover.way == Way::Pack) == packs);
        let moves = |packs| moves(packs).map(|mover| mover.dispatch(count));
        transfer.follow_queue()?;
        let work = self.binding.dispatches(&self.binding.plan.recipe.operations)?;
        let pick = Dispatch { grid: Grid::Of(count.div_ceil(WIDTH)), ..Dispatch::single(&self.pick) };
        let first = moves(true).chain(work.clone()).chain(moves(false).filter(|_| !is_summed)).chain([pick]);

        let mut head = call.head();
        let send = |_, mut out: wgpu::WriteOnly<'_, [u8]>| {
            out.copy_from_slice(bytemuck::bytes_of(&head));
            Ok(())
        };
        let submission =
            transfer.submit([vec![HEAD_BYTES], vec![HEAD_BYTES]], send, &Vec::from_iter(first))?;
        (transfer, _) = submission
            .finish(|_, bytes| {
                head = bytemuck::pod_read_unaligned(bytes);
                Ok(())
            })
            .await?;
        outcome.by_status.iter_mut().zip(head.by_status).for_each(|(total, own)| *total += own as usize);
        if head.count == 0 && !is_summed {
            return Ok(transfer);
        }

        let again = work.into_iter().filter(|_| head.count > 0).chain(moves(false)).filter(|_| is_summed);
        let sizes = [Vec::new(), vec![HEAD_BYTES + 4 * u64::from(head.count)]];
        let submission = transfer.submit(sizes, |_, _| Ok(()), &Vec::from_iter(again))?;
        let receive = |_, bytes: &[u8]| {
            let picked = bytes[HEAD_BYTES as usize..].as_chunks().0.iter();
            outcome.picked.extend(picked.map(|&word| problems.start + u32::from_ne_bytes(word) as usize));
            Ok(())
        };
        Ok(submission.finish(receive).await?.0)
    }
}
