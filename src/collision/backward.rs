//! The chain rule from a loss on a manifold back to the poses and the sizes.
//!
//! `seed` goes back through the geometry to `x` and `z`, the solver goes on to `q` and `h`, and `pull_back`
//! goes through the rows.

use glam::{Vec3, Vec3A};

use super::{
    Manifold, PairGradient, SizeGradient,
    meeting::Meeting,
    pair::{FAR, Pair, Point, Side, Wrench, through_direction},
    polygon::Pull,
    query::Kind,
    smooth::{Derivative, add_to},
};
use crate::{Status, range::within};

/// No entry of a gradient is larger.
pub(super) const STEEPEST: f32 = 1e30;

/// A loss's gradients in the pair's frame and units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pulls {
    /// The anchor's wrench is not used: it follows from the other's and from `both`.
    sides: [Pull; 2],
    /// For moving the two shapes together, which carries the manifold along.
    both: Wrench,
    /// For the pair's size growing by a share of itself.
    size: f32,
    /// For the parting's shift.
    parting: Vec3A,
}

/// The gradients for the witness points and the normal.
#[derive(Clone, Copy, Debug)]
struct Seeds {
    witnesses: [Vec3A; 2],
    normal: Vec3A,
}

impl Seeds {
    /// Adds what follows from the gradient for the gap between the witness points.
    fn add_gap(&mut self, [own, other]: [Vec3A; 2], normal: Vec3A, grad_gap: f32) {
        self.witnesses[0] -= normal * grad_gap;
        self.witnesses[1] += normal * grad_gap;
        self.normal += (other - own) * grad_gap;
    }
}

impl Manifold {
    /// Whether it can be used as a cotangent.
    pub(super) fn is_bounded(&self) -> bool {
        let [a, b, c, d] = self.gaps;
        let rest = [self.normal, Vec3::new(a, b, c), Vec3::new(d, self.separation, 0.0)];
        self.points.iter().chain(&self.contacts).chain(&rest).all(|&vector| within(vector, FAR))
    }
}

