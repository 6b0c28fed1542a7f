//! The command's sweep, told to the page as it goes.

use std::collections::HashMap;

use js_sys::Function;
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use wgqp::{
    Backend, Error, Layout, Settings, Solver,
    bench::{
        json,
        measure::{KAPPA, Task},
        sweep::{Panel, Scope, Sweep},
        target::{LAYOUTS, Skip, Target},
        workloads::Workload,
    },
    gpu::Gpu,
};

use crate::agreement::{Agreement, Answers};

/// The most seconds for which one batch's calls are repeated.
const REPETITION: f64 = 0.4;
/// 160 MB of problems, and as much again of gradients. A phone ends a page that takes much more.
const MOST_VALUES: usize = 40_000_000;

pub fn scope(budget: f64, largest: usize) -> Scope {
    Scope { budget, repetition: REPETITION, largest, most_values: MOST_VALUES, warm: false }
}

/// How far each GPU series of a workload is from the CPU, at worst over its batches.
type Agreements = HashMap<(&'static str, Layout), Agreement>;

/// Races the CPU, on the workloads with these names, against the GPU's `layout`: one by name, `auto`, `every` or
/// `none`. `tell` is given the progress before each batch, and each panel whenever it changes.
#[wasm_bindgen]
pub async fn race(
    names: Vec<String>,
    layout: String,
    budget: f64,
    largest: usize,
    tell: Function,
) -> Result<(), JsError> {
    let wanted = |workload: &Workload| names.iter().any(|name| name == workload.name());
    let workloads: Vec<_> = Workload::ALL.into_iter().filter(wanted).collect();
    if budget.is_nan() || budget <= 0.0 {
        return Err(JsError::new("the race needs some time"));
    }
    let targets = targets(&layout).await?;
    let task = Task { settings: Settings::new(), kappa: KAPPA };
    let mut sweep = Sweep::new::<f32>(&workloads, &targets, task, scope(budget, largest))?;
    let tell = |news: Value| {
        let told = tell.call1(&JsValue::NULL, &news.to_string().into());
        told.map(drop).map_err(|error| JsError::new(&format!("{error:?}")))
    };

    let (mut on_cpu, mut agreements) = (HashMap::<_, Answers>::new(), Agreements::new());
    while let Some(cell) = sweep.pick() {
        let (name, Target { backend, layout, .. }) = (cell.workload.name(), cell.target);
        tell(json!({ "step": {
            "workload": name,
            "backend": backend.to_string(),
            "count": cell.count,
            "compiles": cell.compiles(),
            "done": sweep.done(),
            "cells": sweep.cells,
        }}))?;
        if let Some(measured) = sweep.measure::<f32>(cell).await? {
            let answers = Answers::of(cell.workload, &measured.solution, Some(&measured.gradients));
            if *backend == Backend::Cpu {
                on_cpu.insert(name, answers);
            } else if let Some(reference) = on_cpu.get(name) {
                agreements.entry((name, *layout)).or_default().include(&answers, reference);
            }
        }
        let mut changed = sweep.panels.iter().filter(|panel| panel.workload == cell.workload);
        changed.try_for_each(|panel| tell(describe(panel, &agreements)))?;
    }
    sweep.panels.iter().try_for_each(|panel| tell(describe(panel, &agreements)))
}

/// The CPU, and then the GPU in each layout that `choice` stands for.
async fn targets(choice: &str) -> Result<Vec<Target>, JsError> {
    let named = LAYOUTS.into_iter().chain([Layout::Auto]).find(|layout| layout.to_string() == choice);
    let layouts = match (choice, named) {
        ("none", _) => Vec::new(),
        ("every", _) => LAYOUTS.into(),
        (_, Some(layout)) => vec![layout],
        _ => return Err(JsError::new(&format!("there is no layout `{choice}`"))),
    };
    let target = async |backend, layout, builder: wgqp::SolverBuilder| {
        let solver = builder.backend(backend).layout(layout).build_async().await?;
        Ok::<_, Error>(Target { backend, layout, named: named.is_some(), solver })
    };
    let mut targets = vec![target(Backend::Cpu, Layout::Auto, Solver::builder().second_try(false)).await?];
    if !layouts.is_empty() {
        let gpu = Gpu::request_async().await?;
        for layout in layouts {
            targets.push(
                target(Backend::Gpu, layout, Solver::builder().second_try(false).gpu(gpu.clone())).await?,
            );
        }
    }
    Ok(targets)
}

fn describe(panel: &Panel, agreements: &Agreements) -> Value {
    let name = panel.workload.name();
    let series = panel.series.iter().map(|series| {
        let agreement = agreements.get(&(name, series.layout)).filter(|_| series.backend == Backend::Gpu);
        json!({
            "backend": series.backend.to_string(),
            "layout": series.layout.to_string(),
            "runs": series.runs.iter().map(json::run).collect::<Value>(),
            "skipped": series.skipped.as_ref().map(why),
            "agreement": agreement.and_then(Agreement::json),
            "overtakes": ([0, 1].map(|pass| panel.crossover(series, pass).and_then(|found| found.from))),
        })
    });
    json!({ "panel": { "workload": name, "series": series.collect::<Value>() } })
}

/// The reason in words.
pub fn why(skip: &Skip) -> String {
    match skip {
        Skip::SlowToCompile => "it compiles slowly, so runs only if chosen by name".into(),
        Skip::OtherLayout(reason) => reason.to_string(),
        Skip::Refused(error) => error.to_string(),
        Skip::NoTime { .. } => "there was no time for more".into(),
    }
}
