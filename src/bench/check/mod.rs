//! What `wgqp check` runs on a device: problems with known answers, through every kernel.

mod bodies;
mod planted;
mod solving;

use self::planted::Family;
use crate::{Backend, Error, Layout, Shape, Solver, Status, gpu::Gpu};

/// The share of a check's answers that may own up to falling short.
const MOST_UNSOLVED: f64 = 0.02;

/// One line of the report.
#[derive(Debug)]
pub struct Check {
    pub name: String,
    gpu: Gpu,
    layout: Layout,
    work: Work,
}

#[derive(Clone, Copy, Debug)]
enum Work {
    Solving(Family),
    Bodies(fn(&Solver, &mut Findings) -> Result<(), Error>),
}

/// What a check has seen.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub answers: usize,
    /// The answers that were not marked solved.
    pub unsolved: usize,
    /// The largest error of one that was, over what it is allowed.
    pub worst: f64,
    /// What went wrong, each thing once.
    pub faults: Vec<String>,
}

impl Findings {
    /// Holds each problem's share of what was `found` to the `expected` values, within `tolerance` of the largest
    /// of them or of 1.
    pub fn compare(
        &mut self,
        what: &str,
        status: &[Status],
        found: &[f32],
        expected: &[f64],
        tolerance: f64,
    ) {
        let each = (expected.len() / status.len().max(1)).max(1);
        let problems = status.iter().zip(found.chunks(each).zip(expected.chunks(each)));
        let solved = problems.filter(|(status, _)| **status == Status::Solved);
        let errors: Vec<f64> = solved
            .map(|(_, (found, expected))| {
                let size = expected.iter().fold(1.0, |size, value| value.abs().max(size));
                let errors = found.iter().zip(expected).map(|(&a, b)| (f64::from(a) - b).abs() / size);
                errors.max_by(f64::total_cmp).unwrap_or(0.0)
            })
            .collect();
        let worst = errors.iter().copied().max_by(f64::total_cmp).unwrap_or(0.0);
        let (count, right) = (status.len(), errors.iter().filter(|&&error| error <= tolerance).count());
        let unsolved = status.iter().filter(|&&status| status != Status::Solved).count();
        (self.answers, self.unsolved) = (self.answers + count, self.unsolved + unsolved);
        self.worst = self.worst.max(worst / tolerance);
        // Every problem has a solution, so to call one infeasible is wrong too.
        let denied =
            status.iter().find(|&&status| status == Status::Unsolved || status > Status::MaxIterations);
        self.faults.extend(if found.len() != expected.len() {
            Some(format!("{what}: {} values, not {}", found.len(), expected.len()))
        } else if right < errors.len() {
            Some(format!(
                "{what}: {} of {count} marked solved but wrong, by up to {worst:.1e}",
                errors.len() - right
            ))
        } else if denied.is_some() || unsolved as f64 > (count as f64 * MOST_UNSOLVED).ceil() {
            let example = denied.or(status.iter().max()).copied().unwrap_or_default();
            Some(format!("{what}: {unsolved} of {count} not solved, such as `{example}`"))
        } else {
            None
        });
    }
}

/// Whether each of CUDA's cards shares memory with Vulkan, and on which adapter. There are none without CUDA.
pub fn exchanges() -> Vec<Result<String, Error>> {
    #[cfg(target_os = "linux")]
    {
        use crate::gpu::card::{cuda, open};
        (0..cuda::count().unwrap_or(0)).map(|card| Ok(open(cuda::Context::of(card)?)?.name())).collect()
    }
    #[cfg(not(target_os = "linux"))]
    Vec::new()
}

