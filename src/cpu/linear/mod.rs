//! Small dense linear algebra, one problem to a lane.

mod cholesky;
mod gram;
mod matrix;
mod products;
mod runs;

pub use cholesky::Cholesky;
pub use gram::Weights;
pub use matrix::Matrix;
