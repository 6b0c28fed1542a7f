//! The method, on a group of problems, one to a lane. shaders/solver/ has the same steps under the same
//! names, and docs/method.md explains them. Start at [`iterate`].

mod certificate;
mod damping;
mod gradient;
mod guess;
mod iterate;
mod kkt;
mod linesearch;
mod load;
mod measure;
mod output;
mod progress;
mod relax;
mod rows;
mod scaling;
mod sensitivity;
mod start;
mod state;
mod tangent;

pub use measure::Limits;
pub use output::{SolutionChunk, cut};
pub use sensitivity::Sensitivity;
pub use state::Group;
