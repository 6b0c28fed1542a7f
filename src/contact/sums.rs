//! The chain rule from a loss on one world's velocities and impulses back to its inputs, summed over the passes.
//!
//! A *seed* is the loss's gradient with respect to a velocity or an impulse of the pass in hand. Those of the last
//! pass are the caller's. An earlier pass matters only through the next one's correction for sliding.

use glam::{Mat3, Vec3, Vec3Swizzles};

use super::{
    Spatial,
    cone::Cone,
    model::Model,
    mover::Mover,
    sliding::MOST_CORRECTED,
    stages::{BodyGradient, ContactGradient},
};
use crate::{Kappa, stages::record};

/// One pass's relaxed point, and the gradients of its problem.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivative<'a> {
    pub x: &'a [f32],
    pub z: &'a [f32],
    pub grad_q: &'a [f32],
    pub grad_h: &'a [f32],
}

record! {
    #[derive(Clone, Copy, Debug)]
    pub(crate) struct BodySum {
        seed: Spatial,
        velocity: Spatial,
        force: Spatial,
        position: Vec3,
        mass: f32,
        inertia: Mat3,
    }
}

impl BodySum {
    pub fn new(seed: Spatial) -> Self {
        Self {
            seed,
            velocity: Spatial::ZERO,
            force: Spatial::ZERO,
            position: Vec3::ZERO,
            mass: 0.0,
            inertia: Mat3::ZERO,
        }
    }

    /// What is left in the seed comes from the first pass's correction.
    pub fn gradient(&self) -> BodyGradient {
        let Self { seed, velocity, force, position, mass, inertia } = *self;
        BodyGradient {
            velocity: velocity.plus(seed),
            force,
            position,
            mass,
            inertia: (inertia + inertia.transpose()) * 0.5,
        }
    }
}

record! {
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct ContactSum {
        seed: Vec3,
        /// With respect to the correction of the pass in hand.
        correction: f32,
        point: Vec3,
        gap: f32,
        /// With respect to a small turn of the whole cone.
        turn: Vec3,
        friction: f32,
        offset: Vec3,
        compliance: f32,
    }
}

impl ContactSum {
    pub fn new(seed: Vec3) -> Self {
        Self { seed, ..Self::default() }
    }
}

/// One world's gradients so far.
#[derive(Debug)]
pub(super) struct Sums<'a> {
    pub bodies: &'a mut [BodySum],
    pub contacts: &'a mut [ContactSum],
}

