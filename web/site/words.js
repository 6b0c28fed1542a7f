// Numbers, adapters and errors as people read them.

/** @import { Panel, Series, Survey } from "./types.js" */

/** @type {Record<string, string>} */
export const ABOUT = {
  collision: "The closest points of two boxes.",
  contact: "One step of a box on the ground, with friction.",
  elastic: "Limits that contradict each other, and give way.",
  dense16: "A small problem in which everything is coupled.",
  dense32: "The same, twice the size.",
  robot: "One step of a humanoid, with joint limits and friction.",
};

export const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
export const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;

/** @param {number} share Rounded down, so that 100% means all. */
export const percent = (share) => `${Math.floor(share * 1e4 + 1e-7) / 1e2}%`;

/** @param {import("./types.js").Difference} difference */
export const gap = ({ worst, compared }) => (compared > 0 ? worst.toExponential(0) : "–");

/** @param {unknown} error */
export const cause = (error) => (error instanceof Error ? error.message : String(error));

/** @param {Survey} survey */
export function gpuName({ gpu }) {
  return gpu ? gpu.name + (gpu.software ? " (software adapter)" : "") : "none";
}

/** @param {Series} series Its backend and the layout that ran. A software adapter is never called a GPU. */
export function seriesName({ backend, layout, runs: [first] }) {
  if (backend === "cpu") return "CPU";
  return `${first?.software_adapter ? "software" : "GPU"} ${first?.layout ?? layout}`;
}

/** @param {Series} series Why it has no runs, or no more, if there is a reason. */
export function skip(series) {
  const last = series.runs.at(-1);
  if (!series.skipped) return null;
  const name = series.layout === "auto" ? "GPU" : `${series.layout} layout`;
  if (!last) return `No figures for the ${series.backend === "cpu" ? "CPU" : name}: ${series.skipped}.`;
  return `${seriesName(series)} stopped at ${whole(last.count)}: ${series.skipped}.`;
}

/**
 * Who won, in a sentence. Each workload is judged at the largest batch that both sides solved.
 * @param {Survey} survey
 * @param {Panel[]} panels
 */
export function verdict({ gpu }, panels) {
  const duels = panels.flatMap(({ workload, series: [cpu, ...others] }) => {
    const at = Math.min(cpu?.runs.length ?? 0, Math.max(0, ...others.map(({ runs }) => runs.length))) - 1;
    if (at < 0) return [];
    const best = Math.max(...others.map(({ runs }) => runs[at]?.forward_per_second ?? 0));
    return [{ workload, count: cpu.runs[at].count, ratio: best / cpu.runs[at].forward_per_second }];
  });
  const rival = gpu?.software ? "software adapter" : "GPU";
  if (duels.length === 0) {
    const runs = panels.flatMap(({ workload, series }) => (series[0]?.runs ?? []).map((run) => ({ workload, ...run })));
    const [best] = runs.sort((a, b) => b.forward_per_second - a.forward_per_second);
    if (!best) return "Nothing was timed.";
    const alone = gpu ? `The ${rival} was not timed, and the` : "With no GPU to race, the";
    return `${alone} CPU solved up to ${whole(best.forward_per_second)} ${best.workload} problems a second.`;
  }
  const gpuWins = 2 * duels.filter(({ ratio }) => ratio > 1).length >= duels.length;
  const leads = duels.map((duel) => ({ ...duel, ratio: gpuWins ? duel.ratio : 1 / duel.ratio }));
  const won = leads.filter(({ ratio }) => ratio >= 1).sort((a, b) => b.ratio - a.ratio);
  const share = `${won.length} of the ${duels.length} workloads that both ran`;
  const [{ workload, count, ratio }] = won;
  const lead = `${ratio.toFixed(1)} times as fast on ${workload} in batches of ${whole(count)}`;
  return `The ${gpuWins ? rival : "CPU"} won${duels.length > 1 ? ` ${share}, and was` : ":"} ${lead}.`;
}
