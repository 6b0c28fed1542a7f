//! Bodies, their gradients and outcomes, as shaders/simulation/declarations.wgsl lays them out.

use glam::{Vec3, Vec4};

use crate::{
    Status,
    collision::{Pose, PoseGradient, SizeGradient},
    contact::Spatial,
    simulation::{Outcome, RigidBody, RigidGradient},
};

/// What both records have after their poses.
type Backoff = (Spatial, Spatial, Vec3, [f32; 2]);

fn pack((velocity, force, moments, [mass, friction]): Backoff) -> [Vec4; 6] {
    let [a, b, c, d] =
        [velocity.linear, velocity.angular, force.linear, force.angular].map(|part| part.extend(0.0));
    [a, b, c, d, moments.extend(mass), Vec4::new(friction, 0.0, 0.0, 0.0)]
}

fn unpack(words: &[Vec4]) -> Backoff {
    let spatial = |at: usize| Spatial::new(words[at].truncate(), words[at + 1].truncate());
    (spatial(0), spatial(2), words[4].truncate(), [words[4].w, words[5].x])
}

impl RigidBody {
    /// The size of one in a [`Role::Bodies`](super::Role::Bodies) buffer.
    pub const BYTES: usize = 128;

    /// The body as the device reads it.
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let [position, rotation]: [Vec4; 2] = bytemuck::cast(self.pose);
        let [a, b, c, d, e, f] = pack((self.velocity, self.force, self.moments, [self.mass, self.friction]));
        bytemuck::cast([position, rotation, a, b, c, d, e, f])
    }

    /// The body at the start of `bytes`, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let words: [Vec4; 8] = bytemuck::pod_read_unaligned(bytes.get(..Self::BYTES)?);
        let (pose, (velocity, force, moments, [mass, friction])): (Pose, _) =
            (bytemuck::cast([words[0], words[1]]), unpack(&words[2..]));
        Some(Self { pose, velocity, force, mass, moments, friction })
    }
}

impl RigidGradient {
    /// The size of one in a [`Role::BodyGradients`](super::Role::BodyGradients) buffer.
    pub const BYTES: usize = 144;

    /// The gradient as the device reads it.
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let Self { pose, velocity, force, mass, moments, friction, size } = *self;
        let [a, b, c, d, e, f] = pack((velocity, force, moments, [mass, friction]));
        let size = size.half_extents.extend(size.radius);
        bytemuck::cast([pose.position.extend(0.0), pose.rotation.extend(0.0), a, b, c, d, e, f, size])
    }

    /// The gradient at the start of `bytes`, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let words: [Vec4; 9] = bytemuck::pod_read_unaligned(bytes.get(..Self::BYTES)?);
        let (velocity, force, moments, [mass, friction]) = unpack(&words[2..]);
        let pose = PoseGradient { position: words[0].truncate(), rotation: words[1].truncate() };
        let size = SizeGradient { half_extents: words[8].truncate(), radius: words[8].w };
        Some(Self { pose, velocity, force, mass, moments, friction, size })
    }
}

impl Outcome {
    /// The size of one in a [`Role::Outcomes`](super::Role::Outcomes) buffer.
    pub const BYTES: usize = size_of::<[u32; 2]>();

    /// The outcome at the start of `bytes`, as the device wrote it, if they are enough for one.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [status, unsolved]: [u32; 2] = bytemuck::pod_read_unaligned(bytes.get(..Self::BYTES)?);
        Some(Self { status: Status::from_word(status)?, unsolved })
    }
}
