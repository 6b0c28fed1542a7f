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
pub(crate) mod form;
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
pub(crate) mod stages;
mod sweep;
#[cfg(all(test, feature = "_gpu"))]
mod tests;
mod touch;

pub use collider::Collider;
pub(crate) use host::{Host, Starts};
pub use manifold::{Manifold, PairGradient, SizeGradient};
#[cfg(feature = "_gpu")]
pub(crate) use pair::{LONGEST_ROTATION, SHORTEST_ROTATION};
pub use proximity::{PoseGradient, Proximity};
pub use query::{Pose, Query};
pub use shape::ConvexShape;
#[cfg(feature = "python")]
pub(crate) use simplify::simplified;
pub(crate) use sweep::Path;

#[cfg(doctest)]
#[doc = include_str!("../../docs/collision.md")]
struct Manual;
