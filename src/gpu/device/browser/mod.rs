//! What the device layer needs of a browser, which has no threads to wait on and gives every verdict later.
//! `../native/` has the same names for an operating system.

#[cfg(not(feature = "gpu"))]
compile_error!("in a browser, wgqp needs the feature `gpu`, and not `wgpu-30` alone");

mod ahead;
mod health;
mod upload;

pub(super) use ahead::compile_ahead;
pub(super) use health::Health;
use js_sys::{
    Reflect, Set,
    wasm_bindgen::{JsCast, JsValue},
};
pub(super) use upload::Upload;
pub(crate) use web_time::Instant;

use super::{Gpu, device_error, mapping::Mapping};
use crate::Error;

/// What is found along `path` from the global object, unless that is nothing.
fn global(path: &[&str]) -> Option<JsValue> {
    path.iter().try_fold(JsValue::from(js_sys::global()), |object, &key| {
        Reflect::get(&object, &key.into()).ok().filter(|found| !found.is_null_or_undefined())
    })
}

/// The browser's choice of adapter, which has no others to name. Fails if there is no WebGPU, or if this is neither
/// a page nor a worker, where wgpu would panic.
pub(super) async fn find_adapter(
    instance: fn() -> wgpu::Instance,
    name: Option<&str>,
) -> Result<wgpu::Adapter, Error> {
    if name.is_some() {
        return Err(Error::invalid("device", "a browser chooses the adapter itself"));
    }
    let reason = "this browser has no WebGPU, or the page is neither on HTTPS nor on localhost";
    let scope = global(&["Window"]).or_else(|| global(&["WorkerGlobalScope"]));
    scope.and(global(&["navigator", "gpu"])).ok_or_else(|| Error::NoAdapter(reason.into()))?;
    let power_preference = wgpu::PowerPreference::HighPerformance;
    let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    instance().request_adapter(&options).await.map_err(|_| Error::NoAdapter("the browser offers none".into()))
}

/// As much of the adapter's name as the browser tells: often only its maker and architecture.
pub(super) fn adapter_name(device: &wgpu::Device) -> String {
    let told = device.as_webgpu().map(|device| device.adapter_info());
    let family = told.map(|info| format!("{} {}", info.vendor(), info.architecture()).trim().to_owned());
    let mut names = [device.adapter_info().name].into_iter().chain(family);
    names.find(|name| !name.is_empty()).unwrap_or_else(|| "an unnamed WebGPU adapter".into())
}

/// Whether the device can run teams. They take their places from `subgroup_id`, which WGSL gained after
/// subgroups themselves.
pub(super) fn has_subgroups(device: &wgpu::Device) -> bool {
    let language = global(&["navigator", "gpu", "wgslLanguageFeatures"]).map(JsCast::unchecked_into::<Set>);
    device.features().contains(wgpu::Features::SUBGROUP)
        && language.is_some_and(|features| features.has(&"subgroup_id".into()))
}

/// A shader as the device's compiler wants it. naga refuses the first directive. The second is for
/// compilers that cannot see that a branch on `subgroupAny` keeps a subgroup together.
pub(super) fn dialect(device: &wgpu::Device, source: String) -> String {
    if has_subgroups(device) {
        format!("enable subgroups; diagnostic(off, subgroup_uniformity); {source}")
    } else {
        source
    }
}

/// Frees buffers that are about to be dropped. The garbage collector, which sees only small handles, is in no hurry to.
pub(super) fn release<'a>(buffers: impl Iterator<Item = &'a wgpu::Buffer>) {
    buffers.for_each(wgpu::Buffer::destroy);
}

/// Resolves once all are mapped, which the browser's event loop sees to.
pub(super) async fn mapped(gpu: &Gpu, mappings: Vec<Mapping>) -> Result<(), Error> {
    for Mapping(receiver) in mappings {
        receiver.await.map_err(device_error)?.map_err(|error| gpu.explain(device_error(error)))?;
    }
    Ok(())
}
