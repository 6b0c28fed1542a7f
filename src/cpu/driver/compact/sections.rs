//! Which of a problem's inequalities are kept.

use crate::{Array, Batch, Real};

/// How many single rows, and how many cones, a bucket's problems have room for.
pub type Room = [usize; 2];

/// Stands for the origin of a row that only fills that room.
pub const PADDING: usize = usize::MAX;

/// How a batch's inequalities divide into single rows and cones.
#[derive(Clone, Copy)]
pub struct Sections {
    pub whole: Room,
    /// The rows of each cone. Unless all are `alike`, they count as one, which is always kept.
    cone_rows: usize,
    alike: bool,
}

/// A NaN is not off, so that the solver meets it.
pub fn is_off<T: Real>(bound: T) -> bool {
    bound >= T::from_f64(T::TUNING.no_bound)
}

/// The first of 1, 2, 3, 4, 6, 8, 12 and so on that holds `count`, so that there are few buckets.
fn rounded(count: usize) -> usize {
    let power = count.next_power_of_two();
    if (1..=power / 4 * 3).contains(&count) { power / 4 * 3 } else { power }
}

/// Sums that stay zero unless they meet an infinity or a NaN, enough of them to fill the processor's pipelines.
fn all_finite<T: Real>(values: &[T]) -> bool {
    let (zero, (blocks, rest)) = (T::default(), values.as_chunks::<16>());
    let mut sums = [zero; 16];
    for block in blocks {
        sums.iter_mut().zip(block).for_each(|(sum, &value)| *sum += value * zero);
    }
    sums.iter().chain(rest).fold(true, |finite, &value| finite & (value * zero == zero))
}

impl Sections {
    pub fn of<T>(batch: &Batch<'_, T>) -> Self {
        let (cones, rows) = (batch.cones, batch.cones.iter().sum());
        let (singles, alike) = (batch.shape.inequalities - rows, cones.iter().all(|size| *size == cones[0]));
        let (count, cone_rows) =
            if alike { (cones.len(), cones.first().copied().unwrap_or(1)) } else { (1, rows) };
        Self { whole: [singles, count], cone_rows, alike }
    }

    pub fn rows(self, [singles, cones]: Room) -> usize {
        singles + cones * self.cone_rows
    }

    /// Those of a batch's `cones` that there is room for.
    pub fn cones(self, cones: &[usize], room: Room) -> &[usize] {
        if self.alike { &cones[..room[1]] } else { cones }
    }

    /// The bucket of a problem with the bounds `h`. It has a row at least.
    pub fn room<T: Real>(self, h: &[T]) -> Room {
        let (singles, cones) = h.split_at(self.whole[0]);
        let singles = singles.iter().filter(|&&bound| !is_off(bound)).count();
        let cones =
            cones.iter().step_by(self.cone_rows).filter(|&&bound| !(is_off(bound) && self.alike)).count();
        let cones = if cones == 0 && self.whole[0] > 0 { 0 } else { rounded(cones) };
        [(4 * rounded(singles.div_ceil(4))).min(self.whole[0]), cones.min(self.whole[1])]
    }

    /// Writes which of that problem's rows each of its bucket's stands for. With room for all, none moves.
    pub fn place<T: Real>(self, h: &[T], room: Room, origins: &mut [usize]) {
        let is_kept = |&i: &usize| room == self.whole || !is_off(h[i]) || (i >= self.whole[0] && !self.alike);
        let (singles, cones) = origins.split_at_mut(room[0]);
        for (origin, i) in singles.iter_mut().zip((0..self.whole[0]).filter(is_kept)) {
            *origin = i;
        }
        let heads = (self.whole[0]..h.len()).step_by(self.cone_rows).filter(is_kept);
        for (cone, head) in cones.chunks_mut(self.cone_rows).zip(heads) {
            cone.iter_mut().zip(head..).for_each(|(origin, i)| *origin = i);
        }
    }

    /// Whether the solver would find no fault with a problem's inequalities. Those that are off must be sound too.
    pub fn is_valid<T: Real>(self, batch: &Batch<'_, T>, problem: usize) -> bool {
        let [rows, h, rho, compliance] =
            [Array::G, Array::h, Array::rho, Array::compliance_G].map(|array| batch.view(array).of(problem));
        let [least, zero, most] = [f64::NEG_INFINITY, 0.0, f64::INFINITY].map(T::from_f64);
        let (singles, cones) = rho.split_at(self.whole[0].min(rho.len()));
        all_finite(rows)
            && h.iter().fold(true, |valid, &bound| valid & (bound > least))
            && compliance.iter().fold(true, |valid, &give| valid & (give >= zero) & (give < most))
            && singles.iter().chain(cones.iter().step_by(self.cone_rows)).all(|&rho| rho > zero)
    }
}

/// Gives each row the slack that it has if it is off.
pub fn off_slacks<T: Real>(batch: &Batch<'_, T>, problem: usize, s: &mut [T]) {
    let (largest, mut end) = (T::from_f64(T::TUNING.largest), s.len());
    let h = batch.view(Array::h).of(problem);
    let slack = |bound: T| if bound < largest { bound } else { largest };
    s.fill(T::default());
    for size in batch.cones.iter().rev() {
        end -= size;
        s[end] = slack(h[end]);
    }
    s[..end].iter_mut().zip(h).for_each(|(s, &bound)| *s = slack(bound));
}
