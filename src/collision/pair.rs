//! One pair's problem. shaders/collision/ has the same steps, in files of the same names.
//!
//! The problem is posed in the frame of the smaller shape, the anchor: from its centre, along its
//! axes, in units of its radius. `p` is a point of the anchor, and `t` is the other's centre.
//!
//! ```text
//! closest points   x = (p, d)   minimise ½ d'd   p in anchor       p + d - t in other
//! scale factor     x = (p, a)   minimise a       p in a × anchor   p - t in a × other
//! ```
//!
//! The signed distance takes the closest points, with a [`Parting`]'s shift added to `t`.
//!
//! `d` is a variable, rather than a difference of two, so that a small distance keeps its digits. All the
//! variables are then of one size, and the solver is told so: rounding in a rotation cannot mislead its scaling.

use glam::{Mat3A, Quat, Vec3, Vec3A, Vec4};

use super::{
    ConvexShape, Pose, PoseGradient, Query, form::Form, parting::Parting, query::Kind, shape::CONE,
    touch::TOUCHING,
};
use crate::range::within;

/// A gradient or a distance under this, in the pair's units, has no direction.
pub(super) const DIRECTIONLESS: f32 = 1e-6;
/// No coordinate of a position, and no distance in sizes, is larger.
pub(super) const FAR: f32 = 1e15;
/// The least length of a quaternion, and its largest entry.
pub(crate) const SHORTEST_ROTATION: f32 = 1e-9;
pub(crate) const LONGEST_ROTATION: f32 = 1e9;

impl Kind {
    pub const fn variables(self) -> usize {
        if matches!(self, Self::ScaleFactor) { 4 } else { 6 }
    }

    /// The points that the anchor's rows and the other's hold. They are linear in `x`.
    pub fn held(self, x: &[f32]) -> [Vec3A; 2] {
        let p = Vec3A::from_slice(x);
        [p, if self == Self::ScaleFactor { p } else { p + Vec3A::from_slice(&x[3..]) }]
    }
}

/// A point of a pair's problem, and the `kappa` to which it is relaxed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point<'a> {
    pub x: &'a [f32],
    pub z: &'a [f32],
    pub kappa: f32,
}

/// One shape of a pair, and its place in the problem.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side<'a> {
    pub shape: &'a ConvexShape,
    /// Its rotation and centre, in the pair's frame.
    pub turn: Mat3A,
    pub shift: Vec3A,
    /// From its pose's position to its centre, in the world.
    arm: Vec3A,
    first_face: usize,
    pub first_cone_row: usize,
    first_core: usize,
}

impl Side<'_> {
    /// The entries of `x` for its core, as a point.
    pub fn core(&self, x: &[f32]) -> Vec3A {
        match self.shape.core {
            0 => Vec3A::ZERO,
            1 => Vec3A::Z * x[self.first_core],
            _ => Vec3A::from_slice(&x[self.first_core..]),
        }
    }

    /// The rows that hold the shape's point rather than its core's, each with its normal in the shape's frame.
    pub fn surface_rows(&self) -> impl Iterator<Item = (usize, Vec3A)> {
        let faces = if self.shape.core == 0 { &self.shape.faces[..] } else { &[] };
        let cone = (self.first_cone_row..).zip(self.shape.cone.iter().flatten());
        (self.first_face..).zip(faces).chain(cone).map(|(row, &plane)| (row, Vec3A::from_vec4(plane)))
    }

    /// The sum of those normals, each times its row's weight.
    pub fn along_normals(&self, weights: &[f32]) -> Vec3A {
        self.surface_rows().map(|(row, normal)| normal * weights[row]).sum()
    }

    /// Its share of an [inset](Pair::inset). A cone keeps a relaxed point half as far off as a face does.
    pub fn inset_share(&self) -> f32 {
        if self.shape.cone.is_some() { 0.5 } else { 1.0 }
    }

    /// A vector of the pair's frame, in the shape's.
    pub fn local(&self, vector: Vec3A) -> Vec3A {
        self.turn.transpose_mul_vec3a(vector)
    }
}

