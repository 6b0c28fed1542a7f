//! The test that collision and contact put their vectors to.

use glam::Vec3A;

/// Whether no entry is larger than `limit`. False for a NaN too.
pub(crate) fn within(vector: impl Into<Vec3A>, limit: f32) -> bool {
    vector.into().abs().cmple(Vec3A::splat(limit)).all()
}
