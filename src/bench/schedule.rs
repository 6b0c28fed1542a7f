//! Shares a time budget among series of ever larger batches.
//!
//! Each target in turn gets an equal part of the time left, so a slow one cannot starve the rest,
//! and what a fast one leaves passes on. A last round offers the remainder to all.

/// How far one workload has got on one target.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub target: usize,
    /// The seconds that it has taken since its first batch; `None` before that.
    pub spent: Option<f64>,
    /// The predicted seconds for its next batch; `None` once it has ended.
    pub next: Option<f64>,
}

/// Notes that a batch of `series[index]` took `seconds`.
///
/// A first batch compiles, so its time is the prediction for the target's other first batches. A series is then
/// measured for about as long as it took to compile before the next starts, and a short budget does not all go on
/// compiling.
pub fn charge(series: &mut [Progress], index: usize, seconds: f64) {
    let Progress { target, spent, .. } = series[index];
    series[index].spent = Some(spent.map_or(0.0, |spent| spent + seconds));
    if spent.is_none() {
        let waiting = series.iter_mut().filter(|one| one.target == target && one.spent.is_none());
        waiting.for_each(|one| one.next = one.next.and(Some(seconds)));
    }
}

#[derive(Debug)]
pub struct Schedule {
    budget: f64,
    targets: usize,
    /// The target whose turn it is; `targets` in the last round.
    turn: usize,
    deadline: f64,
}

impl Schedule {
    pub fn new(budget: f64, targets: usize) -> Self {
        Self { budget, targets, turn: 0, deadline: budget / targets as f64 }
    }

    /// The series to advance `now` seconds into the sweep: of those whose next batch fits, the one
    /// that will then have taken least.
    pub fn pick(&mut self, series: &[Progress], now: f64) -> Option<usize> {
        while self.turn <= self.targets {
            let fitting = series.iter().enumerate().filter_map(|(index, one)| {
                let next = one.next.filter(|next| now + next <= self.deadline)?;
                let in_turn = self.turn == one.target || self.turn == self.targets;
                in_turn.then_some((index, one.spent.unwrap_or(0.0) + next))
            });
            if let Some((index, _)) = fitting.min_by(|a, b| a.1.total_cmp(&b.1)) {
                return Some(index);
            }
            self.turn += 1;
            self.deadline = now + (self.budget - now) / self.targets.saturating_sub(self.turn).max(1) as f64;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The batches done by series with these targets and costs, and the time taken.
    fn simulate(costs: &[(usize, [f64; 4])], budget: f64) -> (Vec<usize>, f64) {
        let start = |&(target, _)| Progress { target, spent: None, next: Some(0.0) };
        let mut series: Vec<_> = costs.iter().map(start).collect();
        let (mut schedule, mut done, mut now) = (Schedule::new(budget, 2), vec![0; costs.len()], 0.0);
        while let Some(index) = schedule.pick(&series, now) {
            let costs = costs[index].1;
            now += costs[done[index]];
            charge(&mut series, index, costs[done[index]]);
            done[index] += 1;
            series[index].next = costs.get(done[index]).copied();
        }
        (done, now)
    }

    fn tenfold(target: usize, first: f64) -> (usize, [f64; 4]) {
        (target, [1.0, 10.0, 100.0, 1000.0].map(|size| size * first))
    }

    #[test]
    fn a_slow_target_leaves_time_for_the_next() {
        let (done, time) =
            simulate(&[tenfold(0, 4.0), tenfold(0, 4.0), tenfold(1, 0.02), tenfold(1, 0.02)], 60.0);
        assert_eq!(done, [1, 1, 4, 4]);
        assert!(time <= 60.0);
    }

    #[test]
    fn time_left_over_goes_back_to_earlier_targets() {
        assert_eq!(simulate(&[tenfold(0, 4.0), tenfold(1, 0.001)], 60.0).0, [2, 4]);
    }

    #[test]
    fn what_is_compiled_is_measured() {
        let (done, time) = simulate(&[(0, [10.0, 0.1, 0.1, 1.0]); 6], 30.0);
        assert_eq!(done, [4, 4, 0, 0, 0, 0]);
        assert!(time <= 30.0);
    }
}
