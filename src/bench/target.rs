//! A backend and layout to time, and the reasons for not timing one.

use crate::{Backend, Batch, Error, Layout, LayoutReason, Real, Solver};

/// The GPU's layouts, in the order in which they are timed.
pub const LAYOUTS: [Layout; 3] = [Layout::Thread, Layout::Workgroup, Layout::Team];

/// Past this many matrix entries, the thread layout can take the whole budget to compile.
const THREAD_ENTRIES: usize = 260;

/// A backend and layout to time.
#[derive(Debug)]
pub struct Target {
    pub backend: Backend,
    pub layout: Layout,
    /// Whether the user named the layout, so that it runs however slowly it compiles.
    pub named: bool,
    pub solver: Solver,
}

/// Why a batch was not timed.
#[derive(Clone, Debug)]
pub enum Skip {
    /// The thread layout would take too long to compile for its shape.
    SlowToCompile,
    /// It would get another layout than the target's.
    OtherLayout(LayoutReason),
    /// It is past a limit, or there is no memory for it.
    Refused(Error),
    /// The budget ran out. The seconds that it needed are known if a smaller batch had run.
    NoTime { needed: Option<f64> },
}

impl Target {
    /// Why it should sit out this batch's shape, if it should.
    pub fn excuse<T: Real>(&self, batch: &Batch<'_, T>) -> Option<Skip> {
        let shape = batch.shape();
        let entries = shape.variables * (shape.variables + shape.equalities + shape.inequalities);
        if self.layout == Layout::Thread && !self.named && entries > THREAD_ENTRIES {
            return Some(Skip::SlowToCompile);
        }
        let (layout, reason) = super::layout(&self.solver, batch)?;
        (![layout, Layout::Auto].contains(&self.layout)).then_some(Skip::OtherLayout(reason))
    }
}
