//! What a device offers, and so what kernels are fitted to.

use super::platform;

/// Words in the names of software adapters, which a browser need not mark as such.
const SOFTWARE: [&str; 3] = ["swiftshader", "llvmpipe", "basic render driver"];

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
    pub browser: bool,
    /// The most invocations in a workgroup: a power of two.
    pub invocations: usize,
    /// The words of workgroup memory.
    pub workgroup_words: usize,
    /// The lanes that every subgroup is sure to have; zero if the device has none.
    pub subgroup: usize,
    /// The multiply-adds that one submission may hold.
    pub submission_work: u64,
    /// For tests: the lanes that share a problem, a power of two, and the workgroup layout's steps in a dispatch.
    pub lanes: Option<usize>,
    pub steps: Option<usize>,
}

impl Target {
    pub fn of(device: &wgpu::Device) -> Self {
        let (info, name) = (device.adapter_info(), platform::adapter_name(device).to_lowercase());
        // On Metal wgpu reports a least size of 4 whatever the chip. Apple's own all have 32. A kernel that
        // finds fewer lanes than it needs gives no answer.
        let apple = match info.backend {
            wgpu::Backend::Metal => name.starts_with("apple m"),
            wgpu::Backend::BrowserWebGpu => name.starts_with("apple"),
            _ => false,
        };
        let least = if apple { 32 } else { info.subgroup_min_size as usize };
        let subgroup = if platform::has_subgroups(device) { least } else { 0 };
        let software =
            info.device_type == wgpu::DeviceType::Cpu || SOFTWARE.iter().any(|word| name.contains(word));
        Self { subgroup, ..Self::new(software, &device.limits()) }
    }

    pub fn new(software: bool, limits: &wgpu::Limits) -> Self {
        let invocations =
            limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
        Self {
            software,
            hardware: !software,
            browser: cfg!(target_arch = "wasm32"),
            invocations: invocations.checked_ilog2().map_or(0, |power| 1 << power),
            workgroup_words: limits.max_compute_workgroup_storage_size as usize / 4,
            subgroup: 0,
            submission_work: SUBMISSION_WORK,
            lanes: None,
            steps: None,
        }
    }
}
