//! Draws one world, as seen from above and to one side.

use std::f32::consts::TAU;

use plotters::prelude::*;
use wgqp::{
    glam::{Vec2, Vec3},
    simulation::RigidBody,
};

use crate::{
    pieces::{PIECES, Piece, THROWN},
    support::{Area, Outcome},
};

/// One for each piece, from Okabe and Ito's palette.
const COLOURS: [[f32; 3]; PIECES.len()] = [
    [230.0, 159.0, 0.0],
    [0.0, 158.0, 115.0],
    [213.0, 94.0, 0.0],
    [86.0, 180.0, 233.0],
    [204.0, 121.0, 167.0],
];
/// The directions of the picture's right and top, and of the viewer.
const RIGHT: Vec3 = Vec3::new(0.8, -0.6, 0.0);
const UP: Vec3 = Vec3::new(0.36, 0.48, 0.8);
const EYE: Vec3 = Vec3::new(-0.48, -0.64, 0.6);
/// The width of the picture, in metres.
const SPAN: f32 = 2.2;

pub fn draw(area: &Area<'_>, world: &[RigidBody]) -> Outcome {
    let size = Vec2::new(area.dim_in_pixel().0 as f32, area.dim_in_pixel().1 as f32);
    let pixel = |point: Vec3| {
        let at = size * Vec2::new(0.5, 0.6) + Vec2::new(point.dot(RIGHT), -point.dot(UP)) * (size.x / SPAN);
        (at.x.round() as i32, at.y.round() as i32)
    };
    let fill = |points: Vec<Vec3>, colour: RGBColor| {
        let mut corners: Vec<_> = points.into_iter().map(pixel).collect();
        corners.dedup();
        area.draw(&Polygon::new(corners, colour))
    };
    area.fill(&RGBColor(244, 242, 238))?;

    let in_view = |body: &&RigidBody| {
        body.pose.position.dot(RIGHT).abs().max(body.pose.position.dot(UP).abs() * 1.7) < 0.42 * SPAN
    };
    let mut bodies: Vec<_> = world[..THROWN].iter().filter(in_view).collect();
    bodies.sort_by(|a, b| a.pose.position.dot(EYE).total_cmp(&b.pose.position.dot(EYE)));
    for body in &bodies {
        let shadow = outline(body, Vec3::Z, 0.0).into_iter().map(|point| point.with_z(0.0));
        fill(shadow.collect(), RGBColor(208, 205, 200))?;
    }
    for body in bodies {
        let shape = body.pose.shape as usize;
        let lit = |light: f32| {
            let [red, green, blue] = COLOURS[shape].map(|part| (part * light) as u8);
            RGBColor(red, green, blue)
        };
        fill(outline(body, EYE, 0.0), lit(0.85))?;
        let flat: &[Vec3] = match PIECES[shape] {
            Piece::Cuboid(_) => &Vec3::AXES,
            Piece::Cylinder { .. } => &[Vec3::Z],
            _ => &[],
        };
        for normal in flat.iter().map(|&axis| body.pose.rotation * axis) {
            let normal = normal * normal.dot(EYE).signum();
            fill(outline(body, normal, 1.0), lit(0.78 + 0.25 * normal.dot(Vec3::new(-0.5, 0.1, 0.86))))?;
        }
    }
    Ok(())
}

/// The body's outline as seen along `axis`; or with a `lean` of 1, that of its flat face on that side.
fn outline(body: &RigidBody, axis: Vec3, lean: f32) -> Vec<Vec3> {
    let (pose, (u, v)) = (body.pose, axis.any_orthonormal_pair());
    let around =
        (0..36).map(|i| Vec2::from_angle(TAU * i as f32 / 36.0)).map(|at| u * at.x + v * at.y + axis * lean);
    let farthest = |toward| PIECES[pose.shape as usize].support(pose.rotation.inverse() * toward);
    around.map(|toward| pose.position + pose.rotation * farthest(toward)).collect()
}
