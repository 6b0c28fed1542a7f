//! A stand-in for CUDA's driver, with the calls that wgqp makes. Its one card is the software Vulkan adapter, and its
//! addresses are the host's.
//!
//! It is strict where a real driver would only sometimes be: a copy needs a context, and waits for its stream to be
//! synchronised. Each call is a line in the file that `WGQP_CUDA_LOG` names. `WGQP_CUDA_FAULT` is "import" to refuse
//! memory, or "stale" to give memory that is not Vulkan's.

#![cfg(target_os = "linux")]
#![allow(
    non_snake_case,
    clippy::undocumented_unsafe_blocks,
    reason = "callers keep the contracts of CUDA's API"
)]

use std::{
    cell::Cell,
    env,
    fs::OpenOptions,
    io::Write,
    sync::{LazyLock, Mutex},
};

use ash::vk::{self, Handle};
use cudarc::driver::sys::{
    CUDA_EXTERNAL_MEMORY_BUFFER_DESC, CUDA_EXTERNAL_MEMORY_HANDLE_DESC, CUexternalMemoryHandleType,
    CUpointer_attribute,
    CUresult::{self, *},
};

const CONTEXT: usize = 0xc0de;

thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
/// Each stream's copies that have yet to run: to, from and bytes.
static PENDING: Mutex<Vec<(usize, [usize; 3])>> = Mutex::new(Vec::new());

static VULKAN: LazyLock<(ash::Entry, ash::Device, [u8; 16])> = LazyLock::new(|| unsafe {
    let (entry, application) =
        (ash::Entry::load().unwrap(), vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1));
    let instance = entry
        .create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)
        .unwrap();
    let is_software =
        |&card: &_| instance.get_physical_device_properties(card).device_type == vk::PhysicalDeviceType::CPU;
    let card =
        instance.enumerate_physical_devices().unwrap().into_iter().find(is_software).expect("lavapipe");
    let mut ids = vk::PhysicalDeviceIDProperties::default();
    instance.get_physical_device_properties2(
        card,
        &mut vk::PhysicalDeviceProperties2::default().push_next(&mut ids),
    );
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let extensions = [ash::khr::external_memory_fd::NAME.as_ptr()];
    let described =
        vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
    let device = instance.create_device(card, &described, None).unwrap();
    (entry, device, ids.device_uuid)
});

fn log(line: String) {
    if let Some(path) = env::var_os("WGQP_CUDA_LOG") {
        OpenOptions::new()
            .create(true)
            .append(true)
            .open(path)
            .unwrap()
            .write_all((line + "\n").as_bytes())
            .unwrap();
    }
}

fn has_fault(name: &str) -> bool {
    env::var("WGQP_CUDA_FAULT").is_ok_and(|fault| fault == name)
}

fn enqueue(way: &str, copy: [usize; 3], stream: usize) {
    log(format!("{way} {stream} {}", copy[2]));
    PENDING.lock().unwrap().push((stream, copy));
}

/// Declares calls that succeed unless they return, and that may need a context.
macro_rules! calls {
    ($needs_context:literal: $(fn $name:ident($($argument:ident: $kind:ty),*) $body:block)*) => {$(
        #[unsafe(no_mangle)]
        #[allow(unused_unsafe)]
        unsafe extern "C" fn $name($($argument: $kind),*) -> CUresult {
            if $needs_context && DEPTH.get() == 0 {
                return CUDA_ERROR_INVALID_CONTEXT;
            }
            unsafe { $body };
            CUDA_SUCCESS
        }
    )*};
}

calls! { false:
    fn cuInit(_flags: u32) {}
    fn cuDeviceGetCount(count: *mut i32) { *count = 1 }
    fn cuDeviceGet(device: *mut i32, ordinal: i32) { *device = ordinal }
    fn cuDeviceGetUuid(uuid: *mut [u8; 16], _device: i32) { *uuid = VULKAN.2 }
    fn cuDevicePrimaryCtxRetain(context: *mut usize, _device: i32) { *context = CONTEXT }
    fn cuCtxPushCurrent_v2(context: usize) {
        assert_eq!(context, CONTEXT);
        DEPTH.set(DEPTH.get() + 1);
    }
    fn cuPointerGetAttribute(value: *mut i32, asked: CUpointer_attribute, address: u64) {
        assert!(asked == CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL && address != 0);
        *value = 0;
    }
}

calls! { true:
    fn cuCtxPopCurrent_v2(context: *mut usize) {
        DEPTH.set(DEPTH.get() - 1);
        *context = CONTEXT;
    }
    fn cuMemcpyDtoDAsync_v2(to: usize, from: usize, bytes: usize, stream: usize) { enqueue("within", [to, from, bytes], stream) }
    fn cuMemcpyHtoDAsync_v2(to: usize, from: usize, bytes: usize, stream: usize) { enqueue("up", [to, from, bytes], stream) }
    fn cuMemcpyDtoHAsync_v2(to: usize, from: usize, bytes: usize, stream: usize) { enqueue("down", [to, from, bytes], stream) }
    fn cuStreamSynchronize(stream: usize) {
        for (_, [to, from, bytes]) in PENDING.lock().unwrap().extract_if(.., |(own, _)| *own == stream) {
            std::ptr::copy(from as *const u8, to as *mut u8, bytes);
        }
    }
    fn cuImportExternalMemory(memory: *mut u64, given: &CUDA_EXTERNAL_MEMORY_HANDLE_DESC) {
        assert_eq!(given.type_, CUexternalMemoryHandleType::CU_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD);
        log(format!("import 0 {}", given.size));
        if has_fault("import") {
            return CUDA_ERROR_NOT_SUPPORTED;
        }
        let handle = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
        let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(handle).fd(given.handle.fd);
        let own = vk::MemoryAllocateInfo::default().allocation_size(given.size);
        let request = if has_fault("stale") { own } else { own.push_next(&mut import) };
        *memory = VULKAN.1.allocate_memory(&request, None).unwrap().as_raw();
    }
    fn cuExternalMemoryGetMappedBuffer(address: *mut usize, memory: u64, given: &CUDA_EXTERNAL_MEMORY_BUFFER_DESC) {
        let mapped = VULKAN.1.map_memory(Handle::from_raw(memory), given.offset, given.size, Default::default());
        *address = mapped.unwrap() as usize;
    }
    fn cuMemFree_v2(_address: usize) {}
    fn cuDestroyExternalMemory(memory: u64) {
        log("destroy 0 0".into());
        VULKAN.1.free_memory(Handle::from_raw(memory), None);
    }
}
