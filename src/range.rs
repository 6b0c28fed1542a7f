//! The limits on sizes and values that more than one module keeps to.

use glam::{Vec3, Vec3A};

/// The largest shape that any backend takes. It is the CPU's.
pub(crate) const MOST_VARIABLES: usize = 512;
pub(crate) const MOST_ROWS: usize = 4096;

/// What stands for infinity where a shader may read it: as a bound or a gap, it switches that off.
pub(crate) const INFINITE: f32 = 1e30;
/// No input of a contact step, and no free velocity, is larger.
pub(crate) const LARGEST: f32 = 1e12;

/// Whether a contact step can use this. False for a NaN too.
pub(crate) fn in_range(vector: Vec3) -> bool {
    within(vector, LARGEST)
}

/// Whether no entry is larger than `limit`. False for a NaN too.
pub(crate) fn within(vector: impl Into<Vec3A>, limit: f32) -> bool {
    vector.into().abs().cmple(Vec3A::splat(limit)).all()
}
