//! Shapes and answers as shaders/collision/ lays them out.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use crate::{
    Error, Status,
    collision::{ConvexShape, Manifold, PairGradient, PoseGradient, Proximity, SizeGradient, shape::Rates},
    gpu::Gpu,
};

/// The vectors in a shape's header, and in a facet.
pub(super) const HEADER: usize = 8;
pub(super) const FACET: usize = 10;

/// The shapes' count, a header for each, and then their rows, vertices, outlines and facets.
pub(super) fn pack(shapes: &[ConvexShape]) -> Vec<Vec4> {
    let mut packed = vec![Vec4::ZERO; 1 + HEADER * shapes.len()];
    packed[0].x = shapes.len() as f32;
    let whole = |values: [usize; 4]| Vec4::from(values.map(|value| value as f32));
    for (index, shape) in shapes.iter().enumerate() {
        let ConvexShape { faces, cone, vertices, facets, outlines, .. } = shape;
        let (first_face, cone) = (packed.len(), cone.as_slice().as_flattened());
        let first_vertex = first_face + faces.len() + cone.len();
        let first_corner = first_vertex + vertices.len();
        let first_facet = first_corner + outlines.len();
        let Rates { stretch, center, rounding, radius } = shape.rates;
        let header: [Vec4; HEADER] = [
            shape.center.extend(shape.radius.min(Manifold::OFF)),
            shape.radii.extend(shape.core_scale),
            whole([first_face, faces.len(), cone.len(), shape.core]),
            whole([first_vertex, vertices.len(), first_facet, facets.len()]),
            stretch.extend(0.0),
            center.extend(0.0),
            rounding,
            radius,
        ];
        packed[1 + HEADER * index..][..HEADER].copy_from_slice(&header);
        packed.extend(faces.iter().chain(cone).chain(vertices).chain(outlines));
        for (index, facet) in facets.iter().enumerate() {
            let ([a, b, c], [x, y, z, origin], outline) = (facet.span, facet.frame(), &facet.outline);
            let patch = first_facet + FACET * facet.patch.unwrap_or(index);
            let kind = whole([facet.figure as usize, first_corner + outline.start, outline.len(), patch]);
            let record: [Vec4; FACET] =
                [facet.normal, kind, Vec4::X * facet.roughness, a, b, c, x, y, z, origin];
            packed.extend(record);
        }
    }
    packed
}

pub(super) fn upload(gpu: &Gpu, packed: &[Vec4]) -> Result<wgpu::Buffer, Error> {
    // Indices are stored as `f32`s, which count exactly up to 2^24.
    let room = (gpu.binding_limit() / 16).min(1 << 24);
    Error::at_most("faces and corners for the device", packed.len(), room as usize)?;
    gpu.filled("shapes", packed, wgpu::BufferUsages::STORAGE)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ProximityRecord {
    points: [Vec4; 2],
    gradients: [[Vec4; 2]; 2],
    normal: Vec3,
    separation: f32,
    relaxed_separation: f32,
    overlap: u32,
    status: u32,
    gradient_status: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ManifoldRecord {
    points: [Vec4; 2],
    contacts: [Vec4; 4],
    gaps: [f32; 4],
    normal: Vec3,
    separation: f32,
    status: [u32; 4],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GradientRecord {
    poses: [[Vec4; 2]; 2],
    sizes: [Vec4; 2],
    status: [u32; 4],
}

fn read<T: Pod>(bytes: &[u8]) -> Option<T> {
    bytes.get(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
}

fn pose_gradient([position, rotation]: [Vec4; 2]) -> PoseGradient {
    PoseGradient { position: position.truncate(), rotation: rotation.truncate() }
}

impl Proximity {
    /// The size of one in a [`Role::Proximities`](super::Role::Proximities) buffer.
    pub const BYTES: usize = size_of::<ProximityRecord>();

    /// The proximity at the start of `bytes`, as the device wrote it, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let record: ProximityRecord = read(bytes)?;
        Some(Self {
            status: Status::from_word(record.status)?,
            overlap: record.overlap != 0,
            separation: record.separation,
            points: record.points.map(Vec4::truncate),
            normal: record.normal,
            relaxed_separation: record.relaxed_separation,
            gradients: record.gradients.map(pose_gradient),
            gradient_status: Status::from_word(record.gradient_status)?,
        })
    }
}

impl Manifold {
    /// The size of one in a [`Role::Manifolds`](super::Role::Manifolds) buffer.
    pub const BYTES: usize = size_of::<ManifoldRecord>();

    /// The manifold at the start of `bytes`, as the device wrote it, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let ManifoldRecord { points, contacts, gaps, normal, separation, status: [code, ..] } = read(bytes)?;
        let (points, contacts) = (points.map(Vec4::truncate), contacts.map(Vec4::truncate));
        Some(Self { status: Status::from_word(code)?, separation, points, normal, contacts, gaps })
    }

    /// The manifold as the device reads it, for a cotangent.
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let Self { status, separation, points, normal, contacts, gaps } = *self;
        let (points, contacts) =
            (points.map(|point| point.extend(0.0)), contacts.map(|point| point.extend(0.0)));
        let record = ManifoldRecord {
            points,
            contacts,
            gaps,
            normal,
            separation,
            status: [status.code().into(), 0, 0, 0],
        };
        std::array::from_fn(|index| bytemuck::bytes_of(&record)[index])
    }
}

impl PairGradient {
    /// The size of one in a [`Role::PairGradients`](super::Role::PairGradients) buffer.
    pub const BYTES: usize = size_of::<GradientRecord>();

    /// The gradients at the start of `bytes`, as the device wrote them, if they are enough.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let GradientRecord { poses, sizes, status: [code, ..] } = read(bytes)?;
        let sizes = sizes.map(|size| SizeGradient { half_extents: size.truncate(), radius: size.w });
        Some(Self { status: Status::from_word(code)?, poses: poses.map(pose_gradient), sizes })
    }
}
