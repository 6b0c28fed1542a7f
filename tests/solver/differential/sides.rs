//! Gives a problem's rows lower sides that leave its answer alone, and then turns some over so that those push.
#![allow(non_snake_case)]

use fastrand::Rng;
use wgqp::{Array, Status};

use super::{
    Posed,
    draw::{Problem, dot},
};
use crate::peer::stacked;

/// Changes both. The `problem` gets its lower sides as rows of their own. Returns the `l` of the `posed` one.
pub fn add_lower_sides(
    rng: &mut Rng,
    problem: &mut Problem,
    posed: &mut Posed,
    singles: usize,
    single: bool,
) -> Vec<f64> {
    let ([_, _, _, _, G, h, .., of_G], [x, _, z, ..]) = (&problem.arrays, &problem.point);
    let (n, mut given, mut signs) = (x.len(), vec![f64::NEG_INFINITY; h.len()], vec![1.0; h.len()]);
    let mut l = given[..singles].to_vec();
    for i in 0..singles {
        let (value, room) = (dot(&G[i * n..][..n], x) - of_G[i] * z[i], f64::from(rng.u8(1..=16)) / 8.0);
        let top = posed.arrays[Array::h as usize][i];
        match rng.u8(..3) {
            _ if problem.traits.status == Status::Unbounded => {}
            0 if z[i] > 0.0 && h[i].is_finite() => (l[i], given[i]) = (h[i], top),
            0 | 1 => {
                l[i] = value.min(h[i]) - room;
                l[i] = if single { f64::from(l[i] as f32) } else { l[i] };
                given[i] = l[i] * posed.row_units[i];
            }
            _ => {}
        }
        if rng.bool() {
            (signs[i], posed.arrays[Array::h as usize][i], given[i]) = (-1.0, -given[i], -top);
            posed.arrays[Array::G as usize][i * n..][..n].iter_mut().for_each(|entry| *entry = -*entry);
        }
    }
    problem.arrays = stacked(problem.arrays.each_ref().map(Vec::as_slice), &l);
    posed.units[2].iter_mut().zip(&signs).for_each(|(unit, sign)| *unit *= sign);
    given
}