impl Sums<'_> {
    /// Writes the seeds as gradients with respect to `x` and `z`.
    pub fn write_cotangents(&self, model: &Model<'_>, grad_x: &mut [f32], grad_z: &mut [f32]) {
        for (mover, sum) in model.movers.iter().zip(&*self.bodies) {
            mover.write(sum.seed, grad_x);
        }
        for (contact, cone) in model.active() {
            for (row, axis) in model.rows(contact) {
                grad_z[row] = cone.direction(axis).dot(self.contacts[contact].seed);
            }
        }
    }

    /// Adds what one pass gives with its correction held, and uses up its seeds.
    ///
    /// The gradient of `G` is `z grad_q' - grad_h x'`. With that of `h`, it makes the loss change as
    /// `along · J next - impulse · J give` does, where `give` is `W' grad_q`.
    pub fn pull_back(&mut self, model: &Model<'_>, &Derivative { x, z, grad_q, grad_h }: &Derivative<'_>) {
        let (next, give) =
            (|body: usize| model.movers[body].next(x), |body: usize| model.movers[body].change(grad_q));
        for (contact, cone) in model.active() {
            let (z, grad_h) = (model.weigh_axes(contact, z), model.weigh_axes(contact, grad_h));
            let (impulse, along) = (cone.direction(z), cone.direction(grad_h));
            let slip = self.pull_back_product(contact, cone, along, next);
            let yielded = self.pull_back_product(contact, cone, -impulse, give);
            self.seed_bodies(cone, along);

            let sum = &mut self.contacts[contact];
            let seed = std::mem::take(&mut sum.seed);
            sum.turn += impulse.cross(seed);
            sum.friction += cone.across(grad_h.yz()).dot(slip) + cone.across(z.yz()).dot(seed - yielded);
            sum.gap += grad_h.x / model.dt;
            sum.compliance += (grad_h.x / model.dt) * (z.x / model.dt);
            sum.correction = grad_h.x;
        }
        for (body, (mover, sum)) in model.movers.iter().zip(&mut *self.bodies).enumerate() {
            // More mass acts as an impulse against the body's whole change of velocity.
            let (give, change) = (give(body), mover.forced.plus(mover.change(x)));
            sum.velocity = sum.velocity.plus(std::mem::take(&mut sum.seed));
            sum.force = sum.force.plus(give.times(-model.dt));
            sum.mass += give.linear.dot(change.linear);
            sum.inertia +=
                Mat3::from_cols_array_2d(&change.angular.to_array().map(|c| (give.angular * c).into()));
        }
    }

    /// Adds what that pass's correction gives, and seeds the velocities that it was made from.
    pub fn pull_back_correction(
        &mut self,
        model: &Model<'_>,
        kappa: Kappa,
        velocity_of: impl Fn(&Mover) -> Spatial,
    ) {
        for (contact, cone) in model.active() {
            let (slide, sum) = (model.slide(cone, kappa, &velocity_of), &mut self.contacts[contact]);
            if cone.friction <= MOST_CORRECTED {
                sum.friction += sum.correction * slide.speed;
            }
            let grad_speed = sum.correction * slide.friction;
            self.pull_back_product(contact, cone, slide.slope * grad_speed, |body| {
                velocity_of(&model.movers[body])
            });
            self.seed_bodies(cone, slide.slope * grad_speed);
            for end in cone.ends() {
                let inverse_mass = model.movers[end.body].inverse_mass();
                self.bodies[end.body].mass -= grad_speed * (slide.mass_slope * inverse_mass) * inverse_mass;
            }
        }
    }

    /// Adds the gradient of `vector · J v` with respect to the arms, and to a turn of the cone that takes `vector`
    /// with it. Returns `J v`.
    fn pull_back_product(
        &mut self,
        contact: usize,
        cone: &Cone,
        vector: Vec3,
        velocity_of: impl Fn(usize) -> Spatial,
    ) -> Vec3 {
        for end in cone.ends() {
            let arm = vector.cross(velocity_of(end.body).angular) * end.sign;
            self.contacts[contact].point += arm;
            self.contacts[contact].offset += if end.sign < 0.0 { arm } else { Vec3::ZERO };
            self.bodies[end.body].position -= arm;
        }
        let relative = cone.relative(velocity_of);
        self.contacts[contact].turn += vector.cross(relative);
        relative
    }

    /// Adds `J' vector` to the seeds of the contact's bodies.
    fn seed_bodies(&mut self, cone: &Cone, vector: Vec3) {
        for end in cone.ends() {
            self.bodies[end.body].seed = self.bodies[end.body].seed.plus(end.spread(vector));
        }
    }

    /// Writes the gradients of the world's bodies, and of its contacts that are on.
    pub fn deliver(&self, model: &Model<'_>, bodies: &mut [BodyGradient], contacts: &mut [ContactGradient]) {
        bodies.iter_mut().zip(&*self.bodies).for_each(|(out, sum)| *out = sum.gradient());
        for (contact, cone) in model.active() {
            let ContactSum { point, gap, turn, friction, offset, compliance, .. } = self.contacts[contact];
            let friction = if cone.capped { 0.0 } else { friction };
            contacts[contact] = ContactGradient {
                point,
                gap,
                normal: cone.normal_gradient(turn),
                friction,
                offset,
                compliance,
            };
        }
    }
}
