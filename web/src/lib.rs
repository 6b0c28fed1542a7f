//! The page's WebAssembly. It runs in workers, and what is not an array crosses to JavaScript as JSON.

mod agreement;
mod compare;
mod probes;
mod race;
mod scene;

use serde_json::json;
use wasm_bindgen::prelude::*;
use wgqp::{
    Backend, Error, Settings, Solver,
    bench::{
        self,
        sweep::SIZES,
        workloads::{SEED, Workload},
    },
};

#[wasm_bindgen(start)]
fn start() {
    console_error_panic_hook::set_once();
}

async fn solver(backend: Backend) -> Result<Solver, Error> {
    Solver::builder().backend(backend).build_async().await
}

/// What there is to race, and what there is to race it on.
#[wasm_bindgen]
pub async fn survey() -> Result<String, JsError> {
    let sample = Workload::Contact.generate::<f32>(1, SEED)?;
    let cpu = solver(Backend::Cpu).await?.solve(&sample.batch()?, &Settings::new())?.report.adapter;
    let gpu = solver(Backend::Gpu).await.map(|solver| bench::gpu(&solver));
    let workloads = Workload::ALL.map(|workload| {
        let shape = workload.shape();
        json!({
            "name": workload.name(),
            "variables": shape.variables,
            "rows": shape.equalities + shape.inequalities,
            "sizes": race::scope(f64::INFINITY, usize::MAX).sizes(workload),
        })
    });
    Ok(json!({
        "workloads": workloads,
        "sizes": SIZES,
        "cpu": cpu,
        "gpu": gpu.ok().flatten().map(|(name, software)| json!({ "name": name, "software": software })),
    })
    .to_string())
}
