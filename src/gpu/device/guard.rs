//! Turns what wgpu would otherwise panic on into an error.

use sync_wrapper::SyncFuture;
use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};

use crate::Error;

pub(crate) fn device_error(error: impl std::fmt::Display) -> Error {
    Error::Device(error.to_string())
}

pub(super) fn lost() -> Error {
    device_error("it was lost")
}

/// The device's error scopes, in the order in which they must close, should a panic drop them.
pub(super) struct ErrorScopes([wgpu::ErrorScopeGuard; 3]);

impl ErrorScopes {
    pub fn begin(device: &wgpu::Device) -> Self {
        let mut scopes = [Validation, Internal, OutOfMemory].map(|kind| device.push_error_scope(kind));
        scopes.reverse();
        Self(scopes)
    }

    /// Closes the scopes at once. The future gives the device's verdict, which only a browser delays.
    pub fn end(self) -> impl Future<Output = Result<(), Error>> {
        // A lack of memory explains the errors that follow it.
        let [memory, internal, validation] = self.0.map(wgpu::ErrorScopeGuard::pop);
        let verdict = async {
            match memory.await.or(internal.await).or(validation.await) {
                None => Ok(()),
                Some(wgpu::Error::OutOfMemory { source }) => {
                    Err(Error::OutOfMemory(format!("on the device: {source}")))
                }
                Some(error) => Err(device_error(error)),
            }
        };
        SyncFuture::new(verdict)
    }
}
