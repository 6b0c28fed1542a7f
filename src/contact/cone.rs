//! A contact's friction cone, round or a pyramid, and the arms that join it to its bodies.

use glam::{Vec2, Vec3};

use super::{Body, Contact, Spatial, Step};
use crate::range::in_range;

/// The largest coefficient of friction.
pub(crate) const ROUGHEST: f32 = 1e6;
/// A vector whose squared length is this or less has no direction.
pub(super) const NO_DIRECTION: f32 = 1e-24;
/// A tangent is ignored if this is the squared sine of its angle to the normal, or less.
pub(super) const ALONG_NORMAL: f32 = 1e-6;
/// From this `x` of the normal up, the tangent is the y axis.
pub(super) const NEAR_X: f32 = 0.9;

/// A larger friction acts as this. The normal is `1 / friction` of a contact's rows, so it is all that keeps a
/// body out of the floor, and past this `f32` soon cannot tell it from the rounding of the tangents.
pub(super) const fn sticking(step: &Step) -> f32 {
    if step.round { 100.0 } else { 500.0 }
}

/// One side of a contact.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    pub body: usize,
    /// 1 for the body that the normal points into, and -1 for the other.
    pub sign: f32,
    /// From the centre of mass to the contact's point.
    pub arm: Vec3,
}

impl End {
    /// Its part of `J'impulse`: what it receives.
    pub fn spread(self, impulse: Vec3) -> Spatial {
        Spatial::new(impulse, self.arm.cross(impulse)).times(self.sign)
    }
}

/// A contact that is switched on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cone {
    normal: Vec3,
    tangents: [Vec3; 2],
    /// The length of the normal as it was given.
    length: f32,
    /// How far the tangent leant along the normal as it was given, for each unit across.
    lean: f32,
    pub friction: f32,
    /// Whether the contact's own friction is past [`sticking`], so that a change in it does nothing.
    pub capped: bool,
    /// How fast the gap may close, and how much faster for each unit of impulse along the normal.
    pub approach: f32,
    pub softness: f32,
    ends: [Option<End>; 2],
}

impl Cone {
    /// `None` where the contact cannot be used.
    pub fn new(contact: &Contact, bodies: &[Body], step: &Step) -> Option<Self> {
        let Contact { body, other, point, normal, gap, friction, tangent, compliance, offset } = *contact;
        let usable = (body.max(other.unwrap_or(0)) as usize) < bodies.len()
            && other != Some(body)
            && [point, offset, normal, tangent, Vec3::new(gap, compliance, 0.0)].into_iter().all(in_range)
            && (0.0..=ROUGHEST).contains(&friction)
            && compliance >= 0.0
            && normal.length_squared() > NO_DIRECTION;
        if !usable {
            return None;
        }
        let (length, normal) = (normal.length(), normal.normalize());
        let (mut guide, mut across) = (tangent, tangent.reject_from_normalized(normal));
        if across.length_squared() <= ALONG_NORMAL * tangent.length_squared() + NO_DIRECTION {
            guide = if normal.x.abs() < NEAR_X { Vec3::X } else { Vec3::Y };
            across = guide;
        }
        let second = normal.cross(across).normalize();
        let first = second.cross(normal);
        let end = |body: u32, sign, offset| End {
            body: body as usize,
            sign,
            arm: point - bodies[body as usize].position + offset,
        };
        Some(Self {
            normal,
            tangents: [first, second],
            length,
            lean: if step.round { 0.0 } else { guide.dot(normal) / guide.dot(first) },
            friction: friction.min(sticking(step)),
            capped: friction > sticking(step),
            approach: gap / step.dt,
            softness: compliance / (step.dt * step.dt),
            ends: [Some(end(body, 1.0, Vec3::ZERO)), other.map(|other| end(other, -1.0, offset))],
        })
    }

    pub fn ends(&self) -> impl Iterator<Item = End> + use<> {
        self.ends.into_iter().flatten()
    }

    /// The vector with these parts along the tangents.
    pub fn across(&self, parts: Vec2) -> Vec3 {
        self.tangents[0] * parts.x + self.tangents[1] * parts.y
    }

    /// The parts of `vector` along the tangents.
    pub fn parts(&self, vector: Vec3) -> Vec2 {
        Vec2::from(self.tangents.map(|tangent| tangent.dot(vector)))
    }

    /// The direction of the row with this `axis`. It is linear, so a sum of axes gives the sum of directions.
    pub fn direction(&self, axis: Vec3) -> Vec3 {
        self.normal * axis.x + self.across(Vec2::new(axis.y, axis.z)) * self.friction
    }

    /// `J v`: the velocity of `body` at the point, less that of `other`.
    pub fn relative(&self, velocity_of: impl Fn(usize) -> Spatial) -> Vec3 {
        let [body, other] = self.ends.map(|end| end.map(|end| (velocity_of(end.body), end.arm)));
        let [(a, arm_a), (b, arm_b)] = [body, other].map(Option::unwrap_or_default);
        (a.linear - b.linear) + (a.angular.cross(arm_a) - b.angular.cross(arm_b))
    }

    /// The gradient of the normal as it was given, from that of a small `turn` of the whole cone. Tilting the
    /// normal also twists a pyramid whose tangent leans.
    pub fn normal_gradient(&self, turn: Vec3) -> Vec3 {
        (turn.cross(self.normal) - self.tangents[1] * (turn.dot(self.normal) * self.lean)) / self.length
    }
}
