//! The flags that subcommands have in common.

use std::{fs, path::Path};

use clap::{
    Args, ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser},
};
use wgqp::{
    Backend, Error, Layout, Settings, Solver, SolverBuilder,
    bench::{
        measure::{KAPPA, Task},
        workloads::Workload,
    },
};

use crate::failure::Failure;

pub const DEVICE: &str = "The GPU: a number from 0, a PCI address or a part of its name [default: the most powerful \
                          one that CUDA_VISIBLE_DEVICES allows]";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Precision {
    F32,
    F64,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Solver options")]
pub struct SolverOptions {
    /// Where to solve; auto takes a hardware GPU if the batch fits it and is large enough, and otherwise the CPU
    #[arg(long, default_value = "auto", value_parser = backend())]
    pub backend: Backend,
    #[arg(long, value_name = "NAME", help = DEVICE)]
    device: Option<String>,
    /// One problem a GPU workgroup, a thread (tiny shapes only) or a team of lanes (up to about 32 × 64)
    #[arg(long, default_value = "auto", value_parser = layout())]
    pub layout: Layout,
    /// The floating-point type; f64 runs on the CPU only [default: for `solve`, that of the file unless the backend is gpu,
    /// with a second try in f64 at what f32 is not sure of; otherwise f32]
    #[arg(long)]
    precision: Option<Precision>,
    /// How much gradients are smoothed, in the units of the cost; 0 for not at all [default: relative to each problem's own
    /// scale; for `bench`, 1e-3]
    #[arg(long, value_name = "K", value_parser = kappa, allow_hyphen_values = true)]
    pub kappa: Option<f64>,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The relative error at which a problem is solved [default: 1e-5 in f32, 1e-9 in f64]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The most iterations for one problem [default: 60]
    #[arg(long, value_name = "N")]
    max_iterations: Option<u32>,
}

impl SolverOptions {
    /// Refuses flags that contradict each other.
    pub fn check(&self) -> Result<(), Failure> {
        if self.backend == Backend::Gpu && self.precision() == Precision::F64 {
            return Err(Failure::Usage(
                "the GPU runs f32 only; for --precision f64 use --backend cpu".into(),
            ));
        }
        Ok(())
    }

    pub fn precision(&self) -> Precision {
        self.precision.unwrap_or(Precision::F32)
    }

    /// Whether a file's own precision decides.
    pub fn follows_the_data(&self) -> bool {
        self.precision.is_none() && self.backend != Backend::Gpu
    }

    /// The solver that these flags ask for: with a second try, unless they name a precision.
    pub fn solver(&self) -> Result<Solver, Error> {
        self.builder(self.backend, self.layout).second_try(self.precision.is_none()).build()
    }

    /// A solver with these flags' thread count and no second try, which would blur a backend's time.
    pub fn solver_to_time(&self, backend: Backend, layout: Layout) -> Result<Solver, Error> {
        self.builder(backend, layout).second_try(false).build()
    }

    fn builder(&self, backend: Backend, layout: Layout) -> SolverBuilder {
        let builder = Solver::builder().backend(backend).layout(layout);
        let builder = self.device.iter().fold(builder, SolverBuilder::device);
        self.threads.map(usize::from).into_iter().fold(builder, SolverBuilder::threads)
    }

    /// What a benchmark with these flags times.
    pub fn task(&self) -> Task {
        Task { settings: self.settings(), kappa: self.kappa.unwrap_or(KAPPA) }
    }

    pub fn settings(&self) -> Settings {
        let settings = Settings::new();
        let settings = self.tolerance.map_or(settings, |tolerance| settings.tolerance(tolerance));
        self.max_iterations.map_or(settings, |most| settings.max_iterations(most))
    }
}

/// Refuses, before any work is done, a path where no file can be made.
pub fn check_destination(path: &Path) -> Result<(), Failure> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let cause = match folder {
        Some(folder) if !folder.is_dir() => format!("there is no folder {}", folder.display()),
        _ if fs::metadata(path).is_ok_and(|found| !found.is_file()) => "is not a regular file".to_owned(),
        _ => return Ok(()),
    };
    Err(Failure::Usage(format!("{}: {cause}", path.display())))
}

pub fn workload() -> impl TypedValueParser<Value = Workload> {
    one_of(Workload::ALL.map(|workload| (workload.name(), workload)))
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    one_of([("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)])
}

pub fn layout() -> impl TypedValueParser<Value = Layout> {
    one_of([
        ("auto", Layout::Auto),
        ("workgroup", Layout::Workgroup),
        ("thread", Layout::Thread),
        ("team", Layout::Team),
    ])
}

#[cfg(feature = "_gpu")]
pub fn optional_array() -> impl TypedValueParser<Value = wgqp::Array> {
    use wgqp::Array::{compliance_A, compliance_G, l, lb, rho, ub};
    one_of([rho, l, lb, ub, compliance_A, compliance_G].map(|array| (array.name(), array)))
}

fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(|(name, _)| name)).try_map(move |word| {
        choices.iter().find(|(name, _)| *name == word).map(|&(_, value)| value).ok_or("not a choice")
    })
}

/// Checked here too, since the library sees `kappa` only after the solve, and only with `grad_x`.
fn kappa(word: &str) -> Result<f64, &'static str> {
    word.parse().ok().filter(|kappa| (0.0..=1e30).contains(kappa)).ok_or("not a number from 0 to 1e30")
}