impl Pair<'_> {
    /// Writes the gradients for `x` and `z`, which start at zero, and returns what does not go through them.
    pub fn seed(
        &self,
        separation: f32,
        cotangent: &Manifold,
        point: Point<'_>,
        [grad_x, grad_z]: [&mut [f32]; 2],
    ) -> Pulls {
        let (meeting, mut pulls) = (self.meeting(point, separation), Pulls::default());
        let normal = self.axes.transpose_mul_vec3a(cotangent.normal.into());
        let mut seeds = Seeds {
            witnesses: self.in_order(cotangent.points.map(|point| self.point_seed(point))),
            normal: if self.swapped { -normal } else { normal },
        };
        pulls.both.torque = meeting.normal.cross(seeds.normal);
        for (&point, seed) in meeting.witnesses.iter().flatten().zip(seeds.witnesses) {
            pulls.both.push(point, seed);
        }
        self.through_contacts(&meeting, cotangent, &mut seeds, &mut pulls);
        if let Some(witnesses) = meeting.witnesses {
            let weight = cotangent.separation * self.unit();
            if self.kind == Kind::SignedDistance {
                seeds.add_gap(witnesses, meeting.normal, weight);
            } else {
                self.seed_separation(point, weight, grad_x);
            }
            self.through_witnesses(point, witnesses, seeds.witnesses, grad_x, &mut pulls);
        }
        if meeting.normal != Vec3A::ZERO {
            self.through_normal(&meeting, seeds.normal, [grad_x, grad_z], &mut pulls.sides[1]);
        }
        pulls
    }

    /// The gradient for a point of the pair's frame, from that for its place in the world.
    fn point_seed(&self, gradient: Vec3) -> Vec3A {
        self.axes.transpose_mul_vec3a(gradient.into()) * self.size
    }

    fn through_contacts(
        &self,
        meeting: &Meeting<'_>,
        cotangent: &Manifold,
        seeds: &mut Seeds,
        pulls: &mut Pulls,
    ) {
        let (Meeting { normal, polygons, .. }, mut corners) = (meeting, [[Vec3A::ZERO; 4]; 2]);
        for (slot, contact) in meeting.contacts.into_iter().flatten().enumerate() {
            let (grad_point, grad_gap) =
                (self.point_seed(cotangent.contacts[slot]), cotangent.gaps[slot] * self.size);
            pulls.both.push(contact.point, grad_point);
            if let Some(clip) = contact.clip {
                seeds.normal += clip.pull_back(grad_point, grad_gap, &mut corners);
            } else if let Some(witnesses) = meeting.witnesses {
                seeds.witnesses[0] += grad_point;
                seeds.add_gap(witnesses, *normal, grad_gap);
            }
        }
        seeds.normal += polygons[0].pull_back(corners[0], &mut pulls.sides[0]);
        seeds.normal -= polygons[1].pull_back(corners[1], &mut pulls.sides[1]);
    }

    fn through_witnesses(
        &self,
        point: Point<'_>,
        witnesses: [Vec3A; 2],
        [own, other]: [Vec3A; 2],
        grad_x: &mut [f32],
        pulls: &mut Pulls,
    ) {
        if self.kind != Kind::ScaleFactor {
            add_to(grad_x, own + other);
            add_to(&mut grad_x[3..], other);
            pulls.parting -= other;
            let inset = self.inset(point);
            if inset > 0.0 {
                let (normal, distance) = Vec3A::from_slice(&point.x[3..]).normalize_and_length();
                let grad_outward = own * self.anchor.inset_share() - other * self.other.inset_share();
                add_to(&mut grad_x[3..], grad_outward.reflect(normal) * (inset / distance));
                pulls.size += 2.0 * inset * normal.dot(grad_outward);
            }
            return;
        }
        let scale = point.x[3];
        add_to(grad_x, own / scale);
        grad_x[3] -= own.dot(witnesses[0]) / scale;
        if self.other.shape.is_half_space() {
            add_to(grad_x, other);
        } else {
            add_to(grad_x, other / scale);
            grad_x[3] -= other.dot(witnesses[1] - self.other.shift) / scale;
            pulls.sides[1].wrench.force += other - other / scale;
        }
    }

    fn through_normal(
        &self,
        meeting: &Meeting<'_>,
        seed: Vec3A,
        [grad_x, grad_z]: [&mut [f32]; 2],
        pull: &mut Pull,
    ) {
        let (toward, other) = (meeting.toward, &self.other);
        let grad_toward = through_direction(toward, seed);
        if self.kind != Kind::ScaleFactor && !other.shape.is_half_space() {
            return add_to(&mut grad_x[3..], grad_toward);
        }
        // It is a sum of the other shape's normals, which turn with it and tilt as it is stretched.
        let local = other.local(grad_toward);
        pull.wrench.torque += toward.cross(grad_toward);
        if other.shape.core == 0 {
            pull.stretch -= (other.local(toward) * local).extend(0.0);
        }
        if !other.shape.is_half_space() {
            other.surface_rows().for_each(|(row, normal)| grad_z[row] = -normal.dot(local));
        }
    }

    /// The gradients, once what goes through the rows is added to the `pulls` that [`seed`](Self::seed) gave.
    pub fn pull_back(&self, mut pulls: Pulls, derivative: &Derivative<'_>) -> PairGradient {
        self.through_rows(derivative, &mut pulls);
        let parted = self.through_parting(derivative.exact, pulls.parting);
        pulls.sides.iter_mut().zip(parted.sides).for_each(|(pull, more)| pull.add(more));
        pulls.size += parted.size;
        let ([own, other], wrenches) = (pulls.sides, self.balance(pulls.sides[1].wrench, pulls.both));
        let own = self.size_gradient(&self.anchor, Pull { wrench: wrenches[0], ..own }, pulls.size);
        let sizes = self.in_order([own, self.size_gradient(&self.other, other, 0.0)]);
        let found =
            PairGradient { status: derivative.status, poses: self.pose_gradients(wrenches, 1.0), sizes };
        if found.is_bounded() { found } else { PairGradient::failed(Status::NumericalError) }
    }

    fn through_rows(&self, derivative: &Derivative<'_>, pulls: &mut Pulls) {
        let Derivative { point: Point { x, z, .. }, grad_q, grad_h, .. } = *derivative;
        let wrench = self.through_other_rows(derivative);
        pulls.sides[1].wrench.add(wrench);
        pulls.parting += wrench.force;
        let (scale, grad_scale) = if self.kind == Kind::ScaleFactor { (x[3], grad_q[3]) } else { (1.0, 0.0) };
        for (index, side) in [&self.anchor, &self.other].into_iter().enumerate() {
            let (held, grad_held) = match side.shape.core {
                0 => {
                    (side.local(self.held(x)[index] - side.shift), side.local(self.kind.held(grad_q)[index]))
                }
                _ => (side.core(x), side.core(grad_q)),
            };
            let head = side.first_cone_row;
            let margin = side.shape.cone.map_or(0.0, |_| grad_h[head] * scale - z[head] * grad_scale);
            let stretch = side.along_normals(grad_h) * held - side.along_normals(z) * grad_held;
            pulls.sides[index].stretch += stretch.extend(margin);
        }
        if self.kind != Kind::ScaleFactor {
            // Their cost is in the pair's size, so a larger anchor is smoothed more.
            pulls.size -= 2.0 * Vec3A::from_slice(&x[3..]).dot(Vec3A::from_slice(&grad_q[3..]));
        }
    }

    fn size_gradient(
        &self,
        side: &Side<'_>,
        Pull { wrench, mut stretch }: Pull,
        grad_size: f32,
    ) -> SizeGradient {
        let rates = side.shape.rates;
        stretch.w /= self.size;
        let moved = Vec3::from(side.local(wrench.force)) / self.size * rates.center;
        let grown = rates.radius * (grad_size / self.size);
        SizeGradient {
            half_extents: stretch.truncate() * rates.stretch + moved + grown.truncate(),
            radius: stretch.dot(rates.rounding) + grown.w,
        }
    }
}

impl PairGradient {
    fn is_bounded(&self) -> bool {
        let parts = self.poses.iter().zip(&self.sizes).flat_map(|(pose, size)| {
            [pose.position, pose.rotation, size.half_extents, Vec3::splat(size.radius)]
        });
        parts.into_iter().all(|part| within(part, STEEPEST))
    }
}
