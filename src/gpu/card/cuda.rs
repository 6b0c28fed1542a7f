//! Every call to CUDA's driver, which is loaded when it is first needed.

use std::{
    os::fd::{AsRawFd, IntoRawFd},
    sync::LazyLock,
};

use cudarc::driver::{DriverError, result, sys};

use crate::{
    Error,
    gpu::device::{Export, device_error},
};

fn failure(DriverError(code): DriverError) -> Error {
    device_error(format!("CUDA gave {code:?}"))
}

/// How many cards CUDA has, or why it cannot be used.
pub(crate) fn count() -> Result<usize, Error> {
    static COUNT: LazyLock<Result<usize, Error>> = LazyLock::new(|| {
        // SAFETY: this loads NVIDIA's driver, as any user of CUDA does.
        if !unsafe { sys::is_culib_present() } {
            return Err(Error::NoAdapter("CUDA's driver is not installed".into()));
        }
        result::init().and_then(|()| result::device::get_count()).map(|count| count as usize).map_err(failure)
    });
    COUNT.clone()
}

/// The number of the card that holds this address.
#[cfg(feature = "python")]
pub(crate) fn holder(address: u64) -> Result<usize, Error> {
    count()?;
    let (mut ordinal, asked) = (0_i32, sys::CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL);
    // SAFETY: this attribute is an `int`, and any address may be asked about.
    unsafe { sys::cuPointerGetAttribute((&raw mut ordinal).cast(), asked, address) }
        .result()
        .map_err(failure)?;
    Ok(ordinal as usize)
}

/// A card's primary context, which PyTorch and JAX use too. It is never released.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    handle: usize,
    pub uuid: u128,
}

impl Context {
    pub fn of(ordinal: usize) -> Result<Self, Error> {
        count()?;
        let device = result::device::get(ordinal as i32).map_err(failure)?;
        let uuid = result::device::get_uuid(device).map_err(failure)?.bytes;
        // SAFETY: the driver has just given this device.
        let handle = unsafe { result::primary_ctx::retain(device) }.map_err(failure)?;
        Ok(Self { handle: handle as usize, uuid: u128::from_be_bytes(bytemuck::cast(uuid)) })
    }

    /// Makes it the thread's context during `call`.
    fn within<R>(self, call: impl FnOnce() -> Result<R, DriverError>) -> Result<R, Error> {
        // SAFETY: the context is alive, and each push has its pop.
        unsafe {
            sys::cuCtxPushCurrent_v2(self.handle as sys::CUcontext).result().map_err(failure)?;
            let (outcome, mut popped) = (call(), std::ptr::null_mut());
            sys::cuCtxPopCurrent_v2(&raw mut popped).result().and(outcome).map_err(failure)
        }
    }

    /// Makes the `copies` after the work that is already on `stream`, and waits for them.
    ///
    /// # Safety
    /// The stream and the addresses are of this context. The memory is alive, and nothing off the stream is using it.
    pub unsafe fn copy<'a>(
        self,
        stream: usize,
        copies: impl IntoIterator<Item = Copy<'a>>,
    ) -> Result<(), Error> {
        let stream = stream as sys::CUstream;
        // SAFETY: the caller vouches for the card's memory. The host's is borrowed until the wait, which no failure skips.
        self.within(|| unsafe {
            let begun = copies.into_iter().try_for_each(|copy| match copy {
                Copy::Within { from, to, bytes } => result::memcpy_dtod_async(to, from, bytes, stream),
                Copy::Up { from, to } => result::memcpy_htod_async(to, from, stream),
                Copy::Down { from, to } => result::memcpy_dtoh_async(to, from, stream),
            });
            result::stream::synchronize(stream).and(begun)
        })
    }

    pub fn import(self, Export { file, bytes }: Export) -> Result<Imported, Error> {
        // SAFETY: the descriptor is that of an allocation of this size. CUDA owns it once the import has succeeded.
        self.within(|| unsafe {
            let memory = result::external_memory::import_external_memory_opaque_fd(file.as_raw_fd(), bytes)?;
            _ = file.into_raw_fd();
            let mapped = result::external_memory::get_mapped_buffer(memory, 0, bytes);
            let address =
                mapped.inspect_err(|_| _ = result::external_memory::destroy_external_memory(memory))?;
            Ok(Imported { context: self, memory: memory as usize, address })
        })
    }
}

/// A copy within the card, from the host, or to it.
pub(crate) enum Copy<'a> {
    Within { from: u64, to: u64, bytes: usize },
    Up { from: &'a [u8], to: u64 },
    Down { from: u64, to: &'a mut [u8] },
}

/// Vulkan's memory, at an address of CUDA's.
#[derive(Debug)]
pub(crate) struct Imported {
    context: Context,
    memory: usize,
    pub address: u64,
}

impl Drop for Imported {
    fn drop(&mut self) {
        // SAFETY: both are this value's own, and every copy has been waited for.
        _ = self.context.within(|| unsafe {
            result::free_sync(self.address)?;
            result::external_memory::destroy_external_memory(self.memory as sys::CUexternalMemory)
        });
    }
}
