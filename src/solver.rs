//! The entry point: checks a call's arguments and picks its backend.

#[cfg(feature = "_gpu")]
use crate::gpu::{
    Gpu,
    host::{Attempt, Host},
};
use crate::{
    Array, Backend, Batch, Cotangents, Error, Gradients, Jacobian, Kappa, Layout, Point, Real, Relaxed,
    Sensitivities, Settings, Shape, Solution, Tangents,
    blocking::block_on,
    cpu::Cpu,
    derivative::{CotangentViews, Relaxation},
    second_try::SecondTry,
    threads::Threads,
};

/// Solves and differentiates batches, from host arrays to host arrays.
///
/// Keep one: it holds the device, its compiled pipelines and the CPU's threads. It can be shared
/// between threads. To keep data on the GPU instead, see the `gpu` module.
///
/// # Errors
/// Every call returns an [`Error`] for a wrong length, a shape past the backend's limits, an invalid
/// setting, a `Q` with [only one triangle](Batch::first_lone_triangle), a lost device or a lack of memory.
/// Under [`Backend::Auto`], a call that fails on the GPU
/// is finished on the CPU instead, and says so in [`Report::fallback`](crate::Report::fallback).
///
/// # Async
/// The `_async` methods do not block while the GPU works, and need no particular runtime. Compiling
/// a new shape, and all work on the CPU, a second try included, happens inside a poll.
///
/// A browser cannot block. There, a blocking call that would wait for the GPU is an [`Error::Invalid`] that
/// names its `_async` form; those that run on the CPU work as they do anywhere.
#[derive(Debug)]
pub struct Solver {
    cpu: Cpu,
    second_try: bool,
    #[cfg(feature = "_gpu")]
    gpu: Option<Host>,
}

/// Chooses where a [`Solver`] runs.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SolverBuilder {
    backend: Backend,
    #[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
    layout: Layout,
    threads: Option<usize>,
    one_try: bool,
    #[cfg(feature = "_gpu")]
    gpu: Option<Gpu>,
    #[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
    device: Option<String>,
}

impl SolverBuilder {
    /// Default: [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Default: [`Layout::Auto`].
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// The threads that solve on the CPU and pack for the GPU, from 1 to 1,024. Default: rayon's current pool, which has one for
    /// each core. A browser has only one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Whether the `f32` problems that are left unfinished, or that `f32` cannot be sure of, are solved again on the CPU in
    /// `f64`. The latter are the ill-conditioned ones, and every `Infeasible`, `Unbounded` and `NonConvex`.
    /// [`Report::second_tries`](crate::Report::second_tries) counts them. Default: `true`.
    ///
    /// - The second try has the same warm start and [`Settings`], and the batch's
    ///   [originals](Batch::originals) if it has any. Where no tolerance is set, it aims at the default
    ///   of `f64`, and settles for that of `f32`.
    /// - A `max_iterations` below the default is taken as a deadline: a problem that ran out of it gets
    ///   no second try.
    /// - The second outcome replaces the first only if it is `Solved`, `Infeasible`, `Unbounded` or `NonConvex`, and
    ///   fits `f32`. The status, residuals and iterations are then those of the `f64` answer, before it
    ///   was rounded.
    /// - A derivative is taken again in `f64` if `f32` left it so, or if its point is a [`Solution`] that
    ///   had the answer from a second try. It replaces the first only if it is `Solved` and fits `f32`.
    ///
    /// A pair or a world that collision, contact or simulation leaves unfinished on the GPU is taken again on the CPU. Work
    /// that you record yourself gets no second try.
    pub fn second_try(self, second_try: bool) -> Self {
        Self { one_try: !second_try, ..self }
    }

    /// The device that the GPU backend uses. Default: [`Gpu::request`].
    #[cfg(feature = "_gpu")]
    pub fn gpu(self, gpu: Gpu) -> Self {
        Self { gpu: Some(gpu), ..self }
    }

