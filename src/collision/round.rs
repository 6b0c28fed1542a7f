//! The shapes that are round, and the half-space.

use glam::{Vec3, Vec4};

use super::{
    ConvexShape,
    facet::{Facet, Figure},
    polytope::plane,
    shape::{CONE, Rates},
};
use crate::Error;

impl ConvexShape {
    /// The ball of this radius about the origin.
    pub fn sphere(radius: f32) -> Result<Self, Error> {
        let rates =
            Rates { rounding: Vec3::splat(radius.recip()).extend(0.0), radius: Vec4::W, ..Rates::default() };
        Self { rates, ..Self::oval(Vec3::splat(positive("radius", radius)?)) }
            .checked("radius", "sphere", radius)
    }

    /// The ellipsoid with these radii along the axes.
    pub fn ellipsoid(radii: Vec3) -> Result<Self, Error> {
        radii.to_array().into_iter().try_for_each(|radius| positive("radii", radius).map(drop))?;
        let rates =
            Rates { stretch: radii.recip(), radius: Vec4::AXES[radii.max_position()], ..Rates::default() };
        Self { rates, ..Self::oval(radii) }.checked("radii", "ellipsoid", radii.min_element())
    }

    /// The points within `radius` of the z axis from `-half_length` to `half_length`, which may be zero.
    pub fn capsule(radius: f32, half_length: f32) -> Result<Self, Error> {
        let tip = positive("radius", radius)? + not_negative("half_length", half_length)?;
        let ends = [1.0, -1.0].map(|sign| Vec4::new(0.0, 0.0, sign * tip, 1.0));
        let rates = Rates {
            stretch: Vec3::Z / tip,
            rounding: Vec4::W,
            radius: Vec4::Z + Vec4::W,
            ..Rates::default()
        };
        let capsule = Self {
            faces: caps(tip),
            core: 1,
            core_scale: half_length / tip,
            vertices: ends.into(),
            facets: vec![line(Vec4::W, ends)],
            radius: tip,
            rates,
            ..Self::oval(Vec3::splat(radius))
        };
        capsule.checked("radius", "capsule", radius)
    }

    /// The cylinder about the z axis, from `-half_length` to `half_length`.
    pub fn cylinder(radius: f32, half_length: f32) -> Result<Self, Error> {
        let rim = positive("radius", radius)?.hypot(positive("half_length", half_length)?);
        let ends = [1.0, -1.0].map(|sign| Vec4::new(0.0, 0.0, sign * half_length, 1.0));
        let cylinder = Self {
            faces: caps(half_length),
            cone: Some([Vec4::W * radius, Vec4::X, Vec4::Y, Vec4::ZERO]),
            vertices: ends.into(),
            radii: Vec3::new(radius, radius, 0.0),
            facets: vec![line(Vec4::W, ends), disc(ends[0]), disc(ends[1])],
            radius: rim,
            rates: turned(radius, half_length, Vec4::new(0.0, 0.0, half_length, radius) / rim),
            ..Self::EMPTY
        };
        cylinder.checked(thinner(radius, half_length), "cylinder", radius.min(half_length))
    }

    /// The cone with a base of this radius at `z = -half_length`, and its point at `z = half_length`.
    pub fn cone(radius: f32, half_length: f32) -> Result<Self, Error> {
        let taper = positive("radius", radius)? / (2.0 * positive("half_length", half_length)?);
        // The centroid is a quarter of the way up.
        let (base, apex) = (0.5 * half_length, 1.5 * half_length);
        let (rim, ends) = (radius.hypot(base), [Vec4::Z * apex, Vec4::new(0.0, 0.0, -base, 1.0)]);
        let growth = if apex > rim { Vec4::Z * 1.5 } else { Vec4::new(0.0, 0.0, 0.5 * base, radius) / rim };
        let cone = Self {
            faces: vec![Vec4::new(0.0, 0.0, -1.0, base)],
            cone: Some([Vec4::new(0.0, 0.0, taper, taper * apex), Vec4::X, Vec4::Y, Vec4::ZERO]),
            vertices: ends.into(),
            radii: Vec3::new(radius, radius, 0.0),
            facets: vec![line(Vec4::new(0.0, 0.0, taper, 1.0).normalize(), ends), disc(ends[1])],
            center: Vec3::Z * -base,
            radius: rim.max(apex),
            rates: Rates { center: Vec3::Z * -0.5, ..turned(radius, half_length, growth) },
            ..Self::EMPTY
        };
        cone.checked(thinner(radius, half_length), "cone", radius.min(base))
    }

