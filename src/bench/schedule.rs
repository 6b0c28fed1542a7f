//! Shares a time budget among series of ever larger batches.
//!
//! Each target in turn gets an equal part of the time left, so a slow one cannot starve the rest,
//! and what a fast one leaves passes on. A last round offers the remainder to all.

/// How far one workload has got on one target.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub target: usize,
    /// The seconds that it has taken so far.
    pub spent: f64,
    /// The predicted seconds for its next batch; `None` once it has ended.
    pub next: Option<f64>,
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
                (self.turn == one.target || self.turn == self.targets).then_some((index, one.spent + next))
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

    /// The batches done by series that start at these targets and costs, and the time taken.
    fn simulate(starts: &[(usize, f64)], budget: f64) -> (Vec<usize>, f64) {
        let start = |&(target, cost)| Progress { target, spent: 0.0, next: Some(cost) };
        let mut series: Vec<_> = starts.iter().map(start).collect();
        let (mut schedule, mut done, mut now) = (Schedule::new(budget, 2), vec![0; starts.len()], 0.0);
        while let Some(index) = schedule.pick(&series, now) {
            let cost = series[index].next.unwrap();
            now += cost;
            done[index] += 1;
            series[index].spent += cost;
            series[index].next = (done[index] < 4).then_some(cost * 10.0);
        }
        (done, now)
    }

    #[test]
    fn a_slow_target_leaves_time_for_the_next() {
        let (done, time) = simulate(&[(0, 4.0), (0, 4.0), (1, 0.02), (1, 0.02)], 60.0);
        assert_eq!(done, [1, 1, 4, 4]);
        assert!(time <= 60.0);
    }

    #[test]
    fn time_left_over_goes_back_to_earlier_targets() {
        assert_eq!(simulate(&[(0, 4.0), (1, 0.001)], 60.0).0, [2, 4]);
    }
}
