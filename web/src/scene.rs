//! Two flat shapes, and what one feels of the other from many places.

use wasm_bindgen::prelude::*;
use wgqp::{
    Backend, Error, Status,
    collision::{Collider, ConvexShape, Pose, Proximity, Query},
    glam::{Quat, Vec2, Vec3},
};

/// A shape that is fixed at the origin, and one that moves. Two prisms in one plane are two polygons.
#[wasm_bindgen]
pub struct Scene {
    collider: Collider<'static>,
}

fn points(coordinates: &[f32]) -> impl Iterator<Item = Vec2> {
    coordinates.chunks_exact(2).map(Vec2::from_slice)
}

/// It is so long that the least depth of an overlap is always in the plane.
fn prism(corners: &[f32]) -> Result<ConvexShape, Error> {
    let both_ends = points(corners).flat_map(|corner| [corner.extend(-2.0), corner.extend(2.0)]);
    ConvexShape::from_points(&both_ends.collect::<Vec<_>>())
}

/// Whether it was solved, as 0 or 1; the separation; both points; the normal; and how far the normal's line of
/// action passes to the right of the moving shape's origin.
fn record(found: &Proximity) -> [f32; 9] {
    let solved = found.status == Status::Solved && found.gradient_status == Status::Solved;
    let ([a, b], normal, gradient) = (found.points, found.normal, found.gradients[1]);
    let lever = gradient.rotation.z / gradient.position.length().max(f32::MIN_POSITIVE);
    [f32::from(solved), found.separation, a.x, a.y, b.x, b.y, normal.x, normal.y, lever]
}

#[wasm_bindgen]
impl Scene {
    /// Each shape is the x and y of its corners. The scene's solver lasts as long as the worker.
    pub async fn open(on_gpu: bool, fixed: Vec<f32>, moving: Vec<f32>) -> Result<Scene, JsError> {
        let solver = crate::solver(if on_gpu { Backend::Gpu } else { Backend::Cpu }).await?;
        Ok(Self { collider: Collider::new(Box::leak(Box::new(solver)), &[prism(&fixed)?, prism(&moving)?]) })
    }

    /// Nine numbers for each of `places`, with the moving shape there and turned by `angle`.
    pub async fn query(
        &self,
        places: Vec<f32>,
        angle: f32,
        kappa: f64,
        scaled: bool,
    ) -> Result<Vec<f32>, JsError> {
        let moved =
            points(&places).map(|place| Pose::new(1, place.extend(0.0), Quat::from_rotation_z(angle)));
        let poses: Vec<_> = [Pose::new(0, Vec3::ZERO, Quat::IDENTITY)].into_iter().chain(moved).collect();
        let pairs: Vec<_> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();
        let query = if scaled { Query::scale_factor() } else { Query::signed_distance() };
        let found = self.collider.query_async(&query.kappa(kappa), &poses, &pairs).await?;
        Ok(found.iter().flat_map(record).collect())
    }
}
