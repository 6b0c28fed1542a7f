//! The paper's two squares: one slides round a corner of the other, and the normal between them
//! either snaps or turns.
//!
//!     cargo run --release --example contact_normals -- [--cpu | --gpu] [picture.svg]

mod support;

use plotters::prelude::*;
use support::{Area, FONT, KAPPAS, Outcome, chart, legend, line};
use wgqp::{
    Status,
    collision::{Collider, ConvexShape, Pose, Proximity, Query},
    glam::{Quat, Vec2, Vec3},
};

/// The squares have a side of 1, and this much between them.
const GAP: f32 = 0.002;
/// The poses on each side of the corner, and the distance between two.
const STEPS: i32 = 160;
const STRIDE: f32 = 0.005;

/// The moving square's centre: up the fixed one's right side, then leftwards along its top.
fn centre(travel: f32) -> Vec2 {
    Vec2::new(-travel.max(0.0), travel.min(0.0)) + 1.0 + GAP
}

fn main() -> Outcome {
    let solver = support::solver()?;
    // Two cubes in one plane are two squares.
    let collider = Collider::new(&solver, &[ConvexShape::cuboid(Vec3::splat(0.5))?]);
    let travels: Vec<f32> = (-STEPS..=STEPS).map(|step| step as f32 * STRIDE).collect();
    let centres = [Vec2::ZERO].into_iter().chain(travels.iter().map(|&travel| centre(travel)));
    let poses: Vec<Pose> = centres.map(|centre| Pose::new(0, centre.extend(0.0), Quat::IDENTITY)).collect();
    let pairs: Vec<[u32; 2]> = (1..poses.len() as u32).map(|pose| [0, pose]).collect();

    support::picture("contact_normals.svg", (1200, 400), |root| {
        let panels = root.split_evenly((1, 3));
        let axes = [("travel past the corner", -0.8..0.8), ("degrees", -5.0..95.0)];
        let mut graph = chart(&panels[2], "The normal's angle", axes)?;
        for ((kappa, colour), panel) in KAPPAS.into_iter().zip(&panels) {
            let found = collider.query(&Query::closest_points().kappa(kappa), &poses, &pairs)?;
            assert!(found.iter().all(|found| found.gradient_status == Status::Solved));
            let angles: Vec<f32> =
                found.iter().map(|found| found.normal.truncate().to_angle().to_degrees()).collect();
            let sharpest = angles.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f32::max);
            let (first, last) = (angles[0].abs(), angles[angles.len() - 1]);
            println!(
                "kappa {kappa:<4}: from {first:.1}° to {last:.1}°, by at most {sharpest:.1}° in a move of {STRIDE}"
            );

            let label = format!("κ = {kappa}");
            line(&mut graph, &label, colour, travels.iter().copied().zip(angles))?;
            draw_normals(panel, &label, colour, &travels, &found)?;
        }
        legend(&mut graph, SeriesLabelPosition::UpperLeft)
    })
}

/// The fixed square, and the normal at each place where the moving square's corner has been.
fn draw_normals(
    area: &Area<'_>,
    title: &str,
    colour: RGBColor,
    travels: &[f32],
    found: &[Proximity],
) -> Outcome {
    let area = area.titled(title, (FONT, 20))?;
    let pixel =
        |point: Vec2| ((130.0 + 220.0 * point.x).round() as i32, (240.0 - 220.0 * point.y).round() as i32);
    area.draw(&Rectangle::new(
        [pixel(Vec2::splat(-0.5)), pixel(Vec2::splat(0.5))],
        BLACK.mix(0.15).filled(),
    ))?;
    for (&travel, found) in travels.iter().zip(found).skip(5).step_by(10) {
        let (tail, normal) = (centre(travel) - 0.5, found.normal.truncate());
        let tip = tail + normal * 0.42;
        let barbs = [1.0, -1.0].map(|side| pixel(tip - normal * 0.04 + normal.perp() * 0.018 * side));
        area.draw(&PathElement::new([pixel(tail), pixel(tip - normal * 0.02)], colour.stroke_width(2)))?;
        area.draw(&Polygon::new([pixel(tip), barbs[0], barbs[1]], colour))?;
    }
    Ok(())
}
