//! The next step's problems, for the warm benchmark.

use fastrand::Rng;

use crate::{Array, Real};

use super::workloads::SEED;

/// How far an entry may move, as a share of its size.
const DRIFT: f64 = 0.01;

/// Moves each entry of `q` either way, and each of `h` outwards, which keeps a feasible problem feasible.
pub fn drift<T: Real>(array: Array, values: &mut [T]) {
    let (mut rng, least) = match array {
        Array::q => (Rng::with_seed(SEED), -1.0),
        Array::h => (Rng::with_seed(SEED + 1), 0.0),
        _ => return,
    };
    for value in values {
        let (old, share): (f64, f64) = ((*value).into(), DRIFT * (least + (1.0 - least) * rng.f64()));
        *value = T::from_f64(old * (1.0 + share * old.signum()));
    }
}
