//! Work as a list of dispatches, and its recording.

use super::pipeline::Bound;

/// Grids wrap at this many workgroups, below WebGPU's limit of 65,535 a dimension.
pub(crate) const GRID_ROW: usize = 32_768;

/// The workgroups of a dispatch.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Grid<'a> {
    Of(usize),
    /// As many as a buffer says at this offset.
    At(&'a wgpu::Buffer, u64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dispatch<'a> {
    pub kernel: &'a Bound,
    pub grid: Grid<'a>,
    /// The offset of the kernel's window, if it has one.
    pub window: u32,
    /// Its multiply-adds, at worst.
    pub work: u64,
}

impl<'a> Dispatch<'a> {
    /// One workgroup, with next to no work.
    pub fn single(kernel: &'a Bound) -> Self {
        Self { kernel, grid: Grid::Of(1), window: 0, work: 0 }
    }
}

pub(crate) fn record(recorder: &mut impl Recorder, dispatches: &[Dispatch<'_>]) {
    recorder.in_pass(&|pass| {
        for Dispatch { kernel, grid, window, .. } in dispatches {
            pass.set_pipeline(&kernel.pipeline);
            pass.set_bind_group(0, &kernel.group, kernel.windowed.then_some(*window).as_slice());
            match *grid {
                Grid::Of(groups) => {
                    pass.dispatch_workgroups(
                        groups.min(GRID_ROW) as u32,
                        groups.div_ceil(GRID_ROW) as u32,
                        1,
                    );
                }
                Grid::At(buffer, offset) => pass.dispatch_workgroups_indirect(buffer, offset),
            }
        }
    });
}

/// Something to record into: a [`wgpu::CommandEncoder`], which gets a compute pass for each call,
/// or a [`wgpu::ComputePass`], whose pipeline and bind group 0 are then changed.
pub trait Recorder: sealed::Sealed {}

impl Recorder for wgpu::CommandEncoder {}
impl Recorder for wgpu::ComputePass<'_> {}

mod sealed {
    pub trait Sealed {
        fn in_pass(&mut self, record: &dyn Fn(&mut wgpu::ComputePass<'_>));
    }

    impl Sealed for wgpu::CommandEncoder {
        fn in_pass(&mut self, record: &dyn Fn(&mut wgpu::ComputePass<'_>)) {
            record(&mut self.begin_compute_pass(&wgpu::ComputePassDescriptor {
                label: Some("wgqp"),
                timestamp_writes: None,
            }));
        }
    }

    impl Sealed for wgpu::ComputePass<'_> {
        fn in_pass(&mut self, record: &dyn Fn(&mut wgpu::ComputePass<'_>)) {
            record(self);
        }
    }
}
