//! What can be recorded, and the kernels that each such operation takes.

use super::{
    Role, Schema,
    device::{Access, Port},
    kernel::{Kernel, Storage},
    records,
};
use crate::stages;

/// A kernel of collision, contact or simulation, which runs before or after the solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stage {
    pub entry: &'static str,
    /// The storage buffers that it uses, with spaces between.
    pub buffers: &'static str,
    /// Its invocations for each problem.
    pub each: usize,
    /// What `is_smoothed()` says in it.
    pub smoothed: bool,
}

impl Stage {
    pub const fn new(entry: &'static str, buffers: &'static str) -> Self {
        Self { entry, buffers, each: 1, smoothed: false }
    }

    pub fn uses(&self, buffer: &str) -> bool {
        self.buffers.split(' ').any(|name| name == buffer)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// Reads a count that the GPU chose. A binding that has one records this ahead of the rest.
    Count,
    /// Finds the unfinished problems. On a software adapter, a binding records this between a workgroup kernel's dispatches.
    Pending,
    Solve,
    SolveWarm,
    Relax,
    Backward,
    Jvp,
    Tally,
    Stage(Stage),
}

impl Operation {
    /// The device's form of one of a module's operations, given the `kernel` of each of its stages.
    pub(crate) fn of<S>(operation: stages::Operation<S>, kernel: impl FnOnce(S) -> Stage) -> Self {
        match operation {
            stages::Operation::Solve => Self::Solve,
            stages::Operation::SolveWarm => Self::SolveWarm,
            stages::Operation::Relax => Self::Relax,
            stages::Operation::Backward => Self::Backward,
            stages::Operation::Stage(stage) => Self::Stage(kernel(stage)),
        }
    }

    /// Its kernels, in the order in which they run.
    pub(super) fn kernels(self, schema: &Schema) -> &'static [Kernel] {
        match self {
            Self::Count => &[Kernel::Count],
            Self::Pending => &[Kernel::Pending],
            Self::Solve => &[Kernel::Solve],
            Self::SolveWarm => &[Kernel::SolveWarm],
            Self::Relax => &[Kernel::Relax],
            Self::Backward if records::table(Role::Gradients, schema).head == 0 => {
                &[Kernel::Sensitivity, Kernel::Gradient]
            }
            Self::Backward => &[Kernel::Sensitivity, Kernel::Gradient, Kernel::SumSlices, Kernel::Sum],
            Self::Jvp => &[Kernel::Tangent, Kernel::Sensitivity],
            Self::Tally => &[Kernel::Tally],
            Self::Stage(_) => &[Kernel::Stage],
        }
    }

    /// The name of the buffer that a kernel binds as `storage`: a role's, or that of the plan's own memory.
    pub(super) fn buffer(self, storage: Storage) -> &'static str {
        match (self, storage) {
            (Self::Backward, Storage::Seeds) => Role::Cotangents.name(),
            (Self::Jvp, Storage::Steps) => Role::Sensitivities.name(),
            (_, Storage::Seeds) => Storage::Steps.name(),
            _ => storage.name(),
        }
    }

    /// The bindings of one of the solver's kernels, as shaders/dispatch.wgsl and buffers.wgsl have them. A `team` needs no scratch memory.
    pub(super) fn ports(self, kernel: Kernel, team: bool) -> Vec<Port> {
        let mut ports = vec![Port::new(0, Access::Uniform, "settings")];
        ports.extend(match kernel {
            Kernel::Count => {
                [Port::new(1, Access::Storage, "extent"), Port::new(2, Access::Storage, "count")]
            }
            _ => [Port::new(1, Access::Uniform, "extent"), Port::new(2, Access::Window, "indices")],
        });
        let storage = |&storage: &Storage| Port::new(storage as u32, Access::Storage, self.buffer(storage));
        ports.extend(
            kernel.storage().iter().filter(|&&storage| !team || storage != Storage::Scratch).map(storage),
        );
        ports
    }
}
