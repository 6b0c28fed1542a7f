//! Throughput against batch size, as SVG: log-log, with a panel for each workload.

use std::io;

use plotters::{coord::Shift, prelude::*};
use wgqp::bench::{
    measure::{PASSES, Run},
    sweep::{Panel, SIZES},
};

use super::table;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T> = Result<T, DrawingAreaErrorKind<io::Error>>;

const PANEL_HEIGHT: usize = 320;
const WIDTH: u32 = 1200;
const COLUMNS: usize = 3;
const LINE_HEIGHT: i32 = 20;
const FONT: &str = "sans-serif";
/// One for each target, from Okabe and Ito's palette for colour-blind readers.
const COLOURS: [RGBColor; 3] = [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115)];

pub fn draw(panels: &[Panel]) -> Drawn<String> {
    let runs = || panels.iter().flat_map(Panel::runs);
    // One scale for all panels, in whole decades.
    let decades = || runs().flat_map(|run| [run.rate(0).log10(), run.rate(1).log10()]);
    let low = decades().fold(f64::INFINITY, f64::min).floor();
    let high = decades().fold(low + 1.0, f64::max).ceil();

    let adapters = table::adapters(runs());
    let footer_height = (LINE_HEIGHT * (adapters.lines().count() as i32 + 2)) as u32;
    let rows = panels.len().div_ceil(COLUMNS);
    let height = (rows * PANEL_HEIGHT) as u32;
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, (WIDTH, height + footer_height)).into_drawing_area();
        root.fill(&WHITE)?;
        let (grid, footer) = root.split_vertically(height);
        for (panel, area) in panels.iter().zip(grid.split_evenly((rows, panels.len().min(COLUMNS)))) {
            draw_panel(&area, panel, [low, high])?;
        }
        draw_legend(&footer, panels, &adapters)?;
        root.present()?;
    }
    Ok(svg)
}

/// Both axes hold base-10 logarithms.
fn draw_panel(area: &Area<'_>, panel: &Panel, [low, high]: [f64; 2]) -> Drawn<()> {
    let shape = panel.workload.shape();
    let (name, rows) = (panel.workload.name(), shape.equalities + shape.inequalities);
    let mut chart = ChartBuilder::on(area)
        .caption(format!("{name}: {} variables, {rows} rows", shape.variables), (FONT, 18))
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(56)
        .build_cartesian_2d(-0.2..(SIZES[SIZES.len() - 1] as f64).log10() + 0.2, low..high)?;
    chart
        .configure_mesh()
        .x_labels(SIZES.len())
        .y_labels((high - low) as usize + 1)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.12))
        .label_style((FONT, 15))
        .x_label_formatter(&|&decade| power_of_ten(decade))
        .y_label_formatter(&|&decade| power_of_ten(decade))
        .x_desc("batch size")
        .y_desc("QPs a second")
        .draw()?;
    for (series, colour) in panel.series.iter().zip(COLOURS) {
        let point = |run: &Run, pass| ((run.count as f64).log10(), run.rate(pass).log10());
        let points = |pass| series.runs.iter().map(|run| point(run, pass)).collect::<Vec<_>>();
        chart.draw_series(LineSeries::new(points(0), colour.stroke_width(2)))?;
        chart.draw_series(DashedLineSeries::new(points(1), 6, 4, colour.stroke_width(2)))?;
        chart.draw_series(points(0).into_iter().map(|at| Circle::new(at, 3, colour.filled())))?;
        chart.draw_series(points(1).into_iter().map(|at| Circle::new(at, 3, colour)))?;
    }
    Ok(())
}

fn draw_legend(area: &Area<'_>, panels: &[Panel], adapters: &str) -> Drawn<()> {
    let style = TextStyle::from((FONT, 16));
    let mut left = 24;
    let mut entry = |label: &str, colour: RGBColor, dashes: &[(i32, i32)]| {
        for (from, to) in dashes {
            area.draw(&PathElement::new([(left + from, 11), (left + to, 11)], colour.stroke_width(2)))?;
        }
        area.draw_text(label, &style, (left + 34, 5))?;
        left += 64 + 7 * label.len() as i32;
        Drawn::Ok(())
    };
    for (target, colour) in COLOURS.into_iter().enumerate() {
        let mut series = panels.iter().filter_map(|panel| panel.series.get(target));
        if let Some(series) = series.find(|series| !series.runs.is_empty()) {
            entry(&table::labelled(&table::name(series), series.runs.first()), colour, &[(0, 26)])?;
        }
    }
    entry(PASSES[0], BLACK, &[(0, 26)])?;
    entry(PASSES[1], BLACK, &[(0, 6), (10, 16), (20, 26)])?;
    for (line, text) in (1..).zip(adapters.lines()) {
        area.draw_text(text, &style, (24, 10 + line * LINE_HEIGHT))?;
    }
    Ok(())
}

fn power_of_ten(decade: f64) -> String {
    let (value, suffix) = match decade {
        6.0.. => (decade - 6.0, "M"),
        3.0.. => (decade - 3.0, "k"),
        _ => (decade, ""),
    };
    format!("{}{suffix}", 10_f64.powf(value) as f32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::tests::panel;

    #[test]
    fn the_plot_names_its_panels_and_a_software_adapter() {
        let svg = draw(&[panel(&[4.0, 8.0, 16.0])]).unwrap();
        for part in ["contact: 6 variables, 16 rows", "gpu/thread (software)", "software adapter", "100k"] {
            assert!(svg.contains(part), "{part} is missing");
        }
        assert_eq!(svg.matches("<circle").count(), 2 * (6 + 3));
    }
}
