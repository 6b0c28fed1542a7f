//! Numbers and reports as people read them.

use wgqp::{Backend, Layout, Report};

/// What follows the name of an adapter that only imitates a GPU.
pub const SOFTWARE: &str = " [software adapter: these are not a GPU's times]";

/// A whole number with its thousands apart.
pub fn count(value: usize) -> String {
    indicatif::HumanCount(value as u64).to_string()
}

/// A time, to three figures.
pub fn time(seconds: f64) -> String {
    match seconds {
        0.9995.. => format!("{} s", figures(seconds)),
        0.9995e-3.. => format!("{} ms", figures(seconds * 1e3)),
        _ => format!("{} µs", figures(seconds * 1e6)),
    }
}

/// A number to three figures, with all of its whole part.
pub fn figures(value: f64) -> String {
    match value {
        99.95.. => count(value.round() as usize),
        9.995.. => format!("{value:.1}"),
        _ => format!("{value:.2}"),
    }
}

/// A backend, with its layout.
pub fn backend(backend: Backend, layout: Option<Layout>) -> String {
    match layout {
        Some(layout) => format!("{backend}/{layout}"),
        None => backend.to_string(),
    }
}

/// A backend, with the layout that it was asked for, if any.
pub fn target(backend: Backend, layout: Layout) -> String {
    self::backend(backend, (layout != Layout::Auto).then_some(layout))
}

/// The adapter's name, with a warning if it only imitates a GPU.
pub fn adapter(report: &Report) -> String {
    format!("{}{}", report.adapter, if report.software_adapter { SOFTWARE } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_have_three_figures() {
        assert_eq!(
            [1.234e-6, 0.99999e-3, 0.0456, 1234.0].map(time),
            ["1.23 µs", "1.00 ms", "45.6 ms", "1,234 s"]
        );
    }
}
