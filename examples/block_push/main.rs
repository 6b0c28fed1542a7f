//! The paper's block: its speed and that speed's derivative against a push, exact and smoothed, and
//! gradient descent on the push from several starts.
//!
//!     cargo run --release --example block_push -- [--cpu | --gpu] [picture.svg]

mod block;
#[path = "../support/mod.rs"]
mod support;

use block::{FRICTION, STEP, TARGET, WEIGHT, descend, push};
use plotters::prelude::*;
use support::{Area, KAPPAS, Outcome, chart, legend, line};
use wgqp::{Solver, glam::Vec3};

const LARGEST_FORCE: f32 = 20.0;
const STARTS: [f32; 6] = [0.0, 2.0, 4.0, 8.0, 13.0, 19.0];

fn main() -> Outcome {
    let solver = support::solver()?;
    support::picture("block_push.svg", (1200, 680), |root| {
        let panels = root.split_evenly((2, 3));
        experiment(&solver, "Sideways", Vec3::X, ("mu m g", FRICTION * WEIGHT), &panels[..3])?;
        experiment(&solver, "Upwards", Vec3::Z, ("m g", WEIGHT), &panels[3..])
    })
}

fn experiment(
    solver: &Solver,
    name: &str,
    direction: Vec3,
    threshold: (&str, f32),
    panels: &[Area<'_>],
) -> Outcome {
    let forces: Vec<f32> = (0..=4000).map(|i| LARGEST_FORCE * i as f32 / 4000.0).collect();
    let force_axis = || ("force (N)", 0.0..LARGEST_FORCE);
    let drawn = || forces.iter().copied().enumerate().step_by(20);

    let exact = push(solver, STEP, direction, &forces, 0.0)?;
    let held = exact.iter().rposition(|response| response.speed < 1e-4).unwrap_or(0);
    println!(
        "{name}: the block holds up to {:.3} N, and {} is {:.3} N",
        forces[held], threshold.0, threshold.1
    );
    let mut speeds = chart(&panels[0], &format!("{name}: speed"), [force_axis(), ("m/s", -0.05..1.55)])?;
    line(&mut speeds, "at either κ", BLACK, drawn().map(|(i, force)| (force, exact[i].speed)))?;
    legend(&mut speeds, SeriesLabelPosition::UpperLeft)?;

    let mut slopes = chart(&panels[1], "Its derivative", [force_axis(), ("m/s per N", -0.005..0.125)])?;
    let title = format!("Gradient descent towards {TARGET} m/s");
    let mut descent =
        chart(&panels[2], &title, [("iteration", 0.0..80.0), ("force (N)", -0.8..LARGEST_FORCE)])?;
    for (kappa, colour) in KAPPAS {
        let responses = push(solver, STEP, direction, &forces, kappa)?;
        line(
            &mut slopes,
            &format!("κ = {kappa}"),
            colour,
            drawn().map(|(i, force)| (force, responses[i].slope)),
        )?;

        let history = descend(solver, STEP, direction, &STARTS, kappa)?;
        for start in 0..STARTS.len() {
            line(
                &mut descent,
                "",
                colour,
                history.iter().enumerate().map(|(i, forces)| (i as f32, forces[start])),
            )?;
        }
        let ends = push(solver, STEP, direction, &history[history.len() - 1], 0.0)?;
        let ends: Vec<f32> = ends.iter().map(|response| response.speed.abs()).collect();
        println!("  kappa {kappa:<4}: descent from {STARTS:?} N ends at {ends:.3?} m/s");
    }
    legend(&mut slopes, SeriesLabelPosition::UpperLeft)
}