impl Check {
    /// The checks for a device, those of the layouts that most calls get first.
    pub fn all(gpu: &Gpu) -> Vec<Self> {
        let solving = |layout, lanes: Option<usize>, (n, m, p), cones: &'static [usize]| {
            let (mut gpu, every_kind) = (gpu.clone(), !cones.is_empty());
            gpu.target.lanes = lanes;
            let team = lanes.map(|lanes| format!(" of {lanes}")).unwrap_or_default();
            let rows = if every_kind { "every kind of row" } else { "hard rows" };
            let name = format!("{layout}{team}, {n} x {}, {rows}", m + p);
            Self {
                name,
                gpu,
                layout,
                work: Work::Solving(Family { shape: Shape::new(n, m, p), cones, every_kind }),
            }
        };
        let bodies = |name: &str, run| Self {
            name: name.into(),
            gpu: gpu.clone(),
            layout: Layout::Auto,
            work: Work::Bodies(run),
        };
        // No size of team or of tile divides these shapes.
        let teams = [(4, (7, 1, 13)), (2, (3, 1, 8)), (8, (7, 2, 19)), (16, (13, 3, 27)), (32, (19, 3, 35))];
        let teams = teams.into_iter().filter(|&(lanes, _)| lanes <= gpu.target.subgroup);
        let mut checks = Vec::from_iter(
            teams.clone().take(1).map(|(lanes, shape)| solving(Layout::Team, Some(lanes), shape, &[])),
        );
        checks.extend(teams.map(|(lanes, shape)| solving(Layout::Team, Some(lanes), shape, &[3, 2])));
        checks.extend([
            solving(Layout::Workgroup, None, (19, 3, 37), &[3, 4, 3]),
            solving(Layout::Workgroup, None, (61, 7, 301), &[]),
            solving(Layout::Workgroup, None, (101, 5, 131), &[]),
            solving(Layout::Thread, None, (3, 1, 6), &[3]),
            bodies("collision", bodies::collision),
            bodies("contact", bodies::contact),
            bodies("simulation", bodies::simulation),
        ]);
        checks
    }

    pub fn run(&self) -> Findings {
        let mut findings = Findings::default();
        let solver = Solver::builder().backend(Backend::Gpu).gpu(self.gpu.clone()).layout(self.layout);
        let outcome = solver.second_try(false).build().and_then(|solver| match self.work {
            Work::Solving(family) => solving::check(&solver, family, &mut findings),
            Work::Bodies(check) => check(&solver, &mut findings),
        });
        findings.faults.extend(outcome.err().map(|error| error.to_string()));
        findings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The planted answers are those of another implementation too.
    #[test]
    fn every_check_holds_on_the_cpu() {
        let cpu = Solver::builder().backend(Backend::Cpu).build().unwrap();
        let mut gpu = Gpu::request().unwrap();
        gpu.target.subgroup = 32;
        let checks = Check::all(&gpu);
        assert_eq!(checks.iter().filter(|check| check.layout == Layout::Team).count(), 6);
        for check in checks {
            let mut findings = Findings::default();
            match check.work {
                Work::Solving(family) => solving::check(&cpu, family, &mut findings).unwrap(),
                Work::Bodies(check) => check(&cpu, &mut findings).unwrap(),
            }
            assert!(findings.answers > 0 && findings.faults.is_empty(), "{}: {findings:?}", check.name);
        }
    }

    #[test]
    fn a_wrong_kernel_fails_its_check() {
        let mut check = Check::all(&Gpu::request().unwrap()).swap_remove(0);
        assert_eq!(check.run().faults, [""; 0]);
        for (right, wrong, noticed) in [
            ("return x[k] * kept", "return 1.01 * x[k] * kept", "x, cold"),
            ("select(-own.y, own.y, row < N)", "own.y", "gradient of h"),
            ("slice < min(SLICES, extent.count)", "slice + 1 < min(SLICES, extent.count)", "gradient of Q"),
        ] {
            check.gpu.edit = Some((right, wrong));
            let faults = check.run().faults;
            assert!(faults.iter().any(|fault| fault.contains(noticed)), "{wrong}: {faults:?}");
        }
    }
}
