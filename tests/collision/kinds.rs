//! Each kind of shape, from its arguments: for wgqp, for parry3d, and as rows in `f64`.

use std::rc::Rc;

use fastrand::Rng;
use parry3d_f64::{
    math::Vector,
    shape::{Ball, Capsule, Cone, Cuboid, Cylinder, RoundCuboid, SupportMap},
};
use wgqp::{
    collision::ConvexShape,
    glam::{DVec3, DVec4, Vec3},
};

use crate::scenes::{Shape, vector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Sphere,
    Ellipsoid,
    Capsule,
    Cylinder,
    Cone,
    Cuboid,
    /// A rounded box, away from its origin.
    Rounded,
    /// The points with z under -0.3.
    HalfSpace,
}

pub const KINDS: [Kind; 8] = [
    Kind::Sphere,
    Kind::Ellipsoid,
    Kind::Capsule,
    Kind::Cylinder,
    Kind::Cone,
    Kind::Cuboid,
    Kind::Rounded,
    Kind::HalfSpace,
];

/// Where the rounded box's centre is, in its half extents.
const ASIDE: DVec3 = DVec3::new(0.5, -0.25, 0.125);
const GROUND: f64 = -0.3;

/// Every pair of kinds, once.
pub fn pairs_of_kinds() -> impl Iterator<Item = [Kind; 2]> {
    (0..KINDS.len()).flat_map(|a| (a..KINDS.len()).map(move |b| [KINDS[a], KINDS[b]]))
}

/// A kind with its arguments: the half extents, and in `w` the radius.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    pub kind: Kind,
    pub size: DVec4,
}

/// `on_point·y + on_core·g <= a offset`, for a point `y` from the shape's centre.
#[derive(Clone, Copy, Default)]
pub struct Row {
    pub on_point: DVec3,
    pub on_core: DVec3,
    pub offset: f64,
}

impl Kind {
    /// From 0.15 to 1 times `scale` in each argument.
    pub fn figure(self, rng: &mut Rng, scale: f32) -> Figure {
        let size = (vector(rng).extend(rng.f32() * 2.0 - 1.0) * 0.425 + 0.575) * scale;
        Figure { kind: self, size: size.as_dvec4() }
    }
}

impl Figure {
    pub fn convex(&self) -> ConvexShape {
        let (half, radius) = (self.size.truncate().as_vec3(), self.size.w as f32);
        let shape = match self.kind {
            Kind::Sphere => ConvexShape::sphere(radius),
            Kind::Ellipsoid => ConvexShape::ellipsoid(half),
            Kind::Capsule => ConvexShape::capsule(radius, half.z),
            Kind::Cylinder => ConvexShape::cylinder(radius, half.z),
            Kind::Cone => ConvexShape::cone(radius, half.z),
            Kind::Cuboid => ConvexShape::cuboid(half),
            Kind::Rounded => {
                let side =
                    |normal: Vec3| (normal, normal.abs().dot(half) + normal.dot(self.center().as_vec3()));
                let sides: Vec<_> = Vec3::AXES.iter().flat_map(|&axis| [side(axis), side(-axis)]).collect();
                ConvexShape::from_half_spaces(&sides).unwrap().rounded(radius)
            }
            Kind::HalfSpace => ConvexShape::half_space(Vec3::Z * 2.0, 2.0 * GROUND as f32),
        };
        shape.unwrap()
    }

    pub fn shape(&self) -> Shape {
        let (half, radius) = (Vector::from(self.size.truncate().to_array()), self.size.w);
        let center = Vector::from(self.center().to_array());
        let oracle: Rc<dyn SupportMap> = match self.kind {
            Kind::Sphere => Rc::new(Ball::new(radius)),
            Kind::Ellipsoid => Rc::new(Ellipsoid(half)),
            Kind::Capsule => Rc::new(Capsule::new_z(half.z, radius)),
            Kind::Cylinder => Rc::new(AlongZ(Cylinder::new(half.z, radius))),
            Kind::Cone => Rc::new(AlongZ(Cone::new(half.z, radius))),
            Kind::Cuboid => Rc::new(Cuboid::new(half)),
            Kind::Rounded => {
                Rc::new(Moved(RoundCuboid { inner_shape: Cuboid::new(half), border_radius: radius }, center))
            }
            Kind::HalfSpace => Rc::new(Moved(Cuboid::new(Vector::splat(1e3)), center - Vector::Z * 1e3)),
        };
        Shape::of(self.convex(), oracle)
    }

