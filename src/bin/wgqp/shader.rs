//! `wgqp shader`: prints the solver as WGSL functions, for other WebGPU hosts.

use std::process::ExitCode;

use wgqp::{Array, Settings, Shape, gpu::Schema};

use crate::{
    failure::{Failure, say},
    options,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The length of x
    #[arg(long, value_name = "N")]
    variables: usize,
    /// The rows of A
    #[arg(long, value_name = "M", default_value_t = 0)]
    equalities: usize,
    /// The rows of G
    #[arg(long, value_name = "P", default_value_t = 0)]
    inequalities: usize,
    /// Give problems the array rho
    #[arg(long)]
    elastic: bool,
    /// Give problems these arrays too, separated by commas
    #[arg(long, value_name = "ARRAY", value_delimiter = ',', value_parser = options::optional_array())]
    with: Vec<Array>,
    /// The sizes of the cones that the last rows of G form, separated by commas
    #[arg(long, value_name = "SIZE", value_delimiter = ',')]
    cones: Vec<usize>,
    /// What every name in the text starts with
    #[arg(long, default_value = "qp")]
    prefix: String,
    /// The relative error at which a problem is solved [default: 1e-5]
    #[arg(long)]
    tolerance: Option<f64>,
    /// The most iterations that one problem may take [default: 60]
    #[arg(long, value_name = "N")]
    max_iterations: Option<u32>,
}

pub fn run(args: &Args) -> Result<ExitCode, Failure> {
    let settings = args.tolerance.into_iter().fold(Settings::new(), Settings::tolerance);
    let settings = args.max_iterations.into_iter().fold(settings, Settings::max_iterations);
    let schema = Schema::new(Shape::new(args.variables, args.equalities, args.inequalities))
        .with(&args.with.iter().copied().chain(args.elastic.then_some(Array::rho)).collect::<Vec<_>>())
        .cones(&args.cones);
    say(schema.functions(&args.prefix, &settings)?.trim_end())?;
    Ok(ExitCode::SUCCESS)
}
