//! Tests of what the public API cannot choose: single steps, and the variants meant for hardware.

mod card;
mod convergence;
mod faults;
#[path = "../../../tests/solver/limited.rs"]
mod limited;
#[cfg(all(target_os = "linux", feature = "_cuda"))]
mod sharing;
pub(crate) mod stages;
mod steps;
mod teams;
mod translate;
mod variants;

use std::sync::LazyLock;

use super::{Gpu, device::Target};

static GPU: LazyLock<Gpu> =
    LazyLock::new(|| Gpu::request().expect("the GPU tests need an adapter: run scripts/test"));

/// The test device, tuned as for hardware with WebGPU's default limits.
fn tuned(lanes: Option<usize>, steps: Option<usize>) -> Gpu {
    let mut gpu = GPU.clone();
    let Target { software, subgroup, .. } = gpu.target;
    gpu.target =
        Target { hardware: true, subgroup, lanes, steps, ..Target::new(software, &wgpu::Limits::default()) };
    gpu
}

fn read(gpu: &Gpu, output: &wgpu::Buffer) -> Vec<f32> {
    let (sender, receiver) = std::sync::mpsc::channel();
    wgpu::util::DownloadBuffer::read_buffer(gpu.device(), gpu.queue(), &output.slice(..), move |read| {
        sender.send(bytemuck::cast_slice(&read.unwrap()).to_vec()).unwrap();
    });
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    receiver.recv().unwrap()
}

/// scripts/test runs this to learn whether it must install one.
#[test]
fn an_adapter_exists() {
    assert!(!GPU.device().adapter_info().name.is_empty());
}
