//! The values that a step can use.

use glam::Vec3;

use crate::range::within;

/// No input, and no free velocity, is larger.
pub(super) const LARGEST: f32 = 1e12;

/// False for a NaN too.
pub(super) fn in_range(vector: Vec3) -> bool {
    within(vector, LARGEST)
}
