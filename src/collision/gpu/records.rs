//! Polytopes and proximities as shaders/collision/ lays them out.

use glam::{Vec3, Vec4};

use crate::{
    Error, Status,
    collision::{Polytope, PoseGradient, Proximity},
    gpu::Gpu,
};

/// The polytopes' count, two headers for each, and then their faces and corners.
pub(super) fn pack(polytopes: &[Polytope]) -> Vec<Vec4> {
    let mut packed = vec![Vec4::ZERO; 1 + 2 * polytopes.len()];
    packed[0].x = polytopes.len() as f32;
    for (index, Polytope { faces, vertices, center, radius }) in polytopes.iter().enumerate() {
        let ranges = [packed.len(), faces.len(), packed.len() + faces.len(), vertices.len()];
        packed[1 + 2 * index] = center.extend(*radius);
        packed[2 + 2 * index] = ranges.map(|value| value as f32).into();
        packed.extend(faces.iter().copied().chain(vertices.iter().map(|vertex| vertex.extend(0.0))));
    }
    packed
}

pub(super) fn upload(gpu: &Gpu, packed: &[Vec4]) -> Result<wgpu::Buffer, Error> {
    // Indices are stored as `f32`s, which count exactly up to 2^24.
    let room = (gpu.binding_limit() / 16).min(1 << 24);
    Error::at_most("faces and corners for the device", packed.len(), room as usize)?;
    gpu.filled("polytopes", packed, wgpu::BufferUsages::STORAGE)
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Record {
    points: [Vec4; 2],
    gradients: [[Vec4; 2]; 2],
    normal: Vec3,
    separation: f32,
    relaxed_separation: f32,
    overlap: u32,
    status: u32,
    gradient_status: u32,
}

impl Proximity {
    /// The size of one in a [`Role::Proximities`](super::Role::Proximities) buffer.
    pub const BYTES: usize = size_of::<Record>();

    /// The proximity at the start of `bytes`, as the device wrote it, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let record: Record = bytemuck::pod_read_unaligned(bytes.get(..Self::BYTES)?);
        let status = |code: u32| Status::from_code(code.try_into().ok()?);
        let gradient = |[position, rotation]: [Vec4; 2]| PoseGradient {
            position: position.truncate(),
            rotation: rotation.truncate(),
        };
        Some(Self {
            status: status(record.status)?,
            overlap: record.overlap != 0,
            separation: record.separation,
            points: record.points.map(Vec4::truncate),
            normal: record.normal,
            relaxed_separation: record.relaxed_separation,
            gradients: record.gradients.map(gradient),
            gradient_status: status(record.gradient_status)?,
        })
    }
}
