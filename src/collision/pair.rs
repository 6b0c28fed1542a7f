//! One pair's problem, and the way back from its solution. shaders/collision/ does the same steps.
//!
//! The problem is posed in the frame of the smaller polytope, the anchor: from its centre, along its
//! axes, in units of its radius. `p` is a point of the anchor, and `t` is the other's centre.
//!
//! ```text
//! closest points   x = (p, d)   minimise ½ d'd   n·p <= b       m·(p + d - t) <= c
//! scale factor     x = (p, a)   minimise a       n·p <= a b     m·(p - t) <= a c
//! ```
//!
//! `d` is a variable, rather than a difference of two, so that a small distance keeps its digits.

use glam::{Mat3A, Quat, Vec3A};

use super::{Polytope, Pose, PoseGradient, Proximity, query::Kind};
use crate::Status;

/// Closest points nearer than this many sizes touch.
pub(super) const TOUCHING: f32 = 1e-5;
/// A solved separation is confirmed to within this many sizes, ...
pub(super) const CONFIRMED: f32 = 8e-4;
/// ... and this share of the pair's largest length, which is where rounding comes from.
pub(super) const ROUNDING: f32 = 4e-6;
/// A gradient or a distance under this, in the pair's units, has no direction.
pub(super) const DIRECTIONLESS: f32 = 1e-6;
/// Under this scale factor, or this many sizes apart, the two centres are one point.
pub(super) const LEAST_SCALE: f32 = 1e-12;
/// An unsolved gradient this many times its likely size has diverged, and the exact one is kept.
pub(super) const RUNAWAY: f32 = 4.0;
/// No coordinate of a position, and no distance in sizes, is larger.
pub(super) const FAR: f32 = 1e15;
/// The least length of a quaternion, and its largest entry.
pub(super) const SHORTEST_ROTATION: f32 = 1e-9;
pub(super) const LONGEST_ROTATION: f32 = 1e9;

impl Kind {
    pub const fn variables(self) -> usize {
        match self {
            Self::ClosestPoints => 6,
            Self::ScaleFactor => 4,
        }
    }

    /// `Q` and `q`, which all pairs share.
    pub fn cost(self) -> (Vec<f32>, Vec<f32>) {
        match self {
            Self::ClosestPoints => {
                ((0..36).map(|i| f32::from(i >= 21 && i % 7 == 0)).collect(), vec![0.0; 6])
            }
            Self::ScaleFactor => (vec![0.0; 16], vec![0.0, 0.0, 0.0, 1.0]),
        }
    }

    /// The separation at `x`, in the pair's units.
    fn separation(self, x: &[f32]) -> f32 {
        match self {
            Self::ClosestPoints => Vec3A::from_slice(&x[3..]).length(),
            Self::ScaleFactor => x[3].max(0.0),
        }
    }

    /// Writes the gradient of the separation with respect to `x`.
    pub fn seed(self, x: &[f32], grad_x: &mut [f32]) {
        match self {
            Self::ClosestPoints => direction(Vec3A::from_slice(&x[3..])).write_to_slice(&mut grad_x[3..]),
            Self::ScaleFactor => grad_x[3] = 1.0,
        }
    }

    /// The point that the other polytope's rows hold. It is linear in `x`.
    fn other_point(self, x: &[f32]) -> Vec3A {
        match self {
            Self::ClosestPoints => Vec3A::from_slice(x) + Vec3A::from_slice(&x[3..]),
            Self::ScaleFactor => Vec3A::from_slice(x),
        }
    }
}

/// The relaxed point of one problem, and the gradients of its separation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivative<'a> {
    pub x: &'a [f32],
    pub z: &'a [f32],
    pub grad_q: &'a [f32],
    pub grad_h: &'a [f32],
    pub status: Status,
}

/// An exact answer, in the pair's frame and units.
#[derive(Clone, Copy, Debug, Default)]
struct Touch {
    overlap: bool,
    separation: f32,
    points: [Vec3A; 2],
    /// The separation's gradient with respect to the other polytope's centre, and to a turn about it.
    force: Vec3A,
    torque: Vec3A,
    /// How much nearer the polytopes could be, going by the slab between their corners.
    doubt: f32,
}

/// Two posed polytopes, seen from the anchor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair<'a> {
    kind: Kind,
    anchor: &'a Polytope,
    other: &'a Polytope,
    /// Whether the anchor is the second of the caller's pair.
    swapped: bool,
    /// The anchor's position and rotation.
    position: Vec3A,
    axes: Mat3A,
    /// From each pose's position to its polytope's centre, in the world.
    arms: [Vec3A; 2],
    /// The other polytope's rotation and centre, in the pair's frame.
    turn: Mat3A,
    shift: Vec3A,
}

