// Finds out what this browser has, and starts the page's two halves.

import { find } from "./dom.js";
import { Engine } from "./engine.js";
import { startKappa } from "./kappa.js";
import { startRace } from "./race.js";
import { cause, gpuName } from "./words.js";

/** @param {string} text */
function notify(text) {
  Object.assign(find("notice", HTMLElement), { textContent: text, hidden: false });
}

try {
  const engine = new Engine();
  const survey = await engine.call("survey");
  find("cpu", HTMLElement).textContent = survey.cpu.replace(/^CPU \((.*)\)$/, "$1");
  find("gpu", HTMLElement).textContent = gpuName(survey);
  if (!survey.gpu) {
    const why = isSecureContext ? "This browser offers no WebGPU" : "There is no WebGPU without HTTPS";
    notify(`${why}, so everything here runs on the CPU.`);
  } else if (survey.gpu.software) {
    notify("This browser’s adapter imitates a GPU in software. Its times say nothing about a GPU’s.");
  }
  startRace(survey);
  await startKappa(engine, survey);
} catch (error) {
  notify(`The solver could not start: ${cause(error)}.`);
}
