//! One workload in one layout against the CPU, untimed. The page has no use for it; its check has.

use serde_json::json;
use wasm_bindgen::prelude::*;
use wgqp::{
    Backend, Batch, Cotangents, Error, Gradients, Settings, Solution, Solver, Status,
    bench::{
        measure::KAPPA,
        target::{LAYOUTS, Target},
        workloads::{SEED, Workload},
    },
};

use crate::{
    agreement::{Agreement, Answers},
    race::why,
};

/// Solves `count` problems on both backends, and differentiates them if `backward`. Gives what ran, how many it
/// solved and how far the two agree; or why the layout does not fit.
#[wasm_bindgen]
pub async fn compare(
    workload: String,
    layout: String,
    count: usize,
    backward: bool,
) -> Result<String, JsError> {
    let workload = Workload::ALL.into_iter().find(|known| known.name() == workload);
    let layout = LAYOUTS.into_iter().find(|known| known.to_string() == layout);
    let (workload, layout) =
        workload.zip(layout).ok_or_else(|| JsError::new("no such workload or layout"))?;
    let problems = workload.generate::<f32>(count, SEED)?;
    let (batch, backend) = (problems.batch()?, Backend::Gpu);
    let solver = Solver::builder().second_try(false).backend(backend).layout(layout).build_async().await?;
    let gpu = Target { backend, layout, named: true, solver };
    if let Some(skip) = gpu.excuse(&batch) {
        return Ok(json!({ "unfit": why(&skip) }).to_string());
    }
    let (solution, gradients) = match answer(&gpu.solver, &batch, backward).await {
        Err(error @ Error::Limit { .. }) => return Ok(json!({ "unfit": error.to_string() }).to_string()),
        outcome => outcome?,
    };
    let on_cpu = answer(&crate::solver(Backend::Cpu).await?, &batch, backward).await?;
    let mut agreement = Agreement::default();
    agreement.include(
        &Answers::of(workload, &solution, gradients.as_ref()),
        &Answers::of(workload, &on_cpu.0, on_cpu.1.as_ref()),
    );
    Ok(json!({
        "layout": solution.report.layout.map(|layout| layout.to_string()),
        "adapter": solution.report.adapter,
        "solved": solution.status.iter().filter(|&&status| status == Status::Solved).count(),
        "agreement": agreement.json(),
    })
    .to_string())
}

async fn answer(
    solver: &Solver,
    batch: &Batch<'_, f32>,
    backward: bool,
) -> Result<(Solution<f32>, Option<Gradients<f32>>), Error> {
    let solution = solver.solve_async(batch, &Settings::new()).await?;
    if !backward {
        return Ok((solution, None));
    }
    let ones = vec![1.0; batch.shape().variables];
    let gradients = solver.backward_async(batch, &solution, &Cotangents::new().x(&ones), KAPPA).await?;
    Ok((solution, Some(gradients)))
}
