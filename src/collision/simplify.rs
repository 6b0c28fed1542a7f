//! Fewer points, with nearly the same hull.

use glam::{DVec3, Vec3};

use super::{
    hull::{Cloud, Triangle, area},
    simplex::distance_of,
};
use crate::Error;

/// Some of `points`, whose hull leaves none of the rest more than `tolerance` outside. It grows from a tetrahedron. Each
/// round, a triangle takes the farthest of the points that are nearest to it, if that is among the farthest of all.
pub(crate) fn simplified(points: &[Vec3], tolerance: f32) -> Result<Vec<Vec3>, Error> {
    if !(tolerance > 0.0 && tolerance.is_finite()) {
        return Err(Error::invalid("tolerance", format!("{tolerance} is not finite and above 0")));
    }
    let Cloud { points: mut outside, tetrahedron, .. } = Cloud::new(points)?;
    let mut kept = tetrahedron.map(|corner| outside[corner].as_vec3()).to_vec();
    loop {
        let cloud = Cloud::new(&kept)?;
        let triangles = cloud.triangles();
        let planes = cloud.merge(&triangles)?;
        let normals: Vec<DVec3> =
            triangles.iter().map(|triangle| area(triangle).normalize_or_zero()).collect();
        let mut farthest = vec![(0.0, Vec3::ZERO); triangles.len()];
        outside.retain(|&point| {
            let is_outside =
                planes.iter().any(|plane| plane.depth(point) < 0.0) && !kept.contains(&point.as_vec3());
            let nearest = is_outside.then(|| nearest(&triangles, &normals, point));
            let Some((index, distance)) = nearest.filter(|&(_, distance)| distance > tolerance) else {
                return false;
            };
            if distance > farthest[index].0 {
                farthest[index] = (distance, point.as_vec3());
            }
            true
        });
        if outside.is_empty() {
            return Ok(kept);
        }
        let most = farthest.iter().fold(0.0, |most, (distance, _)| distance.max(most));
        kept.extend(farthest.iter().filter(|(distance, _)| *distance > most / 2.0).map(|(_, point)| point));
    }
}

/// Which of the triangles is nearest to a point outside their hull, and how far it is.
fn nearest(triangles: &[Triangle], normals: &[DVec3], point: DVec3) -> (usize, f32) {
    let distance = |index: usize| {
        let corners = triangles[index].map(|corner| corner - point);
        let length = corners[0].length().max(corners[1].length());
        let corners = corners.map(|corner| (corner / length).as_vec3a());
        (index, distance_of(corners, normals[index].as_vec3a()) * length as f32)
    };
    let facing = (0..triangles.len()).filter(|&index| normals[index].dot(point - triangles[index][0]) > 0.0);
    facing.map(distance).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}