impl<'a> Pair<'a> {
    /// `None` where a pose cannot be used.
    pub fn new(kind: Kind, [first, second]: [(&'a Polytope, &Pose); 2]) -> Option<Self> {
        let swapped = second.0.radius < first.0.radius;
        let [(anchor, a), (other, b)] = if swapped { [second, first] } else { [first, second] };
        let (axes, other_axes) = (axes_of(a)?, axes_of(b)?);
        let arms = [axes * Vec3A::from(anchor.center), other_axes * Vec3A::from(other.center)];
        // Positions are subtracted first, which is exact for two that are close.
        let apart = Vec3A::from(b.position - a.position) + (arms[1] - arms[0]);
        let (turn, shift) = (axes.transpose() * other_axes, axes.transpose() * apart / anchor.radius);
        let position = a.position.into();
        within(shift, FAR).then_some(Self { kind, anchor, other, swapped, position, axes, arms, turn, shift })
    }

    /// Writes a row of `G` and `h` for each face, the anchor's first, and leaves the rest.
    #[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
    pub fn assemble(&self, G: &mut [f32], h: &mut [f32]) {
        let per_size = self.anchor.radius.recip();
        let own = self.anchor.faces.iter().map(|face| (Vec3A::from_vec4(*face), face.w, false));
        let others = self.other_normals().zip(&self.other.faces).map(|(normal, face)| (normal, face.w, true));
        let rows = G.chunks_exact_mut(self.kind.variables()).zip(h);
        for ((row, h), (normal, offset, is_other)) in rows.zip(own.chain(others)) {
            normal.write_to_slice(row);
            *h = if is_other { normal.dot(self.shift) } else { 0.0 };
            match self.kind {
                Kind::ClosestPoints => {
                    (if is_other { normal } else { Vec3A::ZERO }).write_to_slice(&mut row[3..]);
                    *h += offset * per_size;
                }
                Kind::ScaleFactor => row[3] = -offset * per_size,
            }
        }
    }

    /// The exact answer, from the problem's solution.
    pub fn finish(&self, x: &[f32], z: &[f32], status: Status) -> Proximity {
        if !matches!(status, Status::Solved | Status::Inaccurate | Status::MaxIterations) {
            // Two solids always have an answer, so a certificate that they have none is rounding.
            return Proximity::failed(Status::NumericalError);
        }
        let touch = match self.kind {
            Kind::ClosestPoints => self.closest_points(x, z),
            Kind::ScaleFactor => self.scale_factor(x, z),
        };
        let refuted = status == Status::Solved && !self.confirms(&touch);
        let mut found = Proximity::failed(if refuted { Status::Inaccurate } else { status });
        let place = |point| self.position + (self.arms[0] + self.axes * point * self.anchor.radius);
        found.points = self.in_order(touch.points.map(|point| place(point).into()));
        (found.overlap, found.separation) = (touch.overlap, touch.separation * self.unit());
        found.relaxed_separation = found.separation;
        self.set_gradients(&mut found, touch.force, touch.torque);
        found
    }

    /// The polytopes are apart only where a slab between them proves it.
    fn closest_points(&self, x: &[f32], z: &[f32]) -> Touch {
        let (p, d) = (Vec3A::from_slice(x), Vec3A::from_slice(&x[3..]));
        let (distance, normal) = (d.length(), direction(d));
        let mut slab = self.slab_width(normal);
        if distance - slab > CONFIRMED && distance > TOUCHING {
            // A wide face magnifies the least tilt of `d`. The multipliers give its own normal.
            slab = slab.max(self.slab_width(direction(-self.along_other_normals(z))));
        }
        let overlap = distance <= TOUCHING || (slab <= 0.0 && distance <= CONFIRMED);
        let (separation, force) = if overlap { (0.0, Vec3A::ZERO) } else { (distance, normal) };
        let torque = (p + d - self.shift).cross(force);
        Touch { overlap, separation, points: [p, p + d], force, torque, doubt: separation - slab.max(0.0) }
    }

    fn scale_factor(&self, x: &[f32], z: &[f32]) -> Touch {
        let (p, scale) = (Vec3A::from_slice(x), x[3]);
        if scale.min(self.shift.length()) <= LEAST_SCALE {
            let points = [Vec3A::ZERO, self.shift];
            return Touch { overlap: true, points, doubt: self.shift.length(), ..Touch::default() };
        }
        let force = -self.along_other_normals(z);
        let normal = force.normalize_or_zero();
        Touch {
            overlap: scale <= 1.0,
            separation: scale,
            points: [p / scale, self.shift + (p - self.shift) / scale],
            force,
            torque: (p - self.shift).cross(force),
            doubt: self.reach(normal) - normal.dot(self.shift) / scale,
        }
    }

    /// How far the two polytopes reach towards each other along `normal`, from their centres.
    fn reach(&self, normal: Vec3A) -> f32 {
        (self.anchor.support(normal) + self.other.support(self.turn.transpose() * -normal))
            / self.anchor.radius
    }

    /// The width of the slab between the two polytopes along `normal`.
    fn slab_width(&self, normal: Vec3A) -> f32 {
        normal.dot(self.shift) - self.reach(normal)
    }

    /// Checks an answer against the geometry, since the solver's own test allows slivers more error.
    /// Points inside their polytopes bound the separation from above, and the slab from below.
    fn confirms(&self, touch: &Touch) -> bool {
        let ([own, other], size) = (touch.points, self.anchor.radius);
        let other = self.turn.transpose() * (other - self.shift);
        let outside = self.anchor.excess(own * size).max(self.other.excess(other * size)) / size;
        let rounding = ROUNDING * self.shift.length().max(self.other.radius / size);
        touch.doubt <= CONFIRMED + rounding && outside <= CONFIRMED / 4.0 + rounding
    }

    /// Replaces the normal and the gradients by those of the relaxed problem.
    pub fn smoothen(&self, found: &mut Proximity, derivative: &Derivative<'_>) {
        let Derivative { x, z, grad_q, grad_h, status } = *derivative;
        // The chain rule through the other's rows, with grad_G = z grad_q' - grad_h x'.
        let (force, push) = (self.along_other_normals(grad_h), self.along_other_normals(z));
        found.gradient_status = status.max(found.status);
        let torque =
            (self.kind.other_point(x) - self.shift).cross(force) + push.cross(self.kind.other_point(grad_q));
        if status == Status::Solved || self.is_plausible(found, force, torque) {
            found.relaxed_separation = self.kind.separation(x) * self.unit();
            self.set_gradients(found, force, torque);
        }
    }

    /// Whether a smoothed gradient is of a size that the geometry allows. It goes by the `exact` answer
    /// alone, since the relaxed point may have diverged with the gradient.
    fn is_plausible(&self, exact: &Proximity, force: Vec3A, torque: Vec3A) -> bool {
        // How fast the separation changes with a shift, and how far the other polytope is scaled.
        let (slope, scale) = match self.kind {
            Kind::ClosestPoints => (1.0, 1.0),
            Kind::ScaleFactor => {
                let slope = exact.gradients[0].position.length() * self.anchor.radius;
                (slope.max(1.0), exact.separation.max(1.0))
            }
        };
        let lever = scale * self.other.radius / self.anchor.radius;
        // The solver gives zeros for a gradient that overflowed.
        force != Vec3A::ZERO && within(force, RUNAWAY * slope) && within(torque, RUNAWAY * slope * lever)
    }

    /// Sets the normal and both gradients from the gradient with respect to the other polytope's
    /// centre and to a turn about it. Moving both polytopes together changes nothing, which gives the
    /// anchor's.
    fn set_gradients(&self, found: &mut Proximity, force: Vec3A, torque: Vec3A) {
        let normal = self.axes * direction(force * self.span());
        found.normal = (if self.swapped { -normal } else { normal }).into();
        let gradient = |force: Vec3A, torque: Vec3A, arm: Vec3A| {
            let position = self.axes * force * (self.unit() / self.anchor.radius);
            let rotation = self.axes * torque * self.unit() + arm.cross(position);
            PoseGradient { position: position.into(), rotation: rotation.into() }
        };
        let anchor = gradient(-force, -torque - self.shift.cross(force), self.arms[0]);
        found.gradients = self.in_order([anchor, gradient(force, torque, self.arms[1])]);
    }

    /// The caller's units of separation in one of the pair's.
    fn unit(&self) -> f32 {
        match self.kind {
            Kind::ClosestPoints => self.anchor.radius,
            Kind::ScaleFactor => 1.0,
        }
    }

    /// About how far the other polytope moves, in sizes, to change the separation by 1.
    fn span(&self) -> f32 {
        match self.kind {
            Kind::ClosestPoints => 1.0,
            Kind::ScaleFactor => self.other.radius / self.anchor.radius,
        }
    }

    fn other_normals(&self) -> impl Iterator<Item = Vec3A> {
        self.other.faces.iter().map(|&face| self.turn * Vec3A::from_vec4(face))
    }

    /// The sum of the other polytope's normals, each times its row's weight.
    fn along_other_normals(&self, weights: &[f32]) -> Vec3A {
        let faces = self.other.faces.iter().zip(&weights[self.anchor.faces.len()..]);
        self.turn * faces.map(|(&face, &weight)| Vec3A::from_vec4(face) * weight).sum::<Vec3A>()
    }

    fn in_order<T>(&self, [anchor, other]: [T; 2]) -> [T; 2] {
        if self.swapped { [other, anchor] } else { [anchor, other] }
    }
}

fn axes_of(pose: &Pose) -> Option<Mat3A> {
    let bounded = pose.rotation.to_array().iter().all(|entry| entry.abs() <= LONGEST_ROTATION);
    let usable = within(pose.position.into(), FAR) && bounded && pose.rotation.length() >= SHORTEST_ROTATION;
    usable.then(|| Mat3A::from_quat(Quat::normalize(pose.rotation)))
}

/// Whether no entry is larger than `limit`. False for a NaN too.
fn within(vector: Vec3A, limit: f32) -> bool {
    vector.abs().cmple(Vec3A::splat(limit)).all()
}

/// The unit vector, or zero where there is too little to tell.
fn direction(vector: Vec3A) -> Vec3A {
    let length = vector.length();
    if length > DIRECTIONLESS { vector / length } else { Vec3A::ZERO }
}
