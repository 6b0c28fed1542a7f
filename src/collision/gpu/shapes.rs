//! Shapes as shaders/collision/shape.wgsl reads them.

use std::sync::Arc;

use glam::Vec4;

use crate::collision::{ConvexShape, Manifold, shape::Rates};

/// The vectors in a shape's header, and in a facet.
pub(super) const HEADER: usize = 8;
pub(super) const FACET: usize = 10;

/// The shapes' count, a header for each, and then their rows, vertices, outlines and facets.
pub(crate) fn pack(shapes: &[ConvexShape]) -> Arc<Vec<u8>> {
    let mut packed = vec![Vec4::ZERO; 1 + HEADER * shapes.len()];
    packed[0].x = shapes.len() as f32;
    let whole = |values: [usize; 4]| Vec4::from(values.map(|value| value as f32));
    for (index, shape) in shapes.iter().enumerate() {
        let ConvexShape { faces, cone, vertices, facets, outlines, .. } = shape;
        let (first_face, cone) = (packed.len(), cone.as_slice().as_flattened());
        let first_vertex = first_face + faces.len() + cone.len();
        let first_corner = first_vertex + vertices.len();
        let first_facet = first_corner + outlines.len();
        let Rates { stretch, center, rounding, radius } = shape.rates;
        let header: [Vec4; HEADER] = [
            shape.center.extend(shape.radius.min(Manifold::OFF)),
            shape.radii.extend(shape.core_scale),
            whole([first_face, faces.len(), cone.len(), shape.core]),
            whole([first_vertex, vertices.len(), first_facet, facets.len()]),
            stretch.extend(0.0),
            center.extend(0.0),
            rounding,
            radius,
        ];
        packed[1 + HEADER * index..][..HEADER].copy_from_slice(&header);
        packed.extend(faces.iter().chain(cone).chain(vertices).chain(outlines));
        for (index, facet) in facets.iter().enumerate() {
            let ([a, b, c], [x, y, z, origin], outline) = (facet.span, facet.frame(), &facet.outline);
            let patch = first_facet + FACET * facet.patch.unwrap_or(index);
            let kind = whole([facet.figure as usize, first_corner + outline.start, outline.len(), patch]);
            let record: [Vec4; FACET] =
                [facet.normal, kind, Vec4::X * facet.roughness, a, b, c, x, y, z, origin];
            packed.extend(record);
        }
    }
    Arc::new(bytemuck::cast_slice(&packed).to_vec())
}
