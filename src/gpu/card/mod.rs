//! A card that CUDA and Vulkan both reach, so that a framework's tensors are solved without leaving it.
//!
//! The two take turns with one buffer, and the host waits at each hand-over.

pub(crate) mod cuda;
#[cfg(feature = "python")]
mod pick;
#[cfg(feature = "python")]
pub(crate) mod run;

use std::time::Duration;

use self::cuda::{Context, Copy};
use super::{
    Gpu,
    device::{Transfer, device_error},
};
use crate::{Error, blocking::block_on};

/// The words of the pattern that each API sends the other: several pages of any size that a card has.
const PATTERN: usize = 1 << 20;

/// Opens Vulkan on the card of `context`, once the two are seen to share memory.
pub(crate) fn open(context: Context) -> Result<Gpu, Error> {
    let gpu = Gpu::request_named(&format!("GPU-{:032x}", context.uuid))
        .map_err(|error| device_error(format!("Vulkan cannot open CUDA's card: {error}")))?;
    block_on(exchange(context, &gpu)).map(|()| gpu)
}

/// Sends a new pattern each way, twice, so that a stale cache would show.
async fn exchange(context: Context, gpu: &Gpu) -> Result<(), Error> {
    let bytes = 4 * PATTERN;
    let (buffer, export) = gpu.exportable(2 * bytes as u64)?;
    let imported = context.import(export)?;
    let (first, second) = (imported.address, imported.address + bytes as u64);
    let mut transfer =
        Transfer::new(gpu, vec![buffer.clone()], vec![buffer], &mut Duration::default()).await?;
    let pattern = |turn: u32| -> Vec<u8> {
        (0..PATTERN as u32).flat_map(|at| (4 * at + turn).wrapping_mul(0x9e37_79b9).to_le_bytes()).collect()
    };
    let wrong = |way| Err(device_error(format!("memory that is shared from {way} does not arrive whole")));
    for turn in [0, 2] {
        let (sent, answer, mut seen) = (pattern(turn), pattern(turn + 1), vec![0; bytes]);
        let send = |_, mut out: wgpu::WriteOnly<'_, [u8]>| {
            out.copy_from_slice(&sent);
            Ok(())
        };
        transfer =
            transfer.submit([vec![bytes as u64], Vec::new()], send, &[])?.finish(|_, _| Ok(())).await?.0;
        let copies = [
            Copy::Down { from: first, to: &mut seen },
            Copy::Up { from: &answer, to: second },
            Copy::Within { from: second, to: first, bytes },
        ];
        // SAFETY: both halves are in the imported memory, with which Vulkan has finished.
        unsafe { context.copy(0, copies)? };
        if seen != sent {
            return wrong("Vulkan to CUDA");
        }
        let receive = |_, seen: &[u8]| if seen == answer { Ok(()) } else { wrong("CUDA to Vulkan") };
        transfer =
            transfer.submit([Vec::new(), vec![bytes as u64]], |_, _| Ok(()), &[])?.finish(receive).await?.0;
    }
    Ok(())
}
