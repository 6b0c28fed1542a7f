//! Solves and differentiates thousands of small dense quadratic programs per call, on any GPU or
//! with SIMD on the CPU:
//!
//! ```text
//! minimise    ½ x'Qx + q'x + Σ rho[i] max(0, G[i] x - h[i])     over the elastic rows
//! subject to  Ax = b,   G[i] x <= h[i]                          over the hard rows
//! ```
//!
//! A [batch](BatchBuilder) may also have bounds on `x`, compliant rows and second-order cones.
//!
//! ```
//! use wgqp::{Array, Batch, Cotangents, Settings, Shape, Solver};
//!
//! // Project two points onto the half-plane x0 + x1 <= 1. Only q differs between the problems.
//! let batch = Batch::builder(Shape::new(2, 0, 1), 2)
//!     .cost(&[1.0_f32, 0.0, 0.0, 1.0], &[-2.0, -1.0, 0.0, -3.0])
//!     .inequalities(&[1.0, 1.0], &[1.0])
//!     .build()?;
//! let solver = Solver::new()?;
//! let solution = solver.solve(&batch, &Settings::new())?;
//! let gradients = solver.backward(&batch, &solution, &Cotangents::new().x(&[1.0, 0.0]), 1e-3)?;
//!
//! assert!(solution.all_solved() && (solution.x[0] - 1.0).abs() < 1e-4);
//! assert!((gradients[Array::h][0] - 1.0).abs() < 1e-2); // ½ from each problem
//! # Ok::<(), wgqp::Error>(())
//! ```
//!
//! The method is Tracy and Manchester's (*On the Differentiability of the Primal-Dual
//! Interior-Point Method*): a predictor-corrector interior point, an always-feasible elastic form,
//! and smooth gradients taken after relaxing the solution to a barrier parameter `kappa`.
//!
//! Bad arguments are an [`Error`]. What happened to each problem is its [`Status`].

mod batch;
#[doc(hidden)]
pub mod bench;
mod blocking;
pub mod collision;
pub mod contact;
mod cpu;
mod derivative;
mod error;
#[cfg(feature = "_gpu")]
pub mod gpu;
mod kappa;
mod memory;
mod phase;
mod point;
#[cfg(feature = "python")]
mod python;
mod range;
mod real;
mod report;
mod second_try;
mod settings;
mod shape;
pub mod simulation;
mod solution;
mod solver;
mod stages;
mod status;
mod threads;
mod triangle;
mod tuning;
mod view;

#[cfg(all(feature = "wgpu-30", not(feature = "gpu")))]
extern crate wgpu30 as wgpu;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/posing.md")]
struct Posing;

#[cfg(all(doctest, feature = "_gpu"))]
#[doc = include_str!("../docs/tutorial.md")]
struct Tutorial;

#[cfg(test)]
extern crate self as wgqp;
#[cfg(test)]
#[path = "../tests/solver/planted.rs"]
#[allow(dead_code, reason = "the integration tests use the rest")]
mod planted;

pub use batch::{Batch, BatchBuilder, Originals};
pub use derivative::{Cotangents, Gradients, Jacobian, Sensitivities, Tangents};
pub use error::Error;
pub use glam;
pub use kappa::Kappa;
pub use point::Point;
pub use real::Real;
pub use report::{Backend, Layout, LayoutReason, Report};
pub use settings::Settings;
pub use shape::{Array, Shape};
pub use solution::{Relaxed, Solution};
pub use solver::{Solver, SolverBuilder};
pub use status::Status;
