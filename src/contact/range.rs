//! The values that a step can use.

use glam::Vec3;

/// No input, and no free velocity, is larger.
pub(super) const LARGEST: f32 = 1e12;

/// False for a NaN too.
pub(super) fn in_range(vector: Vec3) -> bool {
    vector.abs().cmple(Vec3::splat(LARGEST)).all()
}
