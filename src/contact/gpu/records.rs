//! Bodies and contacts as shaders/contact/declarations.wgsl lays them out.

use crate::contact::{Body, Contact};

/// Stands for `None` in a contact's `other`.
pub(super) const FIXED: u32 = u32::MAX;

/// The sizes of `BodySum` and `ContactSum` in shaders/contact/sums.wgsl.
pub(crate) const BODY_SUM_BYTES: usize = 160;
pub(crate) const CONTACT_SUM_BYTES: usize = 64;

impl Body {
    /// The size of one in a [`Role::Bodies`](super::Role::Bodies) buffer.
    pub const BYTES: usize = 128;

    /// The body as the device reads it. There its place says whether it is kinematic: see
    /// [`PlanBuilder::kinematic_bodies`](super::PlanBuilder::kinematic_bodies).
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let Self { mass, inertia, position, velocity, force, kinematic } = *self;
        let vectors = [
            position,
            inertia.x_axis,
            inertia.y_axis,
            inertia.z_axis,
            velocity.linear,
            velocity.angular,
            force.linear,
            force.angular,
        ];
        let mut words = vectors.map(|vector| vector.extend(0.0));
        // In an ordinary body's place, a kinematic one is refused.
        words[0].w = if kinematic { 0.0 } else { mass };
        bytemuck::cast(words)
    }
}

impl Contact {
    /// The size of one in a [`Role::Contacts`](super::Role::Contacts) buffer.
    pub const BYTES: usize = 64;

    /// The contact as the device reads it, but for its compliance, which goes in
    /// [`Role::Compliances`](super::Role::Compliances).
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let Self { body, other, point, normal, gap, friction, tangent, compliance: _ } = *self;
        let parts = [(point, gap.to_bits()), (normal, friction.to_bits()), (tangent, body)];
        let [first, second, third] =
            parts.map(|(v, last)| [v.x.to_bits(), v.y.to_bits(), v.z.to_bits(), last]);
        bytemuck::cast([first, second, third, [other.unwrap_or(FIXED), 0, 0, 0]])
    }
}
