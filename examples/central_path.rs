//! Draws the way from a solution to its relaxed points, as `kappa` grows.
//!
//!     cargo run --release --example central_path -- [--cpu | --gpu] [picture.svg]

mod support;

use plotters::prelude::*;
use support::{FONT, KAPPAS, Outcome};
use wgqp::{Batch, Settings, Shape};

/// The feasible region's corners, anticlockwise, and the point that is projected onto it.
const CORNERS: [(f32, f32); 5] = [(0.0, 0.0), (2.2, 0.0), (3.0, 1.6), (1.4, 2.2), (0.0, 1.5)];
const TARGET: (f32, f32) = (3.7, 2.0);
const MARKED: [f64; 2] = [0.3, 3.0];

fn main() -> Outcome {
    let edges = CORNERS.iter().zip(CORNERS.iter().cycle().skip(1));
    let (rows, bounds): (Vec<_>, Vec<_>) =
        edges.map(|(a, b)| ([b.1 - a.1, a.0 - b.0], a.0 * b.1 - a.1 * b.0)).unzip();
    let q = [-TARGET.0, -TARGET.1];
    let batch = Batch::builder(Shape::new(2, 0, CORNERS.len()), 1)
        .cost(&[1.0, 0.0, 0.0, 1.0], &q)
        .inequalities(rows.as_flattened(), &bounds)
        .build()?;
    let solver = support::solver()?;
    let solution = solver.solve(&batch, &Settings::new())?;
    let relaxed = |kappa| solver.relax(&batch, &solution, kappa).map(|point| (point.x[0], point.x[1]));
    let kappas = (-40..=20).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0));
    let path = kappas.map(relaxed).collect::<Result<Vec<_>, _>>()?;

    let (exact, [(_, blue), (_, orange)], grey) =
        ((solution.x[0], solution.x[1]), KAPPAS, RGBColor(90, 90, 90));
    support::picture("central_path.svg", (760, 480), |root| {
        let title = "From the solution to the relaxed point";
        let mut chart = support::chart(root, title, [("x0", -0.2..4.4), ("x1", -0.2..2.4)])?;
        chart.draw_series([Polygon::new(CORNERS, BLACK.mix(0.08))])?;
        support::line(&mut chart, "", grey, CORNERS.into_iter().chain([CORNERS[0]]))?;
        support::line(&mut chart, "the central path", orange, [exact].into_iter().chain(path))?;
        let mut marks = vec![
            (TARGET, grey, "the cost's minimum".to_owned(), (-64, -26)),
            (exact, blue, "the solution, kappa 0".to_owned(), (12, -4)),
        ];
        for kappa in MARKED {
            marks.push((relaxed(kappa)?, orange, format!("kappa {kappa}"), (-78, -20)));
        }
        chart.draw_series(marks.into_iter().map(|(at, colour, label, offset)| {
            EmptyElement::at(at)
                + Circle::new((0, 0), 5, colour.filled())
                + Text::new(label, offset, (FONT, 17))
        }))?;
        support::legend(&mut chart, SeriesLabelPosition::LowerRight)
    })
}
