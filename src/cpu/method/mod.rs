//! The method, on a group of problems, one to a lane. shaders/solver/ has the same steps under the same
//! names, and docs/method.md explains them. Start at [`iterate`].

mod certificate;
mod convexity;
mod gradient;
mod interior;
mod iterate;
mod kappa;
mod kkt;
mod load;
mod newton;
mod output;
mod progress;
mod regularisation;
mod relax;
mod rows;
mod scaling;
mod sensitivity;
mod sizes;
mod start;
mod state;
mod tangent;
mod termination;

pub use output::{SolutionChunk, cut};
pub use sensitivity::Sensitivity;
pub use state::Group;
pub use termination::Limits;
