// The race's controls and progress.

/** @import { News, Panel, Survey } from "./types.js" */

import { find, html, showElapsed } from "./dom.js";
import { Engine } from "./engine.js";
import { figures } from "./figures.js";
import { drawPanels } from "./panels.js";
import { cause, verdict, whole } from "./words.js";

/** For this many milliseconds after a race has begun or ended, a press is the tail of a double click. */
const SETTLING = 600;
/** A race aims to end by this share of its time limit, at which it is cut off. */
const AIM = 0.9;

const options = find("race-options", HTMLFieldSetElement);
const layout = find("layout", HTMLSelectElement);
const largest = find("largest", HTMLSelectElement);
const start = find("start", HTMLButtonElement);
const copy = find("copy", HTMLButtonElement);
const status = find("race-status", HTMLElement);
const progress = find("progress", HTMLProgressElement);

/** @type {Map<string, Panel>} The latest race's figures, by workload. */
const panels = new Map();
/** @type {Engine | null} The worker of the race that is under way. */
let racing = null;
/** The settings of the figures that are shown, as JSON, and when a race last began or ended. */
let [shown, changed] = ["", -Infinity];

/** @param {Survey} survey */
export function startRace(survey) {
  for (const { name } of survey.workloads) {
    const box = html("input", { type: "checkbox", value: name, checked: "" });
    find("workloads", HTMLElement).append(html("label", {}, box, name));
  }
  largest.append(...survey.sizes.slice(2).map((size) => new Option(whole(size), String(size), true, true)));
  layout.disabled = !survey.gpu;
  options.disabled = start.disabled = false;
  clear(survey);

  options.onchange = () => (copy.disabled ? clear(survey) : markStale(survey));
  find("race-form", HTMLFormElement).onsubmit = (event) => {
    event.preventDefault();
    if (performance.now() - changed < SETTLING) return;
    if (racing) racing.close();
    else race(survey);
  };
  copy.onclick = () => copyFigures(figures(survey, [...panels.values()]));
}

/** @param {Survey} survey */
function settings(survey) {
  const boxes = /** @type {NodeListOf<HTMLInputElement>} */ (options.querySelectorAll("input:checked"));
  return {
    workloads: Array.from(boxes, ({ value }) => value),
    layout: survey.gpu ? layout.value : "none",
    budget: Number(find("budget", HTMLSelectElement).value),
    largest: Number(largest.value),
  };
}

/** @param {Survey} survey */
function markStale(survey) {
  const isStale = JSON.stringify(settings(survey)) !== shown;
  find("stale", HTMLElement).hidden = !isStale;
  find("race", HTMLElement).classList.toggle("stale", isStale);
}

/** @param {Survey} survey Leaves an empty panel for each workload that is chosen. */
function clear(survey) {
  panels.clear();
  for (const workload of settings(survey).workloads) panels.set(workload, { workload, series: [] });
  [copy.disabled, shown, find("verdict", HTMLElement).textContent] = [true, JSON.stringify(settings(survey)), ""];
  markStale(survey);
  draw(survey);
}

/** @param {Survey} survey */
function draw(survey) {
  const drawn = drawPanels([...panels.values()], survey.workloads, Number(largest.value));
  find("panels", HTMLElement).replaceChildren(...drawn);
}

/** @param {Survey} survey */
async function race(survey) {
  const chosen = settings(survey);
  if (chosen.workloads.length === 0) {
    status.textContent = "Choose a workload.";
    return;
  }
  clear(survey);
  const [engine, began] = [new Engine(), performance.now()];
  [racing, changed] = [engine, began];
  [options.disabled, start.textContent, status.textContent, progress.value] = [true, "Stop", "Starting…", 0];
  let [doing, stopped, stopClock] = ["starting", "Stopped.", () => {}];
  const cutOff = () => {
    stopped = `Ran out of its ${chosen.budget} s while ${doing}. Give it more time for the rest.`;
    engine.close();
  };
  const limit = Number.isFinite(chosen.budget) ? setTimeout(cutOff, 1e3 * chosen.budget) : undefined;

  /** @param {News} news */
  const hear = ({ step, panel }) => {
    if (step) {
      const device = step.backend === "cpu" ? "CPU" : survey.gpu?.software ? "software adapter" : "GPU";
      doing = `${step.compiles ? "compiling" : `timing ${whole(step.count)} ×`} ${step.workload} on the ${device}`;
      [status.textContent, progress.value] = [`Now ${doing}…`, step.done / step.cells];
      stopClock();
      stopClock = showElapsed(find("race-clock", HTMLElement), (seconds) => `${seconds} s`);
    }
    if (panel) {
      panels.set(panel.workload, panel);
      copy.disabled = false;
      draw(survey);
    }
  };
  try {
    await engine.call("race", { ...chosen, budget: AIM * chosen.budget }, hear);
    [status.textContent, progress.value] = [`Finished in ${whole((performance.now() - began) / 1e3)} s.`, 1];
  } catch (error) {
    status.textContent = error instanceof DOMException ? stopped : `Failed: ${cause(error)}.`;
  }
  engine.close();
  stopClock();
  clearTimeout(limit);
  find("verdict", HTMLElement).textContent = verdict(survey, [...panels.values()]);
  [racing, changed, options.disabled, start.textContent] = [null, performance.now(), false, "Race again"];
}

/** @param {string} text Is saved as a file where the clipboard is out of reach, as it is without HTTPS. */
async function copyFigures(text) {
  try {
    await navigator.clipboard.writeText(text);
    copy.textContent = "Copied";
  } catch {
    const href = `data:text/markdown;charset=utf-8,${encodeURIComponent(text)}`;
    Object.assign(document.createElement("a"), { href, download: "wgqp-race.md" }).click();
    copy.textContent = "Saved as a file";
  }
  setTimeout(() => (copy.textContent = "Copy the figures"), 1500);
}
