//! What the library does in a browser when it cannot answer. The page has no use for it; its check has.

use serde_json::json;
use wasm_bindgen::prelude::*;
use wgqp::{
    Backend, Error, Layout, Settings, Solver,
    bench::workloads::{SEED, Workload},
    collision::{Collider, ConvexShape, Pose, Query},
    glam::{Quat, Vec3},
    gpu::Gpu,
};

fn outcome<T>(result: Result<T, Error>) -> String {
    result.map_or_else(|error| error.to_string(), |_| "ok".into())
}

/// What came of blocking calls on each backend, of an async one after them, and of one on a lost device.
#[wasm_bindgen]
pub async fn probe() -> Result<String, JsError> {
    let problems = Workload::Collision.generate::<f32>(8, SEED)?;
    let (batch, settings, device) = (problems.batch()?, Settings::new(), Gpu::request_async().await?);
    let cpu = Solver::builder().backend(Backend::Cpu).build()?;
    let gpu =
        Solver::builder().backend(Backend::Gpu).layout(Layout::Workgroup).gpu(device.clone()).build()?;
    let collide = |solver| {
        let poses = [Vec3::ZERO, Vec3::splat(3.0)].map(|at| Pose::new(0, at, Quat::IDENTITY));
        Collider::new(solver, &[ConvexShape::cuboid(Vec3::ONE)?]).query(
            &Query::closest_points(),
            &poses,
            &[[0, 1]],
        )
    };
    let mut outcomes = json!({
        "cpu_solve": cpu.solve(&batch, &settings)?.all_solved(),
        "cpu_query": outcome(collide(&cpu)),
        "threads": outcome(Solver::builder().backend(Backend::Cpu).threads(2).build()),
        "request": outcome(Gpu::request()),
        "new": outcome(Solver::new()),
        "first_solve": outcome(gpu.solve(&batch, &settings)),
    });
    outcomes["awaited"] = gpu.solve_async(&batch, &settings).await?.all_solved().into();
    outcomes["compiled_solve"] = outcome(gpu.solve(&batch, &settings)).into();
    outcomes["query"] = outcome(collide(&gpu)).into();
    outcomes["awaited_again"] = gpu.solve_async(&batch, &settings).await?.all_solved().into();
    device.device().destroy();
    outcomes["lost"] = outcome(gpu.solve_async(&batch, &settings).await).into();
    Ok(outcomes.to_string())
}
