//! Compiles a pipeline in the background.
//!
//! wgpu has only WebGPU's blocking call, during which the browser's GPU process serves no one, and pages stop drawing.
//! But a browser keeps what it has compiled, so that call is brief once the async one has made an equal pipeline.

use js_sys::{
    Array, Function, Object, Promise, Reflect,
    wasm_bindgen::{JsCast, JsValue},
};
use wasm_bindgen_futures::JsFuture;

use crate::gpu::device::{Access, Port, Shader};

/// WebGPU's `GPUShaderStage.COMPUTE`.
const COMPUTE: u32 = 4;

/// Returns the pipeline, to be kept until wgpu has made its own. Any failure is left for that to report.
pub(in super::super) async fn compile_ahead(
    device: &wgpu::Device,
    shader: &Shader,
    entry: &str,
    ports: &[Port],
) -> Option<JsValue> {
    let (code, raw) = (super::dialect(device, shader.source().ok()?), device.as_webgpu()?);
    let create = |kind: &str, descriptor: &[(&str, JsValue)]| {
        let method: Function = Reflect::get(raw, &format!("create{kind}").into()).ok()?.dyn_into().ok()?;
        method.call1(raw, &object(descriptor)).ok()
    };
    let entries = ports.iter().map(|port| {
        let kind = if port.access == Access::Storage { "storage" } else { "uniform" };
        let buffer =
            object(&[("type", kind.into()), ("hasDynamicOffset", (port.access == Access::Window).into())]);
        object(&[("binding", port.binding.into()), ("visibility", COMPUTE.into()), ("buffer", buffer)])
    });
    let group = create("BindGroupLayout", &[("entries", Array::from_iter(entries).into())])?;
    let layout = create("PipelineLayout", &[("bindGroupLayouts", Array::of1(&group).into())])?;
    let stage = object(&[
        ("module", create("ShaderModule", &[("code", code.into())])?),
        ("entryPoint", entry.into()),
    ]);
    let promise = create("ComputePipelineAsync", &[("layout", layout), ("compute", stage)])?;
    JsFuture::from(promise.dyn_into::<Promise>().ok()?).await.ok()
}

fn object(fields: &[(&str, JsValue)]) -> JsValue {
    let object = Object::new();
    for (name, value) in fields {
        _ = Reflect::set(&object, &(*name).into(), value);
    }
    object.into()
}