    /// Which adapter to open, unless [`gpu`](Self::gpu) gives one: a number such as `"1"` or `"cuda:1"`, which
    /// counts the visible adapters from 0; a PCI address; or a part of its name. Default: the most powerful one
    /// that `CUDA_VISIBLE_DEVICES` allows.
    pub fn device(self, name: impl Into<String>) -> Self {
        Self { device: Some(name.into()), ..self }
    }

    /// Opens the device, if one is wanted, and starts the threads.
    ///
    /// # Errors
    /// [`Error::NoAdapter`] if [`Backend::Gpu`] was asked for and there is none, and [`Error::Invalid`] if
    /// [`device`](Self::device) names none.
    pub fn build(self) -> Result<Solver, Error> {
        block_on(self.build_async())
    }

    /// [`build`](Self::build), without blocking on the device.
    pub async fn build_async(self) -> Result<Solver, Error> {
        let cpu = Cpu::new(Threads::new(self.threads)?)?;
        #[cfg(not(feature = "_gpu"))]
        if self.backend == Backend::Gpu {
            return Err(Error::NoAdapter("wgqp was built without its `gpu` feature".into()));
        }
        Ok(Solver {
            #[cfg(feature = "_gpu")]
            gpu: Host::open((self.backend, self.layout), (self.gpu, self.device), cpu.threads.clone())
                .await?,
            cpu,
            second_try: !self.one_try,
        })
    }
}

/// Awaits `$method` on the GPU, or runs it on the CPU if the GPU does not take the batch or fails. It
/// fills each `$out`.
macro_rules! on_backend {
    ($solver:expr, $batch:expr, $method:ident($($argument:expr),*) => $($out:expr),+) => {{
        #[cfg(feature = "_gpu")]
        let left = match $solver.host().filter(|host| !$batch.cpu_only && host.takes::<T>($batch)) {
            Some(_) if const { size_of::<T>() > size_of::<f32>() } => return Err(Host::only_f32()),
            Some(host) => match host.fallback.attempt(|gpu| host.$method(gpu, $($argument,)* $(&mut *$out),+)).await? {
                Attempt::Done(()) => None,
                Attempt::Left(fallback) => Some(fallback),
            },
            None => Some(None),
        };
        #[cfg(not(feature = "_gpu"))]
        let left = Some(None::<Error>);
        if let Some(fallback) = left {
            Cpu::check($batch.shape)?;
            $solver.cpu.$method($($argument,)* $(&mut *$out),+)?;
            $($out.report.fallback = fallback.clone();)+
        }
    }};
}

impl Solver {
    /// A solver on [`Backend::Auto`].
    pub fn new() -> Result<Self, Error> {
        Self::builder().build()
    }

    /// Starts choosing the backend, layout and threads.
    pub fn builder() -> SolverBuilder {
        SolverBuilder::default()
    }

    /// The GPU that this solver uses for the batches that fit it, if it uses one. Under
    /// [`Backend::Auto`], a new one may take the place of one that has failed.
    #[cfg(feature = "_gpu")]
    pub fn gpu(&self) -> Option<&Gpu> {
        self.host().map(|host| host.fallback.gpu())
    }

    #[cfg(feature = "_gpu")]
    pub(crate) fn host(&self) -> Option<&Host> {
        self.gpu.as_ref()
    }

    /// The GPU, if so many problems of this shape are for it.
    #[cfg(feature = "_gpu")]
    pub(crate) fn host_for(&self, shape: Shape, count: usize) -> Option<&Host> {
        self.host().filter(|host| host.wants(shape, count))
    }

    #[cfg(feature = "_gpu")]
    pub(crate) fn tries_twice(&self) -> bool {
        self.second_try
    }

    /// How many threads solve so many problems of this shape, unless a GPU may.
    pub(crate) fn cpu_threads(&self, _shape: Shape, _count: usize) -> Option<usize> {
        #[cfg(feature = "_gpu")]
        if self.host_for(_shape, _count).is_some() {
            return None;
        }
        Some(self.cpu.threads.count())
    }

