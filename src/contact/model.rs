//! One world's problem, and the way back from its solution. shaders/contact/ does the same steps.
//!
//! With `free` the velocities that the forces alone would give, and `W M W' = I`, the next
//! velocities are `free + W'x`, where `x` minimises `½ x'x` while each row keeps its slack:
//!
//! ```text
//! slack = axis.x × approach + direction · J (free + W'x)
//! direction = axis.x × normal + friction × (axis.y × first tangent + axis.z × second tangent)
//! ```
//!
//! `J` gives a contact's relative velocity. A pyramid has an axis `(1, cos, sin)` for each edge, and no slack may
//! be negative. A round cone has the three unit axes, and its slacks lie in a second-order cone.
//!
//! `x` is a change of velocity, so a motion that all the bodies share costs no accuracy, and free flight is
//! exact. The cost is kinetic energy.

use glam::Vec3;

use super::{Body, Contact, Spatial, Step, cone::Cone, mover::Mover, sizes::Sizes};
use crate::Kappa;

/// A slower speed is rest. Rounding leaves a body that has stopped ever less of its speed, and `f32` could soon not hold the energy.
pub(super) const LEAST_SPEED: f32 = 1e-12;

/// A world whose values can all be used.
#[derive(Clone, Debug)]
pub(super) struct Model<'a> {
    pub sizes: Sizes,
    pub axes: &'a [Vec3],
    pub dt: f32,
    pub movers: Vec<Mover>,
    /// `None` for a contact that is switched off, or that has nothing to move.
    pub cones: Vec<Option<Cone>>,
}

impl<'a> Model<'a> {
    pub fn new(
        bodies: &[Body],
        contacts: &[Contact],
        step: &Step,
        sizes: Sizes,
        axes: &'a [Vec3],
    ) -> Option<Self> {
        let mover =
            |(place, body)| Mover::new(body, Some(place).filter(|&place| place < sizes.bodies), step.dt);
        let movers = bodies.iter().enumerate().map(mover).collect::<Option<_>>()?;
        let moves = |cone: &Cone| cone.ends().any(|end| end.body < sizes.bodies);
        let cone = |contact: &Contact| match contact.is_off() {
            true => Some(None),
            false => Cone::new(contact, bodies, step).map(|cone| Some(cone).filter(moves)),
        };
        let cones = contacts.iter().map(cone).collect::<Option<_>>()?;
        Some(Self { sizes, axes, dt: step.dt, movers, cones })
    }

    /// The contacts that are switched on, with their indices.
    pub fn active(&self) -> impl Iterator<Item = (usize, &Cone)> {
        self.cones.iter().enumerate().filter_map(|(index, cone)| Some((index, cone.as_ref()?)))
    }

    /// Each of a contact's rows, with its axis.
    pub fn rows(&self, contact: usize) -> impl Iterator<Item = (usize, Vec3)> {
        (contact * self.axes.len()..).zip(self.axes.iter().copied())
    }

    /// The sum of a contact's axes, each times its row's value.
    pub fn weigh_axes(&self, contact: usize, values: &[f32]) -> Vec3 {
        self.rows(contact).map(|(row, axis)| axis * values[row]).sum()
    }

    /// Writes the rows of the contacts that are on.
    #[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
    pub fn write_rows(&self, G: &mut [f32]) {
        let n = self.sizes.variables();
        for (contact, cone) in self.active() {
            for (row, axis) in self.rows(contact) {
                let row = &mut G[row * n..][..n];
                row.fill(0.0);
                for end in cone.ends() {
                    self.movers[end.body].write(end.spread(-cone.direction(axis)), row);
                }
                if self.sizes.has_springs() {
                    row[self.sizes.freedoms() + contact] = -cone.softness.sqrt();
                }
            }
        }
    }

    /// Writes the compliances of round cones. Only the first row of each gives way, so friction stays rigid.
    pub fn write_compliances(&self, compliances: &mut [f32]) {
        self.active().for_each(|(contact, cone)| compliances[contact * self.axes.len()] = cone.softness);
    }

    /// Writes their part of `h`. Each may close faster than its gap allows by its `correction`.
    pub fn write_bounds(&self, h: &mut [f32], correction: impl Fn(&Cone) -> f32) {
        for (contact, cone) in self.active() {
            let free = cone.relative(|body| self.movers[body].free());
            let approach = cone.approach + correction(cone);
            for (row, axis) in self.rows(contact) {
                let bound = axis.x * approach + cone.direction(axis).dot(free);
                h[row] = if bound.abs() < LEAST_SPEED { 0.0 } else { bound };
            }
        }
    }

    /// Writes `h` with the correction for sliding at these velocities.
    pub fn correct(&self, h: &mut [f32], kappa: Kappa, velocity_of: impl Fn(&Mover) -> Spatial) {
        self.write_bounds(h, |cone| {
            let slide = self.slide(cone, kappa, &velocity_of);
            slide.friction * slide.speed
        });
    }
}
