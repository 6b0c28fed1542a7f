//! What a device offers, and so what kernels and submissions are fitted to.

use super::platform;

/// Words in the names of software adapters, which a browser need not mark as such.
const SOFTWARE: [&str; 3] = ["swiftshader", "llvmpipe", "basic render driver"];

/// How much work a kind of device is given at once. wgpu tells neither a device's speed nor its memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Budget {
    /// The multiply-adds that one submission may hold, if every problem runs to its last iteration. The slowest
    /// device of the kind takes about half a second for them, where Windows resets a GPU after two.
    pub submission_work: u64,
    /// The threads that one chunk of a batch should have. Submissions do not overlap, so each must fill the device
    /// several times over, or its last stragglers would run alone for much of its time.
    pub chunk_threads: usize,
    /// The most device memory for one chunk.
    pub chunk_bytes: u64,
}

impl Budget {
    /// For an integrated GPU, a software adapter, or one whose kind is not known.
    pub const SMALL: Self = Self { submission_work: 1 << 33, chunk_threads: 1 << 16, chunk_bytes: 48 << 20 };
    /// For a discrete GPU, and Apple's. An H100 runs about 50,000 of the solver's threads at once.
    pub const LARGE: Self = Self { submission_work: 1 << 36, chunk_threads: 1 << 18, chunk_bytes: 1 << 30 };
}

/// What kernels are fitted to. Tests change it, to run on one adapter what another would get.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub software: bool,
    /// Whether to choose as for hardware. Tests do so on a software adapter too.
    pub hardware: bool,
    pub browser: bool,
    /// Whether its shaders go through FXC, which DX12 falls back on without `dxcompiler.dll`.
    pub fxc: bool,
    /// The most invocations in a workgroup: a power of two.
    pub invocations: usize,
    /// The words of workgroup memory.
    pub workgroup_words: usize,
    /// The lanes that every subgroup is sure to have; zero if the device has none.
    pub subgroup: usize,
    pub budget: Budget,
    /// Whether `auto` sends it batches that are too small to pay for the round trip.
    pub takes_any_batch: bool,
    /// For checks: the lanes that share a problem, a power of two, and the workgroup layout's steps in a dispatch.
    pub lanes: Option<usize>,
    pub steps: Option<usize>,
}

impl Target {
    pub fn of(device: &wgpu::Device) -> Self {
        let info = wgpu::AdapterInfo { name: platform::adapter_name(device), ..device.adapter_info() };
        Self::described(&info, platform::has_subgroups(device), &device.limits())
    }

    pub fn described(info: &wgpu::AdapterInfo, subgroups: bool, limits: &wgpu::Limits) -> Self {
        let name = info.name.to_lowercase();
        // On Metal wgpu reports a least size of 4 whatever the chip. Apple's own all have 32. A kernel that
        // finds fewer lanes than it needs gives no answer.
        let apple = match info.backend {
            wgpu::Backend::Metal => name.starts_with("apple m"),
            wgpu::Backend::BrowserWebGpu => name.starts_with("apple"),
            _ => false,
        };
        let least = if apple { 32 } else { info.subgroup_min_size as usize };
        let software =
            info.device_type == wgpu::DeviceType::Cpu || SOFTWARE.iter().any(|word| name.contains(word));
        let large = info.device_type == wgpu::DeviceType::DiscreteGpu
            || (apple && info.backend == wgpu::Backend::Metal);
        Self {
            subgroup: if subgroups { least } else { 0 },
            budget: if large { Budget::LARGE } else { Budget::SMALL },
            ..Self::new(software, limits)
        }
    }

    pub fn new(software: bool, limits: &wgpu::Limits) -> Self {
        let invocations =
            limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
        Self {
            software,
            hardware: !software,
            browser: cfg!(target_arch = "wasm32"),
            fxc: false,
            invocations: invocations.checked_ilog2().map_or(0, |power| 1 << power),
            workgroup_words: limits.max_compute_workgroup_storage_size as usize / 4,
            subgroup: 0,
            budget: Budget::SMALL,
            takes_any_batch: false,
            lanes: None,
            steps: None,
        }
    }

    /// Fails if its shader compiler has no subgroups and refuses the workgroup layout's barriers.
    pub fn check_compiler(&self) -> Result<(), crate::Error> {
        let cure = "DX12 has only its old shader compiler, FXC, which cannot build most of the solver. Put \
                    dxcompiler.dll beside the program or on the PATH, or install a Vulkan driver";
        if self.fxc { Err(super::device_error(cure)) } else { Ok(()) }
    }
}
