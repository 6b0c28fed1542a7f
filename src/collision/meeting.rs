//! From a point of a pair's problem to its manifold: the normal, and up to four contacts.

use glam::{Vec3A, Vec4};

use super::{
    Manifold, Proximity,
    clip::{CANDIDATES, Clip},
    pair::{Pair, direction},
    polygon::{Polygon, TIE},
    query::Kind,
};
use crate::Status;

/// The witness point is a contact if it is this many sizes deeper than every corner of the polygons.
pub(super) const DEEPER: f32 = 1e-3;
/// Contacts are at least this many sizes apart.
pub(super) const SPACING: f32 = 5e-3;
/// The candidate that stands for the witness point.
pub(super) const WITNESS: usize = CANDIDATES;

/// How two shapes meet, in the pair's frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meeting<'a> {
    /// The two shapes' points, unless the separation is zero and so says nothing of them.
    pub witnesses: Option<[Vec3A; 2]>,
    /// The normal is the unit vector along `toward`, or zero.
    pub toward: Vec3A,
    pub normal: Vec3A,
    pub polygons: [Polygon<'a>; 2],
    /// Each contact's candidate, in order, with its point and, in `w`, its gap.
    pub contacts: [Option<(usize, Vec4)>; 4],
}

impl Pair<'_> {
    /// The manifold at the point `x` and `z`, which is the solution that `exact` is from, or else `relaxed`.
    pub fn manifold(&self, exact: &Proximity, [x, z]: [&[f32]; 2], relaxed: bool) -> Manifold {
        if self.anchor.shape.is_half_space() {
            return Manifold::failed(Status::InvalidInput);
        }
        let mut found = Manifold::failed(exact.status);
        if !exact.status.has_point() {
            return found;
        }
        found.separation = if relaxed { self.kind.separation(x) * self.unit() } else { exact.separation };
        let meeting = self.meeting(x, z, found.separation);
        let place = |points: [Vec3A; 2]| self.in_order(points.map(|point| self.place(point)));
        found.points = meeting.witnesses.map_or(exact.points, place);
        found.normal = self.orient(meeting.normal);
        for (slot, (_, contact)) in meeting.contacts.into_iter().flatten().enumerate() {
            found.contacts[slot] = self.place(Vec3A::from_vec4(contact));
            found.gaps[slot] = contact.w * self.size;
        }
        found
    }

    pub fn meeting(&self, x: &[f32], z: &[f32], separation: f32) -> Meeting<'_> {
        let witnesses = (separation > 0.0).then(|| self.witnesses(x));
        let toward = self.plane_normal().unwrap_or_else(|| match self.kind {
            _ if witnesses.is_none() => Vec3A::ZERO,
            Kind::ClosestPoints => Vec3A::from_slice(&x[3..]),
            Kind::ScaleFactor => self.push(z),
        });
        let normal = direction(toward * self.span());
        let polygons = [
            Polygon::facing(&self.anchor, normal, self.size),
            Polygon::facing(&self.other, -normal, self.size),
        ];
        let contacts =
            if normal == Vec3A::ZERO { [None; 4] } else { choose(&candidates(&polygons, normal, witnesses)) };
        Meeting { witnesses, toward, normal, polygons, contacts }
    }
}

/// Each candidate's point and gap, if it is a contact.
fn candidates(
    polygons: &[Polygon<'_>; 2],
    normal: Vec3A,
    witnesses: Option<[Vec3A; 2]>,
) -> [Option<Vec4>; CANDIDATES + 1] {
    let mut found = [None; CANDIDATES + 1];
    // A sphere or an ellipsoid touches at its witness point, which a half-space may have swallowed.
    let [own, other] = polygons.each_ref().map(Polygon::count);
    if own.min(other) != 1 {
        for (candidate, found) in found[..CANDIDATES].iter_mut().enumerate() {
            *found = Clip::new(polygons, normal, candidate).map(|clip| clip.point.extend(clip.gap));
        }
    }
    let deepest = found.iter().flatten().map(|contact| contact.w).fold(f32::INFINITY, f32::min);
    let witness = witnesses.map(|[own, other]| own.extend(normal.dot(other - own)));
    found[WITNESS] = witness.filter(|witness| witness.w < deepest - DEEPER);
    found
}

/// The deepest candidate, and then each time the one that is farthest from those chosen.
fn choose(candidates: &[Option<Vec4>; CANDIDATES + 1]) -> [Option<(usize, Vec4)>; 4] {
    let mut chosen = [None::<(usize, Vec4)>; 4];
    for slot in 0..chosen.len() {
        let mut best = if slot == 0 { f32::MIN } else { SPACING };
        for (index, &candidate) in candidates.iter().enumerate() {
            let Some(contact) = candidate else { continue };
            let distances =
                chosen[..slot].iter().flatten().map(|(_, other)| (contact - other).truncate().length());
            let merit = distances.reduce(f32::min).unwrap_or(-contact.w);
            if merit > best + TIE {
                (best, chosen[slot]) = (merit, Some((index, contact)));
            }
        }
    }
    // Contacts then keep their places from step to step, which helps a warm start.
    chosen.sort_unstable_by_key(|contact| contact.map_or(usize::MAX, |(index, _)| index));
    chosen
}
