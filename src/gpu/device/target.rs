//! What a device offers, and so what kernels are fitted to.

/// The multiply-adds that one submission may hold, if every problem runs to its last iteration. An
/// integrated GPU that reaches 20 billion a second takes under half a second for them, where Windows
/// resets a GPU after two.
const SUBMISSION_WORK: u64 = 1 << 33;

/// What kernels are fitted to. Tests change it, to run on one adapter what another would get.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub software: bool,
    /// Whether to choose as for hardware. Tests do so on a software adapter too.
    pub hardware: bool,
    /// The most invocations in a workgroup: a power of two.
    pub invocations: usize,
    /// The words of workgroup memory.
    pub workgroup_words: usize,
    /// The multiply-adds that one submission may hold.
    pub submission_work: u64,
    /// For tests: the workgroup layout's width, a power of two, and its steps in a dispatch.
    pub width: Option<usize>,
    pub steps: Option<usize>,
}

impl Target {
    pub fn new(software: bool, limits: &wgpu::Limits) -> Self {
        let invocations =
            limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
        Self {
            software,
            hardware: !software,
            invocations: invocations.checked_ilog2().map_or(0, |power| 1 << power),
            workgroup_words: limits.max_compute_workgroup_storage_size as usize / 4,
            submission_work: SUBMISSION_WORK,
            width: None,
            steps: None,
        }
    }
}
