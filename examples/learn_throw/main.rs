//! Learns to throw a box so that it lands, slides and stops on a target, by gradient descent through 60 steps of
//! collision, contact and motion. It plots the loss.
//!
//!     cargo run --release --example learn_throw -- [--cpu | --gpu] [picture.svg]

#[path = "../support/mod.rs"]
mod support;
mod throw;

use plotters::prelude::*;
use support::{KAPPAS, Outcome, chart, legend, line};
use wgqp::glam::Vec2;

const TRIES: usize = 21;

fn main() -> Outcome {
    let targets: Vec<_> = (0..8).map(|i| Vec2::from_angle(0.8 * i as f32) * (0.4 + 0.1 * i as f32)).collect();
    let tries = throw::learn(&support::solver()?, &targets, TRIES)?;
    for (i, each) in tries.iter().enumerate().step_by(4) {
        let miss = (2.0 * each.losses.iter().copied().fold(0.0, f32::max)).sqrt();
        println!(
            "try {i:2}: after {} steps, the worst box is {:7.2} mm from its target",
            throw::STEPS,
            miss * 1e3
        );
    }

    let [(_, blue), (_, orange)] = KAPPAS;
    support::picture("learn_throw.svg", (1000, 480), |root| {
        let (left, right) = root.split_horizontally(500);
        let axes = [("tries", 0.0..TRIES as f32 - 1.0), ("log10 of ½ miss² (m²)", -10.0..0.0)];
        let mut losses = chart(&left, "The loss of each throw", axes)?;
        let mut paths =
            chart(&right, "The boxes' paths, from above", [("x (m)", -1.2..1.2), ("y (m)", -1.2..1.2)])?;
        for (world, target) in targets.iter().enumerate() {
            let loss =
                tries.iter().enumerate().map(|(i, each)| (i as f32, each.losses[world].log10().max(-10.0)));
            line(&mut losses, "", blue, loss)?;
            for (label, each, colour) in
                [("last try", &tries[TRIES - 1], blue), ("after one", &tries[1], orange)]
            {
                let path = each.paths[world].iter().map(|at| (at.x, at.y));
                line(&mut paths, if world == 0 { label } else { "" }, colour, path)?;
            }
            paths.draw_series([Circle::new((target.x, target.y), 6, BLACK)])?;
        }
        legend(&mut paths, SeriesLabelPosition::UpperLeft)
    })
}
