// Runs the WebAssembly away from the page's thread. It answers one call at a time: see engine.js.

import init, { Scene, compare, probe, race, survey } from "./wgqp.js";

/** @type {Scene | undefined} A worker's queries are all on one backend. */
let scene;
/** @type {Set<string>} The kinds of query that have been compiled. */
const compiled = new Set();

export const calls = {
  survey: async () => /** @type {import("./types.js").Survey} */ (JSON.parse(await survey())),

  probe: async () => /** @type {Record<string, string | boolean>} */ (JSON.parse(await probe())),

  /** @param {{ workload: string, layout: string, count: number, backward: boolean }} options */
  compare: async ({ workload, layout, count, backward }) =>
    /** @type {import("./types.js").Comparison} */ (JSON.parse(await compare(workload, layout, count, backward))),

  /** @param {{ workloads: string[], layout: string, budget: number, largest: number }} options */
  race: ({ workloads, layout, budget, largest }) =>
    race(workloads, layout, budget, largest, (/** @type {string} */ news) => postMessage({ news: JSON.parse(news) })),

  /**
   * @param {{ onGpu: boolean, fixed: Float32Array, moving: Float32Array, places: Float32Array, angle: number,
   *   kappa: number, scaled: boolean }} options The shapes must be the same in every call.
   */
  async query({ onGpu, fixed, moving, places, angle, kappa, scaled }) {
    scene ??= await Scene.open(onGpu, fixed, moving);
    // The first query of a kind compiles, so it is not the one that is timed.
    const kind = `${scaled} ${kappa > 0}`;
    if (onGpu && !compiled.has(kind)) {
      postMessage({ news: { compiles: true } });
      await scene.query(places, angle, kappa, scaled);
      compiled.add(kind);
    }
    const start = performance.now();
    const records = await scene.query(places, angle, kappa, scaled);
    return { records, milliseconds: performance.now() - start };
  },
};

/** @param {MessageEvent<{ module: WebAssembly.Module, name: keyof typeof calls, options: never }>} event */
onmessage = async ({ data: { module, name, options } }) => {
  try {
    await init({ module_or_path: module });
    postMessage({ result: await calls[name](options) });
  } catch (error) {
    postMessage({ error: error instanceof Error ? error.message : String(error) });
  }
};
