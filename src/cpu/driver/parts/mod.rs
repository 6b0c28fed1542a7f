//! Makes a problem's cost follow what is in it, since simulators pad every problem to the worst case and put
//! many robots or loose bodies in one.
//!
//! A *part* is a set of variables that nothing ties to the others, with those of its rows that are on. Parts are copied
//! into buckets by their shape, and each bucket is solved as a batch. A part's bucket depends on nothing but its own
//! problem, and so nor do its results. A derivative leaves out the same rows, but takes all the variables together.

mod bucket;
mod components;
mod derivatives;
mod origins;
mod rooms;
mod solutions;
mod sorter;

pub(super) use bucket::{Inputs, beside_arrays, parts_of};
pub(super) use derivatives::{Derivatives, differentiate};
pub(super) use solutions::solve;