/// A force, and a torque about a shape's centre: the gradient for a shift and a turn, in the pair's frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wrench {
    pub force: Vec3A,
    pub torque: Vec3A,
}

impl Wrench {
    pub fn push(&mut self, arm: Vec3A, force: Vec3A) {
        self.force += force;
        self.torque += arm.cross(force);
    }

    pub fn add(&mut self, other: Self) {
        self.force += other.force;
        self.torque += other.torque;
    }
}

/// Two posed shapes, seen from the anchor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair<'a> {
    pub kind: Kind,
    pub kappa: f32,
    pub parting: Parting,
    pub anchor: Side<'a>,
    pub other: Side<'a>,
    /// Whether the anchor is the second of the caller's pair.
    pub swapped: bool,
    /// The pair's unit of length, and the other's radius in that unit. Each is 1 for a half-space.
    pub size: f32,
    pub ratio: f32,
    /// The anchor's position and rotation.
    position: Vec3A,
    pub axes: Mat3A,
}

impl<'a> Pair<'a> {
    /// `None` where a pose cannot be used.
    pub fn new(query: &Query, form: Form, posed: [(&'a ConvexShape, &Pose); 2]) -> Option<Self> {
        let mut pair = Self::unparted(query, form, posed)?;
        if pair.kind == Kind::SignedDistance && !pair.anchor.shape.is_half_space() {
            pair.parting = pair.find_parting();
        }
        Some(pair)
    }

    /// The same, with no search for a parting.
    #[inline]
    pub fn unparted(
        query: &Query,
        form: Form,
        [first, second]: [(&'a ConvexShape, &Pose); 2],
    ) -> Option<Self> {
        let (kind, kappa, swapped) = (query.kind, query.kappa as f32, second.0.radius < first.0.radius);
        let [(anchor, a), (other, b)] = if swapped { [second, first] } else { [first, second] };
        let size = if anchor.is_half_space() { 1.0 } else { anchor.radius };
        let (axes, other_axes) = (axes_of(a)?, axes_of(b)?);
        let mut arms = [axes * Vec3A::from(anchor.center), other_axes * Vec3A::from(other.center)];
        // Positions are subtracted first, which is exact for two that are close.
        let mut apart = Vec3A::from(b.position - a.position) + (arms[1] - arms[0]);
        let mut ratio = other.radius / size;
        if other.is_half_space() {
            // Any point of the plane will do as its centre, and the nearest rounds least.
            let foot = apart.project_onto_normalized(other_axes * Vec3A::from_vec4(other.faces[0]));
            (arms[1], apart, ratio) = (arms[1] + (foot - apart), foot, 1.0);
        }
        let anchor = Side {
            shape: anchor,
            turn: Mat3A::IDENTITY,
            shift: Vec3A::ZERO,
            arm: arms[0],
            first_face: 0,
            first_cone_row: form.faces,
            first_core: kind.variables(),
        };
        let other = Side {
            shape: other,
            turn: axes.transpose() * other_axes,
            shift: axes.transpose_mul_vec3a(apart) / size,
            arm: arms[1],
            first_face: anchor.shape.faces.len(),
            first_cone_row: form.faces + anchor.shape.cone.map_or(0, |_| CONE),
            first_core: anchor.first_core + anchor.shape.core,
        };
        if !within(other.shift, FAR) {
            return None;
        }
        let (position, parting) = (a.position.into(), Parting::default());
        Some(Self { kind, kappa, parting, anchor, other, swapped, size, ratio, position, axes })
    }

    /// Writes both shapes' rows into a zeroed `G` of `n` columns and into `h`, and leaves the rest. Two
    /// half-spaces get none.
    #[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
    pub fn assemble(&self, n: usize, G: &mut [f32], h: &mut [f32]) {
        if self.anchor.shape.is_half_space() {
            return;
        }
        let (per_size, shift) = (self.size.recip(), self.other.shift + self.parting.shift());
        for (side, is_other) in [(&self.anchor, false), (&self.other, true)] {
            let ConvexShape { faces, cone, core, core_scale, .. } = side.shape;
            // The anchor has no turn and no shift, and `d` does not move its point.
            let moves = if is_other { 1.0 } else { 0.0 };
            // A row is `on_point·y + on_core·g <= a offset`.
            let mut write = |index: usize, on_point: Vec3A, on_core: Vec3A, offset: f32| {
                let normal = if is_other { side.turn * on_point } else { on_point };
                let row = &mut G[index * n..][..n];
                h[index] = if is_other { normal.dot(shift) } else { 0.0 };
                if self.kind == Kind::ScaleFactor {
                    normal.extend(-offset * per_size).write_to_slice(row);
                } else {
                    row[..6].copy_from_slice([normal.to_array(), (normal * moves).to_array()].as_flattened());
                    h[index] += offset * per_size;
                }
                if *core > 0 {
                    row[side.first_core..][..*core].copy_from_slice(&on_core.to_array()[3 - core..]);
                }
            };
            let split = |plane: &Vec4| (Vec3A::from_vec4(*plane), plane.w);
            for (index, (normal, offset)) in (side.first_face..).zip(faces.iter().map(split)) {
                write(index, if *core == 0 { normal } else { Vec3A::ZERO }, normal, offset);
            }
            for (index, (normal, offset)) in (side.first_cone_row..).zip(cone.iter().flatten().map(split)) {
                write(index, normal, normal * -core_scale, offset);
            }
        }
    }

    /// The direction from the anchor into the other shape, if that is a half-space.
    pub fn plane_normal(&self) -> Option<Vec3A> {
        let Side { shape, turn, .. } = self.other;
        shape.is_half_space().then(|| turn * -Vec3A::from_vec4(shape.faces[0]))
    }

    /// What the multipliers `z` push the other shape with.
    pub fn push(&self, z: &[f32]) -> Vec3A {
        self.other.turn * -self.other.along_normals(z)
    }

    /// The points that the two shapes' rows hold at `x`, with the parting taken back.
    pub fn held(&self, x: &[f32]) -> [Vec3A; 2] {
        let [own, other] = self.kind.held(x);
        [own, other - self.parting.shift()]
    }

    /// The way from one closest point to the other, or the parting's if that has failed to part them.
    pub fn toward(&self, x: &[f32]) -> Vec3A {
        let d = Vec3A::from_slice(&x[3..]);
        if self.parting.length > 0.0 && d.length() <= TOUCHING { self.parting.estimate.normal } else { d }
    }

    /// The normal between the closest points.
    pub fn normal_at(&self, x: &[f32]) -> Vec3A {
        self.plane_normal().unwrap_or_else(|| direction(self.toward(x)))
    }

    /// The separation at `point`, in the pair's units.
    pub fn separation(&self, point: Point<'_>) -> f32 {
        match self.kind {
            Kind::SignedDistance => {
                let d = Vec3A::from_slice(&point.x[3..]);
                self.normal_at(point.x).dot(d - self.parting.shift()) - self.both_insets(point)
            }
            Kind::ClosestPoints => Vec3A::from_slice(&point.x[3..]).length(),
            Kind::ScaleFactor => point.x[3].max(0.0),
        }
    }

    pub fn both_insets(&self, point: Point<'_>) -> f32 {
        self.inset(point) * (self.anchor.inset_share() + self.other.inset_share())
    }

    /// How far inside a face a relaxed point lies. The signed distance puts it back, to keep a gap's length.
    pub fn inset(&self, Point { x, kappa, .. }: Point<'_>) -> f32 {
        let is_inset = self.kind == Kind::SignedDistance && kappa > 0.0;
        if is_inset { kappa / Vec3A::from_slice(&x[3..]).length().max(DIRECTIONLESS) } else { 0.0 }
    }

    /// The two shapes' own points. For a scale factor, that must be above zero.
    pub fn witnesses(&self, point: Point<'_>) -> [Vec3A; 2] {
        let (x, [own, other], shift) = (point.x, self.held(point.x), self.other.shift);
        match self.kind {
            Kind::SignedDistance if point.kappa > 0.0 => {
                let outward = self.normal_at(x) * self.inset(point);
                [own + outward * self.anchor.inset_share(), other - outward * self.other.inset_share()]
            }
            Kind::SignedDistance | Kind::ClosestPoints => [own, other],
            Kind::ScaleFactor if self.other.shape.is_half_space() => [own / x[3], other],
            Kind::ScaleFactor => [own / x[3], shift + (other - shift) / x[3]],
        }
    }

    /// The wrench on each shape, given that on the other and that on the two together.
    pub fn balance(&self, other: Wrench, both: Wrench) -> [Wrench; 2] {
        let torque = both.torque - other.torque - self.other.shift.cross(other.force);
        [Wrench { force: both.force - other.force, torque }, other]
    }

    /// The anchor's wrench and the other's, times `unit`, as gradients for the caller's poses.
    pub fn pose_gradients(&self, [anchor, other]: [Wrench; 2], unit: f32) -> [PoseGradient; 2] {
        let gradient = |Wrench { force, torque }, arm: Vec3A| {
            let position = self.axes * force * (unit / self.size);
            let rotation = self.axes * torque * unit + arm.cross(position);
            PoseGradient { position: position.into(), rotation: rotation.into() }
        };
        self.in_order([gradient(anchor, self.anchor.arm), gradient(other, self.other.arm)])
    }

    /// A point of the pair's frame, in the world.
    pub fn place(&self, point: Vec3A) -> Vec3 {
        (self.position + (self.anchor.arm + self.axes * point * self.size)).into()
    }

    /// A normal from the anchor to the other, as one in the world from the first shape to the second.
    pub fn orient(&self, normal: Vec3A) -> Vec3 {
        (self.axes * if self.swapped { -normal } else { normal }).into()
    }

    /// The caller's units of separation in one of the pair's.
    pub fn unit(&self) -> f32 {
        if self.kind == Kind::ScaleFactor { 1.0 } else { self.size }
    }

    /// The pair's largest length, which is where rounding comes from.
    pub fn length(&self) -> f32 {
        self.other.shift.length().max(self.ratio)
    }

    /// About how far the other shape moves, in sizes, to change the separation by 1.
    pub fn span(&self) -> f32 {
        if self.kind == Kind::ScaleFactor { self.ratio } else { 1.0 }
    }

    /// From the anchor's and the other's to the caller's order, or back.
    pub fn in_order<T>(&self, [anchor, other]: [T; 2]) -> [T; 2] {
        if self.swapped { [other, anchor] } else { [anchor, other] }
    }
}

impl Pose {
    pub(crate) fn is_usable(&self) -> bool {
        let bounded = self.rotation.to_array().iter().all(|entry| entry.abs() <= LONGEST_ROTATION);
        within(self.position, FAR) && bounded && self.rotation.length() >= SHORTEST_ROTATION
    }
}

fn axes_of(pose: &Pose) -> Option<Mat3A> {
    pose.is_usable().then(|| Mat3A::from_quat(Quat::normalize(pose.rotation)))
}

/// The unit vector, or zero where there is too little to tell.
pub(super) fn direction(vector: Vec3A) -> Vec3A {
    let length = vector.length();
    if length > DIRECTIONLESS { vector / length } else { Vec3A::ZERO }
}

/// The gradient for `vector`, from that for the unit vector along it.
pub(super) fn through_direction(vector: Vec3A, gradient: Vec3A) -> Vec3A {
    let (unit, length) = vector.normalize_and_length();
    if length > 0.0 { gradient.reject_from_normalized(unit) / length } else { Vec3A::ZERO }
}