    /// Solves every problem of the batch, to the tolerance in `settings`.
    pub fn solve<T: Real>(&self, batch: &Batch<'_, T>, settings: &Settings) -> Result<Solution<T>, Error> {
        block_on(self.solve_async(batch, settings))
    }

    /// [`solve`](Self::solve), without blocking on the GPU.
    pub async fn solve_async<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
    ) -> Result<Solution<T>, Error> {
        let mut solution = Solution::default();
        self.solve_into_async(batch, settings, &mut solution).await.map(|()| solution)
    }

    /// [`solve`](Self::solve), into the memory of an earlier `solution`. To start each step from the last, keep
    /// two and swap them.
    pub fn solve_into<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        solution: &mut Solution<T>,
    ) -> Result<(), Error> {
        block_on(self.solve_into_async(batch, settings, solution))
    }

    /// [`solve_into`](Self::solve_into), without blocking on the GPU.
    pub async fn solve_into_async<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        solution: &mut Solution<T>,
    ) -> Result<(), Error> {
        settings.check()?;
        let first = &self.second_try().first(batch, settings);
        on_backend!(self, batch, solve(batch, first) => solution);
        self.second_try().solve(batch, settings, solution)
    }

    /// [`solve_into`](Self::solve_into) and [`backward_into`](Self::backward_into) in one call, for cotangents
    /// that are known before the solution is. Each problem is sent to the GPU only once. Both
    /// reports describe the whole call.
    pub fn solve_and_backward_into<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        cotangents: &Cotangents<'_, T>,
        kappa: impl Into<Kappa>,
        solution: &mut Solution<T>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        block_on(self.solve_and_backward_into_async(batch, settings, cotangents, kappa, solution, gradients))
    }

    /// [`solve_and_backward_into`](Self::solve_and_backward_into), without blocking on the GPU.
    pub async fn solve_and_backward_into_async<T: Real>(
        &self,
        batch: &Batch<'_, T>,
        settings: &Settings,
        cotangents: &Cotangents<'_, T>,
        kappa: impl Into<Kappa>,
        solution: &mut Solution<T>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        settings.check()?;
        let kappa = Kappa::checked(kappa)?;
        let seeds = cotangents.views(batch)?;
        let first = &self.second_try().first(batch, settings);
        on_backend!(self, batch, solve_and_backward(batch, (first, kappa), &seeds) => solution, gradients);
        self.second_try().solve(batch, settings, solution)?;
        self.retry_backward(&Relaxation::new(batch, (&*solution).into(), kappa)?, &seeds, gradients).await
    }

    /// Reverse mode: the gradient of a loss with respect to the batch's arrays.
    ///
    /// The solution is first relaxed until every slack times its multiplier equals `kappa`, which
    /// has the units of the cost. A larger `kappa` smooths more; zero gives the unsmoothed gradient.
    /// [`Kappa::Relative`] chooses one for each problem, from its own scale.
    pub fn backward<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        cotangents: &Cotangents<'_, T>,
        kappa: impl Into<Kappa>,
    ) -> Result<Gradients<T>, Error> {
        block_on(self.backward_async(batch, solution, cotangents, kappa))
    }

    /// [`backward`](Self::backward), without blocking on the GPU.
    pub async fn backward_async<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        cotangents: &Cotangents<'_, T>,
        kappa: impl Into<Kappa>,
    ) -> Result<Gradients<T>, Error> {
        let mut gradients = Gradients::default();
        self.backward_into_async(batch, solution, cotangents, kappa, &mut gradients).await.map(|()| gradients)
    }

    /// [`backward`](Self::backward), into the memory of earlier `gradients`.
    pub fn backward_into<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        cotangents: &Cotangents<'_, T>,
        kappa: impl Into<Kappa>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        block_on(self.backward_into_async(batch, solution, cotangents, kappa, gradients))
    }

    /// [`backward_into`](Self::backward_into), without blocking on the GPU.
    pub async fn backward_into_async<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        cotangents: &Cotangents<'_, T>,
        kappa: impl Into<Kappa>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        let (job, seeds) = (Relaxation::new(batch, solution.into(), kappa)?, cotangents.views(batch)?);
        on_backend!(self, batch, backward(&job, &seeds) => gradients);
        self.retry_backward(&job, &seeds, gradients).await
    }

    async fn retry_backward<T: Real>(
        &self,
        job: &Relaxation<'_, T>,
        seeds: &CotangentViews<'_, T>,
        gradients: &mut Gradients<T>,
    ) -> Result<(), Error> {
        if let Some(sums) = self.second_try().backward(job, seeds, gradients)? {
            let (job, others) = (sums.others(job), &mut Gradients::default());
            on_backend!(self, &job.batch, backward(&job, seeds) => others);
            sums.complete(gradients, others);
        }
        Ok(())
    }

    /// Forward mode: how the solution, relaxed to `kappa`, changes with the batch's arrays.
    pub fn jvp<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        tangents: &Tangents<'_, T>,
        kappa: impl Into<Kappa>,
    ) -> Result<Sensitivities<T>, Error> {
        block_on(self.jvp_async(batch, solution, tangents, kappa))
    }

    /// [`jvp`](Self::jvp), without blocking on the GPU.
    pub async fn jvp_async<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        tangents: &Tangents<'_, T>,
        kappa: impl Into<Kappa>,
    ) -> Result<Sensitivities<T>, Error> {
        let (job, tangents) = (Relaxation::new(batch, solution.into(), kappa)?, tangents.views(batch)?);
        let mut first = Sensitivities::default();
        on_backend!(self, batch, jvp(&job, &tangents) => &mut first);
        self.second_try().jvp(&job, &tangents, first)
    }

    /// The Jacobian of `x`, relaxed to `kappa`, with respect to `q`, `b` and `h`.
    pub fn jacobian<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        kappa: impl Into<Kappa>,
    ) -> Result<Jacobian<T>, Error> {
        block_on(self.jacobian_async(batch, solution, kappa))
    }

    /// [`jacobian`](Self::jacobian), without blocking on the GPU.
    pub async fn jacobian_async<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        kappa: impl Into<Kappa>,
    ) -> Result<Jacobian<T>, Error> {
        Cpu::check(batch.shape)?;
        let n = batch.shape.variables;
        let identity: Vec<T> = (0..n * n).map(|index| T::from(index % (n + 1) == 0)).collect();
        let arrays = [Array::q, Array::b, Array::h];
        let rows = Cotangents::new().x(&identity).directions(n).gradients(&arrays).sum_shared(false);
        let mut gradients = self.backward_async(batch, solution, &rows, kappa).await?;
        let [q, b, h] = arrays.map(|array| gradients.take(array));
        Ok(Jacobian { q, b, h, status: gradients.status, report: gradients.report })
    }

    /// The point at which derivatives are taken: the solution, relaxed to `kappa`.
    pub fn relax<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        kappa: impl Into<Kappa>,
    ) -> Result<Relaxed<T>, Error> {
        block_on(self.relax_async(batch, solution, kappa))
    }

    /// [`relax`](Self::relax), without blocking on the GPU.
    pub async fn relax_async<'a, T: Real>(
        &self,
        batch: &Batch<'a, T>,
        solution: impl Into<Point<'a, T>>,
        kappa: impl Into<Kappa>,
    ) -> Result<Relaxed<T>, Error> {
        let job = Relaxation::new(batch, solution.into(), kappa)?;
        let mut first = Solution::default();
        on_backend!(self, batch, relax(&job) => &mut first);
        self.second_try().relax(&job, first).map(Relaxed::new)
    }

    fn second_try(&self) -> SecondTry<'_> {
        SecondTry { cpu: self.second_try.then_some(&self.cpu) }
    }
}
