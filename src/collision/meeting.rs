//! From a point of a pair's problem to its manifold: the normal, and up to four contacts.

use glam::Vec3A;

use super::{
    Manifold, Proximity,
    clip::{Clip, GRAZING},
    pair::{Pair, Point, direction},
    polygon::Polygon,
    query::Kind,
    region::Region,
};
use crate::Status;

/// The witness point is a contact if it is this many sizes deeper than every corner, and than rough polygons can explain.
pub(super) const DEEPER: f32 = 1e-3;

/// How two shapes meet, in the pair's frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meeting<'a> {
    /// The two shapes' points, unless the separation says nothing of them.
    pub witnesses: Option<[Vec3A; 2]>,
    /// The normal is the unit vector along `toward`, or zero.
    pub toward: Vec3A,
    pub normal: Vec3A,
    pub polygons: [Polygon<'a>; 2],
    pub contacts: [Option<Contact>; 4],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Contact {
    pub point: Vec3A,
    pub gap: f32,
    /// `None` for the witness point.
    pub clip: Option<Clip>,
}

impl Pair<'_> {
    /// The manifold at `point`, which is the solution that `exact` is from, or else is relaxed.
    pub fn manifold(&self, exact: &Proximity, point: Point<'_>) -> Manifold {
        if self.anchor.shape.is_half_space() {
            return Manifold::failed(Status::InvalidInput);
        }
        let mut found = Manifold::failed(exact.status);
        if !exact.status.has_point() {
            return found;
        }
        found.separation =
            if point.kappa > 0.0 { self.separation(point) * self.unit() } else { exact.separation };
        let meeting = self.meeting(point, found.separation);
        let place = |points: [Vec3A; 2]| self.in_order(points.map(|point| self.place(point)));
        found.points = meeting.witnesses.map_or(exact.points, place);
        found.normal = self.orient(meeting.normal);
        for (slot, contact) in meeting.contacts.into_iter().flatten().enumerate() {
            found.contacts[slot] = self.place(contact.point);
            found.gaps[slot] = contact.gap * self.size;
        }
        found
    }

    pub fn meeting(&self, point: Point<'_>, separation: f32) -> Meeting<'_> {
        let witnesses =
            (separation > 0.0 || self.kind == Kind::SignedDistance).then(|| self.witnesses(point));
        let toward = self.plane_normal().unwrap_or_else(|| match self.kind {
            _ if witnesses.is_none() => Vec3A::ZERO,
            Kind::ScaleFactor => self.push(point.z),
            _ => self.toward(point.x),
        });
        let normal = direction(toward * self.span());
        let polygons = [
            Polygon::facing(&self.anchor, normal, self.other.shift, self.size),
            Polygon::facing(&self.other, -normal, Vec3A::ZERO, self.size),
        ];
        let contacts = if normal == Vec3A::ZERO { [None; 4] } else { self.contacts(&polygons, witnesses) };
        Meeting { witnesses, toward, normal, polygons, contacts }
    }

    fn contacts(&self, polygons: &[Polygon<'_>; 2], witnesses: Option<[Vec3A; 2]>) -> [Option<Contact>; 4] {
        let ([own, other], mut contacts) = (polygons, [None; 4]);
        let (normal, level) = (own.toward, DEEPER + 2.0 * (own.roughness() + other.roughness()));
        let [_, first, second] = other.plane().map(|spot| other.at(spot).normalize_or_zero());
        let plane = first.cross(second);
        // A sphere or an ellipsoid touches at its witness point, which only a half-space may have swallowed.
        if own.count().min(other.count()) != 1 && plane.dot(normal).abs() > GRAZING {
            let mut region = Region::new(polygons);
            region.reduce([Vec3A::ZERO, self.other.shift], plane / -plane.dot(normal), level);
            let clips = region.corners.iter().filter_map(|corner| Clip::new(polygons, corner));
            for (contact, clip) in contacts.iter_mut().zip(clips) {
                *contact = Some(Contact { point: clip.point, gap: clip.gap, clip: Some(clip) });
            }
        }
        let gaps = contacts.map(|contact| contact.map_or(f32::MAX, |contact| contact.gap));
        let witness =
            witnesses.map(|[own, other]| Contact { point: own, gap: normal.dot(other - own), clip: None });
        if witness.is_some_and(|witness| gaps.iter().all(|gap| witness.gap < gap - level)) {
            contacts[(0..4).fold(0, |widest, at| if gaps[at] > gaps[widest] { at } else { widest })] =
                witness;
        }
        contacts
    }
}
