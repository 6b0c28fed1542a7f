//! What the collision and contact examples share: their arguments, and the look of their pictures.

#![allow(dead_code, reason = "each example uses its own part")]

use std::{error::Error, ops::Range};

use plotters::{
    coord::{Shift, types::RangedCoordf32},
    prelude::*,
};
use wgqp::{Backend, Solver};

pub type Outcome<T = ()> = Result<T, Box<dyn Error>>;
pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf32, RangedCoordf32>>;

pub const FONT: &str = "sans-serif";
/// Each `kappa` that the paper compares, with a colour from Okabe and Ito's palette.
pub const KAPPAS: [(f64, RGBColor); 2] = [(0.0, RGBColor(0, 114, 178)), (0.01, RGBColor(213, 94, 0))];

/// A solver on the GPU if an argument is `--gpu`, on the CPU if one is `--cpu`, or else on the best.
pub fn solver() -> Outcome<Solver> {
    let mut backend = Backend::Auto;
    for flag in std::env::args().skip(1).filter(|argument| argument.starts_with('-')) {
        backend = match flag.as_str() {
            "--gpu" => Backend::Gpu,
            "--cpu" => Backend::Cpu,
            _ => return Err(format!("`{flag}` is neither --gpu nor --cpu").into()),
        };
    }
    Ok(Solver::builder().backend(backend).build()?)
}

/// Draws an SVG file, at the path among the arguments or else at `default`.
pub fn picture(default: &str, size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Outcome) -> Outcome {
    let path = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let path = path.as_deref().unwrap_or(default);
    let root = SVGBackend::new(path, size).into_drawing_area();
    root.fill(&WHITE)?;
    draw(&root)?;
    root.present()?;
    println!("drew {path}");
    Ok(())
}

/// A titled chart with a label and a range for each axis.
pub fn chart<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    [x, y]: [(&str, Range<f32>); 2],
) -> Outcome<Chart<'a, 'b>> {
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 20))
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(56)
        .build_cartesian_2d(x.1, y.1)?;
    let plain = |value: &f32| format!("{}", (value * 1e4).round() / 1e4 + 0.0);
    chart
        .configure_mesh()
        .x_labels(7)
        .y_labels(7)
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 16))
        .x_desc(x.0)
        .y_desc(y.0)
        .draw()?;
    Ok(chart)
}

/// Draws a line, and names it in the legend unless `label` is empty.
pub fn line(
    chart: &mut Chart<'_, '_>,
    label: &str,
    colour: RGBColor,
    points: impl IntoIterator<Item = (f32, f32)>,
) -> Outcome {
    let style = colour.stroke_width(2);
    let series = chart.draw_series(LineSeries::new(points, style))?;
    if !label.is_empty() {
        series.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    Ok(())
}

pub fn legend<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, position: SeriesLabelPosition) -> Outcome {
    let mut labels = chart.configure_series_labels();
    Ok(labels.position(position).label_font((FONT, 16)).background_style(WHITE.mix(0.85)).draw()?)
}
