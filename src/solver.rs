//! The entry point: picks a backend for each call.
#![allow(missing_docs, unused, clippy::all)]
use crate::*;

#[derive(Debug)]
pub struct Solver {}
#[derive(Debug, Default)]
pub struct SolverBuilder {}

impl SolverBuilder {
    pub fn backend(self, backend: Backend) -> Self {
        self
    }
    pub fn layout(self, layout: Layout) -> Self {
        self
    }
    /// Default: one for each core. Zero is an error.
    pub fn threads(self, threads: usize) -> Self {
        self
    }
    pub fn build(self) -> Result<Solver, Error> {
        Ok(Solver {})
    }
}

impl Solver {
    pub fn new() -> Result<Self, Error> {
        Self::builder().build()
    }
    pub fn builder() -> SolverBuilder {
        SolverBuilder::default()
    }
    pub fn solve<T: Real>(&self, batch: &Batch<'_, T>, settings: &Settings) -> Result<Solution<T>, Error> {
        Solution::unsolved(batch.shape, batch.count)
    }
    pub fn backward<'a, T: Real>(
        &self,
        batch: &Batch<'_, T>,
        solution: impl Into<Point<'a, T>>,
        cotangents: &Cotangents<'_, T>,
        kappa: f64,
    ) -> Result<Gradients<T>, Error> {
        Gradients::unsolved(batch.shape, batch.count, &cotangents.views(batch)?)
    }
}
