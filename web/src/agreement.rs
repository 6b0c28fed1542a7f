//! How far two backends' answers are from each other.

use serde_json::{Value, json};
use wgqp::{Array, Gradients, Solution, Status, bench::workloads::Workload};

/// The problems of a batch that are compared. Every batch of a workload starts with the same ones.
const COMPARED: usize = 10_000;

/// For each of a batch's first problems, its minimiser and its gradient of `q`, each if it was solved.
pub struct Answers(Vec<[Option<Vec<f32>>; 2]>);

impl Answers {
    pub fn of(workload: Workload, solution: &Solution<f32>, gradients: Option<&Gradients<f32>>) -> Self {
        let n = workload.shape().variables;
        let answer = |problem: usize| {
            let x = &solution.x[problem * n..][..n];
            let x = match workload {
                // Boxes that overlap have many closest points, but only one vector between them.
                Workload::Collision => (0..3).map(|axis| x[axis] - x[3 + axis]).collect(),
                _ => x.to_vec(),
            };
            let gradient = gradients.filter(|all| all.status[problem] == Status::Solved);
            let gradient = gradient.map(|all| all[Array::q][problem * n..][..n].to_vec());
            [(solution.status[problem] == Status::Solved).then_some(x), gradient]
        };
        Self((0..solution.status.len().min(COMPARED)).map(answer).collect())
    }
}

/// For minimisers and for gradients: the largest difference, and the most problems of a batch that both solved.
#[derive(Default)]
pub struct Agreement([(f32, usize); 2]);

impl Agreement {
    /// Takes one more batch into account.
    pub fn include(&mut self, found: &Answers, reference: &Answers) {
        for (part, (worst, most)) in self.0.iter_mut().enumerate() {
            let pairs = found.0.iter().zip(&reference.0);
            let both: Vec<_> = pairs.filter_map(|(a, b)| a[part].as_ref().zip(b[part].as_ref())).collect();
            *worst = both.iter().map(|(a, b)| difference(a, b)).fold(*worst, f32::max);
            *most = both.len().max(*most);
        }
    }

    /// Nothing, if no problem was compared.
    pub fn json(&self) -> Option<Value> {
        let [x, gradient] = self.0.map(|(worst, compared)| json!({ "worst": worst, "compared": compared }));
        (self.0[0].1 > 0).then(|| json!({ "x": x, "gradient": gradient }))
    }
}

/// The largest difference in an entry, over the largest entry or over 1, which is the size of the workloads' data.
/// A NaN is as far off as can be.
fn difference(found: &[f32], reference: &[f32]) -> f32 {
    let size = reference.iter().fold(1.0, |size: f32, value| size.max(value.abs()));
    let gaps = found.iter().zip(reference).map(|(a, b)| ((a - b).abs() / size).min(f32::MAX));
    gaps.fold(0.0, f32::max)
}
