// The race's controls and progress.

/** @import { News, Panel, Survey } from "./types.js" */

import { find, html } from "./dom.js";
import { Engine } from "./engine.js";
import { figures } from "./figures.js";
import { drawPanels } from "./panels.js";
import { cause, whole } from "./words.js";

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

  options.onchange = () => copy.disabled && clear(survey);
  find("race-form", HTMLFormElement).onsubmit = (event) => {
    event.preventDefault();
    if (racing) racing.close();
    else race(survey);
  };
  copy.onclick = () => copyFigures(figures(survey, [...panels.values()]));
}

/** @param {Survey} survey Leaves an empty panel for each workload that is chosen. */
function clear(survey) {
  panels.clear();
  for (const { value } of /** @type {NodeListOf<HTMLInputElement>} */ (options.querySelectorAll("input:checked"))) {
    panels.set(value, { workload: value, series: [] });
  }
  copy.disabled = true;
  draw(survey);
}

/** @param {Survey} survey */
function draw(survey) {
  const sizes = survey.sizes.filter((size) => size <= Number(largest.value));
  find("panels", HTMLElement).replaceChildren(...drawPanels([...panels.values()], survey.workloads, sizes));
}

/** @param {Survey} survey */
async function race(survey) {
  clear(survey);
  if (panels.size === 0) {
    status.textContent = "Choose a workload.";
    return;
  }
  racing = new Engine();
  [options.disabled, start.textContent, status.textContent, progress.value] = [true, "Stop", "Starting…", 0];
  const chosen = {
    workloads: [...panels.keys()],
    layout: survey.gpu ? layout.value : "none",
    budget: Number(find("budget", HTMLSelectElement).value),
    largest: Number(largest.value),
  };
  const began = performance.now();
  try {
    await racing.call("race", chosen, (news) => hear(survey, news));
    [status.textContent, progress.value] = [`Finished in ${whole((performance.now() - began) / 1e3)} s.`, 1];
  } catch (error) {
    status.textContent = error instanceof DOMException ? "Stopped." : `Failed: ${cause(error)}.`;
  }
  racing.close();
  [racing, options.disabled, start.textContent] = [null, false, "Race again"];
}

/**
 * @param {Survey} survey
 * @param {News} news
 */
function hear(survey, { step, panel }) {
  if (step) {
    const doing = step.compiles ? "Compiling" : `Timing ${whole(step.count)} ×`;
    const device = step.backend === "cpu" ? "CPU" : survey.gpu?.software ? "software adapter" : "GPU";
    status.textContent = `${doing} ${step.workload} on the ${device}…`;
    progress.value = step.done / step.cells;
  }
  if (panel) {
    panels.set(panel.workload, panel);
    copy.disabled = false;
    draw(survey);
  }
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