    /// The points `p` with `normal · p <= offset`, such as the ground. The normal may have any length but zero.
    pub fn half_space(normal: Vec3, offset: f32) -> Result<Self, Error> {
        let plane = plane(if offset.is_finite() { "normal" } else { "offset" }, (normal, offset))?;
        if plane.offset.abs() > 1e12 {
            return Err(Error::invalid("offset", "the plane is over 1e12 from the origin"));
        }
        let normal = plane.normal.as_vec3();
        let (first, second) = normal.any_orthonormal_pair();
        let span = [Vec4::W, first.extend(0.0), second.extend(0.0)];
        Ok(Self {
            faces: vec![normal.extend(0.0)],
            facets: vec![Facet::new(Figure::Face, normal.extend(0.0), span)],
            center: (plane.normal * plane.offset).as_vec3(),
            radius: f32::INFINITY,
            ..Self::EMPTY
        })
    }

    /// The points within `radius` of this polytope: it grows by that margin, and its edges and corners are round.
    /// A radius of zero leaves it as it is.
    pub fn rounded(self, radius: f32) -> Result<Self, Error> {
        if self.cone.is_some() || self.is_half_space() {
            return Err(Error::invalid("shape", "only a polytope can be rounded"));
        }
        if not_negative("radius", radius)? == 0.0 {
            return Ok(self);
        }
        let rates = Rates { rounding: Vec4::W, radius: self.rates.radius + Vec4::W, ..self.rates };
        let (radii, reach) = (Vec3::splat(radius), self.radius + radius);
        let rounded = Self { cone: Some(oval_cone(radii)), core: 3, radii, radius: reach, rates, ..self };
        rounded.checked("radius", "margin", radius)
    }

    fn oval(radii: Vec3) -> Self {
        Self {
            cone: Some(oval_cone(radii)),
            vertices: vec![Vec4::W],
            radii,
            facets: vec![Facet::new(Figure::Point, Vec4::W, [Vec4::W, Vec4::ZERO, Vec4::ZERO])],
            radius: radii.max_element(),
            ..Self::EMPTY
        }
    }
}

fn oval_cone(radii: Vec3) -> [Vec4; CONE] {
    let least = radii.min_element();
    let squeeze = least / radii;
    [Vec4::W * least, Vec4::X * squeeze.x, Vec4::Y * squeeze.y, Vec4::Z * squeeze.z]
}

/// The two faces across the z axis.
fn caps(half_length: f32) -> Vec<Vec4> {
    [1.0, -1.0].map(|sign| Vec4::new(0.0, 0.0, sign, half_length)).into()
}

fn disc(center: Vec4) -> Facet {
    Facet::new(Figure::Disc, Vec4::Z * center.z.signum(), [center, Vec4::ZERO, Vec4::ZERO])
}

fn line(normal: Vec4, [from, to]: [Vec4; 2]) -> Facet {
    Facet::new(Figure::Line, normal, [from, to - from, Vec4::ZERO])
}

/// The rates of a cylinder or a cone, whose own radius has this `growth`.
fn turned(radius: f32, half_length: f32, growth: Vec4) -> Rates {
    let rounding = (Vec4::X + Vec4::Y) / radius;
    Rates { stretch: Vec3::Z / half_length, center: Vec3::ZERO, rounding, radius: growth }
}

fn thinner(radius: f32, half_length: f32) -> &'static str {
    if radius <= half_length { "radius" } else { "half_length" }
}

fn positive(name: &'static str, value: f32) -> Result<f32, Error> {
    let usable = value > 0.0 && value.is_finite();
    usable.then_some(value).ok_or_else(|| Error::invalid(name, format!("{value} is not finite and above 0")))
}

fn not_negative(name: &'static str, value: f32) -> Result<f32, Error> {
    let usable = value >= 0.0 && value.is_finite();
    usable
        .then_some(value)
        .ok_or_else(|| Error::invalid(name, format!("{value} is not finite and at least 0")))
}