    pub fn center(&self) -> DVec3 {
        match self.kind {
            Kind::Cone => DVec3::Z * -0.5 * self.size.z,
            Kind::Rounded => ASIDE * self.size.truncate(),
            Kind::HalfSpace => DVec3::Z * GROUND,
            _ => DVec3::ZERO,
        }
    }

    pub fn radius(&self) -> f64 {
        let (half, radius) = (self.size.truncate(), self.size.w);
        match self.kind {
            Kind::Sphere => radius,
            Kind::Ellipsoid => half.max_element(),
            Kind::Capsule => radius + half.z,
            Kind::Cylinder => radius.hypot(half.z),
            Kind::Cone => radius.hypot(0.5 * half.z).max(1.5 * half.z),
            Kind::Cuboid => half.length(),
            Kind::Rounded => half.length() + radius,
            Kind::HalfSpace => f64::INFINITY,
        }
    }

    /// Its faces, and its cone.
    pub fn rows(&self) -> [Vec<Row>; 2] {
        let (half, radius) = (self.size.truncate(), self.size.w);
        let row = |on_point, on_core, offset| Row { on_point, on_core, offset };
        let plain = |on_point, offset| row(on_point, DVec3::ZERO, offset);
        let of_core = |face: Row| row(DVec3::ZERO, face.on_point, face.offset);
        let sides = |axes: &[DVec3]| -> Vec<Row> {
            axes.iter().flat_map(|&axis| [axis, -axis].map(|normal| plain(normal, axis.dot(half)))).collect()
        };
        let cone = |head: Row, tail: DVec3, core: DVec3| {
            [head].into_iter().chain(DVec3::AXES.map(|axis| row(axis * tail, -axis * core, 0.0))).collect()
        };
        let (ball, across) = (plain(DVec3::ZERO, radius), DVec3::new(1.0, 1.0, 0.0));
        match self.kind {
            Kind::Sphere => [vec![], cone(ball, DVec3::ONE, DVec3::ZERO)],
            Kind::Ellipsoid => [vec![], cone(plain(DVec3::ZERO, 1.0), half.recip(), DVec3::ZERO)],
            Kind::Capsule => {
                [sides(&[DVec3::Z]).into_iter().map(of_core).collect(), cone(ball, DVec3::ONE, DVec3::Z)]
            }
            Kind::Cylinder => [sides(&[DVec3::Z]), cone(ball, across, DVec3::ZERO)],
            Kind::Cone => {
                let head = plain(DVec3::Z * radius / (2.0 * half.z), 0.75 * radius);
                [vec![plain(-DVec3::Z, 0.5 * half.z)], cone(head, across, DVec3::ZERO)]
            }
            Kind::Cuboid => [sides(&DVec3::AXES), vec![]],
            Kind::Rounded => {
                [sides(&DVec3::AXES).into_iter().map(of_core).collect(), cone(ball, DVec3::ONE, DVec3::ONE)]
            }
            Kind::HalfSpace => [vec![plain(DVec3::Z, 0.0)], vec![]],
        }
    }
}

struct Ellipsoid(Vector);

impl SupportMap for Ellipsoid {
    fn local_support_point(&self, direction: Vector) -> Vector {
        self.0 * (self.0 * direction).normalize()
    }
}

/// parry3d's cylinders and cones lie along y.
struct AlongZ<S>(S);

impl<S: SupportMap> SupportMap for AlongZ<S> {
    fn local_support_point(&self, direction: Vector) -> Vector {
        let swap = |vector: Vector| Vector::new(vector.x, vector.z, vector.y);
        swap(self.0.local_support_point(swap(direction)))
    }
}

struct Moved<S>(S, Vector);

impl<S: SupportMap> SupportMap for Moved<S> {
    fn local_support_point(&self, direction: Vector) -> Vector {
        self.0.local_support_point(direction) + self.1
    }
}
