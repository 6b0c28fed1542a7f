//! To the device and back, for the tests of recorded calls.

use bytemuck::Pod;
use wgqp::{
    Error,
    gpu::{Gpu, wgpu},
};

pub fn gpu() -> &'static Gpu {
    crate::SOLVERS[1].1.gpu().unwrap()
}

pub fn write<T: Pod>(buffer: &wgpu::Buffer, values: &[T]) {
    gpu().queue().write_buffer(buffer, 0, bytemuck::cast_slice(values));
}

pub fn submit(record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<(), Error>) {
    let mut encoder = gpu().device().create_command_encoder(&Default::default());
    record(&mut encoder).unwrap();
    gpu().queue().submit([encoder.finish()]);
}

pub fn read<T: Pod>(buffer: &wgpu::Buffer) -> Vec<T> {
    let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
    let descriptor =
        wgpu::BufferDescriptor { label: None, size: buffer.size(), usage, mapped_at_creation: false };
    let download = gpu().device().create_buffer(&descriptor);
    submit(|encoder| {
        encoder.copy_buffer_to_buffer(buffer, 0, &download, 0, None);
        Ok(())
    });
    let (sender, receiver) = std::sync::mpsc::channel();
    download.map_async(wgpu::MapMode::Read, .., move |outcome| sender.send(outcome).unwrap());
    gpu().device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    receiver.recv().unwrap().unwrap();
    bytemuck::pod_collect_to_vec(&download.get_mapped_range(..).unwrap())
}
