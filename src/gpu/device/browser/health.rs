//! Keeps what a browser says of a device after the call that caused it has returned.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use wasm_bindgen_futures::{JsFuture, spawn_local};

use crate::{
    Error,
    gpu::device::guard::{ErrorScopes, lost},
};

/// What is known of a device's troubles. Clones share it.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Health {
    lost: Rc<Cell<bool>>,
    /// The first refusal that has yet to explain a failure.
    refusal: Rc<RefCell<Option<Error>>>,
}

impl Health {
    pub fn of(device: &wgpu::Device) -> Self {
        let health = Self::default();
        if let Some(device) = device.as_webgpu() {
            let (loss, lost) = (JsFuture::from(device.lost()), health.lost.clone());
            spawn_local(async move { lost.set(loss.await.is_ok()) });
        }
        health
    }

    /// Runs `work`. If the device refuses any of it, that is logged and kept.
    pub fn guarded<R>(
        &self,
        device: &wgpu::Device,
        work: impl FnOnce() -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (scopes, result) = (ErrorScopes::begin(device), work());
        let (verdict, refusal) = (scopes.end(), self.refusal.clone());
        spawn_local(async move {
            if let Err(error) = verdict.await {
                log::warn!("{error}");
                refusal.borrow_mut().get_or_insert(error);
            }
        });
        result
    }

    /// Fails if the browser has said that the device is lost.
    pub fn check_alive(&self, _: &wgpu::Device) -> Result<(), Error> {
        if self.lost.get() { Err(lost()) } else { Ok(()) }
    }

    /// A refusal that came after its call had returned.
    pub fn late_refusal(&self) -> Option<Error> {
        self.refusal.take()
    }
}
