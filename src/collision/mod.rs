//! Distances, normals, contacts and their smooth gradients between convex shapes, for many pairs a call.
//!
//! ```
//! use wgqp::collision::{Collider, ConvexShape, Pose, Query};
//! use wgqp::glam::{Quat, Vec3};
//!
//! let solver = wgqp::Solver::new()?;
//! let collider = Collider::new(&solver, &[ConvexShape::cuboid(Vec3::splat(0.5))?]);
//! let poses = [Vec3::ZERO, Vec3::new(3.0, 0.0, 0.0)].map(|at| Pose::new(0, at, Quat::IDENTITY));
//!
//! let found = collider.query(&Query::signed_distance(), &poses, &[[0, 1]])?[0];
//! assert!((found.separation - 2.0).abs() < 1e-4 && found.normal.abs_diff_eq(Vec3::X, 1e-4));
//!
//! let found = collider.query(&Query::scale_factor().kappa(1e-3), &poses, &[[0, 1]])?[0];
//! assert!((found.separation - 3.0).abs() < 1e-4 && found.gradients[1].position.x > 0.9);
//! # Ok::<(), wgqp::Error>(())
//! ```

mod backward;
mod bevel;
mod clip;
mod collider;
mod facet;
mod form;
#[cfg(feature = "_gpu")]
pub mod gpu;
mod host;
mod hull;
mod manifold;
mod meeting;
mod pair;
mod parting;
mod polygon;
mod polytope;
mod proximity;
mod query;
mod quickhull;
mod region;
mod round;
mod search;
mod shape;
mod simplex;
mod simplify;
mod smooth;
mod solid;
mod touch;

pub use collider::Collider;
pub use manifold::{Manifold, PairGradient, SizeGradient};
pub use proximity::{PoseGradient, Proximity};
pub use query::{Pose, Query};
pub use shape::ConvexShape;
#[cfg(feature = "python")]
pub(crate) use simplify::simplified;

#[cfg(doctest)]
#[doc = include_str!("../../docs/collision.md")]
struct Manual;
