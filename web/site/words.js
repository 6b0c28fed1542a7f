// Numbers, adapters and errors as people read them.

/** @import { Series, Survey } from "./types.js" */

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
  if (!last) return `No ${series.backend === "cpu" ? "CPU" : `${series.layout} layout`}: ${series.skipped}.`;
  return `${seriesName(series)} stopped at ${whole(last.count)}: ${series.skipped}.`;
}
