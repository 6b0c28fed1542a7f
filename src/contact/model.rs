//! One world's problem, and the way back from its solution. shaders/contact/ does the same steps.
//!
//! With `free` the velocities that the forces alone would give, and `W M W' = I`, the next
//! velocities are `free + W'x`, where
//!
//! ```text
//! minimise    ½ x'x
//! subject to  -e J W'x <= gap/dt + e J free       for each edge e = normal + friction × tangent
//! ```
//!
//! and `J` gives a contact's relative velocity. `x` is a change of velocity, so a motion that all
//! the bodies share costs no accuracy, and free flight is exact. The cost is kinetic energy.

use glam::{Mat3, Vec2, Vec3};

use super::{Body, Contact, Spatial, World};

/// No input, and no free velocity, is larger.
pub(super) const LARGEST: f32 = 1e12;
/// The least mass.
pub(super) const LIGHTEST: f32 = 1e-12;
/// The least pivot of an inertia: on its own, and as a share of its diagonal entry.
pub(super) const LEAST_PIVOT: f32 = 1e-20;
pub(super) const PIVOT_SHARE: f32 = 1e-6;
/// The largest coefficient of friction.
pub(super) const ROUGHEST: f32 = 1e6;
/// A larger one acts as this. The normal is `1 / friction` of an edge, so it is all that keeps a body out of
/// the floor, and from about 1,000 up `f32` cannot tell it from the rounding of the tangent.
pub(super) const STICKING: f32 = 500.0;
/// A vector whose squared length is this or less has no direction.
pub(super) const NO_DIRECTION: f32 = 1e-24;
/// A tangent is ignored if this is the squared sine of its angle to the normal, or less.
pub(super) const ALONG_NORMAL: f32 = 1e-6;
/// From this `x` of the normal up, the tangent is the y axis.
pub(super) const NEAR_X: f32 = 0.9;

/// How a body answers an impulse.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mover {
    /// The two blocks of `W`.
    linear: f32,
    angular: Mat3,
    pub free: Spatial,
}

impl Mover {
    /// `None` where the body cannot be used.
    fn new(body: &Body, dt: f32) -> Option<Self> {
        let Body { mass, inertia, position, velocity, force } = *body;
        let vectors = [position, velocity.linear, velocity.angular, force.linear, force.angular];
        let columns = [inertia.x_axis, inertia.y_axis, inertia.z_axis];
        if !(LIGHTEST..=LARGEST).contains(&mass) || !vectors.into_iter().chain(columns).all(in_range) {
            return None;
        }
        let mover = Self { linear: mass.sqrt().recip(), angular: inverse_root(inertia)?, free: velocity };
        let free = add(velocity, mover.respond(force, dt));
        (in_range(free.linear) && in_range(free.angular)).then_some(Self { free, ..mover })
    }

    /// `W impulse`.
    pub fn to_variables(self, impulse: Spatial) -> [f32; 6] {
        bytemuck::cast([impulse.linear * self.linear, self.angular * impulse.angular])
    }

    /// `W'x`.
    pub fn to_velocity(self, x: &[f32]) -> Spatial {
        Spatial::new(Vec3::from_slice(x) * self.linear, self.angular.transpose() * Vec3::from_slice(&x[3..]))
    }

    /// The change of velocity that `force` makes in `dt`.
    pub fn respond(self, force: Spatial, dt: f32) -> Spatial {
        self.to_velocity(&self.to_variables(Spatial::new(force.linear * dt, force.angular * dt)))
    }
}

/// A contact that is switched on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pyramid {
    normal: Vec3,
    tangents: [Vec3; 2],
    friction: f32,
    /// Whether the contact's own friction is past [`STICKING`], so that a change in it does nothing.
    pub capped: bool,
    /// How fast the gap may close.
    approach: f32,
    /// Each body's index, its sign, and the arm from its centre of mass.
    ends: [Option<(usize, f32, Vec3)>; 2],
}

impl Pyramid {
    /// `None` where the contact cannot be used. Its indices have been checked.
    fn new(contact: &Contact, bodies: &[Body], dt: f32) -> Option<Self> {
        let Contact { body, other, point, normal, gap, friction, tangent } = *contact;
        let usable = [point, normal, tangent, Vec3::splat(gap)].into_iter().all(in_range)
            && (0.0..=ROUGHEST).contains(&friction)
            && normal.length_squared() > NO_DIRECTION;
        if !usable {
            return None;
        }
        let normal = normal.normalize();
        let mut across = tangent.reject_from_normalized(normal);
        if across.length_squared() <= ALONG_NORMAL * tangent.length_squared() + NO_DIRECTION {
            across = if normal.x.abs() < NEAR_X { Vec3::X } else { Vec3::Y };
        }
        let second = normal.cross(across).normalize();
        let end = |body: u32, sign| (body as usize, sign, point - bodies[body as usize].position);
        let ends = [Some(end(body, 1.0)), other.map(|other| end(other, -1.0))];
        let (tangents, capped) = ([second.cross(normal), second], friction > STICKING);
        Some(Self { normal, tangents, friction: friction.min(STICKING), capped, approach: gap / dt, ends })
    }

    /// The tangent at `side`, a point of the unit circle.
    pub fn tangent(&self, side: Vec2) -> Vec3 {
        self.tangents[0] * side.x + self.tangents[1] * side.y
    }

    pub fn edge(&self, side: Vec2) -> Vec3 {
        self.normal + self.tangent(side) * self.friction
    }

    /// The sum of the edges, each times its weight.
    pub fn along_edges(&self, sides: &[Vec2], weights: &[f32]) -> Vec3 {
        sides.iter().zip(weights).map(|(&side, &weight)| self.edge(side) * weight).sum()
    }

    /// `J v`: the velocity of `body` at the point, less that of `other`.
    pub fn relative(&self, velocity_of: impl Fn(usize) -> Spatial) -> Vec3 {
        let [body, other] = self.ends.map(|end| end.map(|(body, _, arm)| (velocity_of(body), arm)));
        let [(a, arm_a), (b, arm_b)] = [body, other].map(Option::unwrap_or_default);
        (a.linear - b.linear) + (a.angular.cross(arm_a) - b.angular.cross(arm_b))
    }

    /// `J'impulse`: what each body receives.
    pub fn spread(&self, impulse: Vec3) -> impl Iterator<Item = (usize, Spatial)> {
        let ends = self.ends.into_iter().flatten();
        ends.map(move |(body, sign, arm)| (body, Spatial::new(impulse * sign, arm.cross(impulse) * sign)))
    }
}

/// A world whose values can all be used.
#[derive(Clone, Debug)]
pub(super) struct Model {
    pub movers: Vec<Mover>,
    /// `None` for a contact that is switched off.
    pub pyramids: Vec<Option<Pyramid>>,
}

impl Model {
    pub fn new(world: &World<'_>, dt: f32) -> Option<Self> {
        let pyramid = |contact: &Contact| match contact.is_off() {
            true => Some(None),
            false => Pyramid::new(contact, world.bodies, dt).map(Some),
        };
        Some(Self {
            movers: world.bodies.iter().map(|body| Mover::new(body, dt)).collect::<Option<_>>()?,
            pyramids: world.contacts.iter().map(pyramid).collect::<Option<_>>()?,
        })
    }

    /// The contacts that are switched on, with their indices.
    pub fn active(&self) -> impl Iterator<Item = (usize, &Pyramid)> {
        self.pyramids.iter().enumerate().filter_map(|(index, pyramid)| Some((index, pyramid.as_ref()?)))
    }

    /// Writes the rows of the contacts that are on into a zeroed `G` of `n` columns, and `h`.
    #[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
    pub fn assemble(&self, sides: &[Vec2], n: usize, G: &mut [f32], h: &mut [f32]) {
        for (contact, pyramid) in self.active() {
            let free = pyramid.relative(|body| self.movers[body].free);
            for (row, &side) in (contact * sides.len()..).zip(sides) {
                let edge = pyramid.edge(side);
                h[row] = pyramid.approach + edge.dot(free);
                for (body, impulse) in pyramid.spread(-edge) {
                    G[row * n + 6 * body..][..6].copy_from_slice(&self.movers[body].to_variables(impulse));
                }
            }
        }
    }

    /// The body's next velocity at `x`.
    pub fn velocity(&self, body: usize, x: &[f32]) -> Spatial {
        add(self.movers[body].free, self.movers[body].to_velocity(&x[6 * body..]))
    }
}

pub(super) fn add(a: Spatial, b: Spatial) -> Spatial {
    Spatial::new(a.linear + b.linear, a.angular + b.angular)
}

/// False for a NaN too.
pub(super) fn in_range(vector: Vec3) -> bool {
    vector.abs().cmple(Vec3::splat(LARGEST)).all()
}

/// The inverse of the Cholesky factor of the symmetric part, if that is positive definite.
fn inverse_root(inertia: Mat3) -> Option<Mat3> {
    let Mat3 { x_axis: x, y_axis: y, z_axis: z } = (inertia + inertia.transpose()) * 0.5;
    let per_root =
        |pivot: f32, entry: f32| (pivot > LEAST_PIVOT.max(PIVOT_SHARE * entry)).then(|| pivot.sqrt().recip());
    let a = per_root(x.x, x.x)?;
    let (yx, zx) = (x.y * a, x.z * a);
    let b = per_root(y.y - yx * yx, y.y)?;
    let zy = (y.z - zx * yx) * b;
    let c = per_root(z.z - zx * zx - zy * zy, z.z)?;
    let below = -yx * a * b;
    Some(Mat3::from_cols_array(&[a, below, -(zx * a + zy * below) * c, 0.0, b, -zy * b * c, 0.0, 0.0, c]))
}
