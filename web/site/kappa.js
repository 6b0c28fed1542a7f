// The controls of "See kappa". Every change solves the whole field again.

/** @import { Point } from "./shapes.js" */
/** @import { Survey } from "./types.js" */

import { find, showElapsed } from "./dom.js";
import { Engine } from "./engine.js";
import { feel } from "./shapes.js";
import { View } from "./view.js";
import { cause, gpuName, whole } from "./words.js";

/** Past zero, the slider spans these powers of ten. */
const [LEAST_POWER, MOST_POWER] = [-3.5, -0.5];
/** The milliseconds for which the picture waits for the GPU, before the CPU stands in. */
const PATIENCE = 150;
/** @type {Record<string, Point>} */
const KEYS = { ArrowLeft: [-0.05, 0], ArrowRight: [0.05, 0], ArrowUp: [0, 0.05], ArrowDown: [0, -0.05] };

const canvas = find("scene", HTMLCanvasElement);
const options = find("kappa-options", HTMLFieldSetElement);
const backend = find("backend", HTMLSelectElement);
const status = find("kappa-status", HTMLElement);
const view = new View(canvas);

/** @type {Point} Where the moving shape is. */
let place = [0.1, 1.45];

/** The changes so far, and the one that the picture shows. */
let [asked, drawn] = [0, 0];

/**
 * Each backend has its own worker, so that neither waits for the other.
 * @param {Engine} engine The CPU's.
 * @param {Survey} survey
 */
export async function startKappa(engine, survey) {
  const onCpu = inTurn(() => solve(engine, survey, false).catch((error) => fail(status, error)));
  const onGpu = inTurn(gpuSolver(survey));
  const update = () => {
    const change = ++asked;
    canvas.ariaBusy = "true";
    if (backend.value === "cpu") return onCpu();
    setTimeout(() => drawn < change && onCpu(), PATIENCE);
    return onGpu();
  };

  // The CPU has nothing to compile, so it draws the first picture.
  await update();
  backend.options[1].disabled = !survey.gpu;
  if (survey.gpu?.software) backend.options[1].text = "software";
  else if (survey.gpu) backend.value = "gpu";
  options.disabled = false;
  options.oninput = update;
  new ResizeObserver(update).observe(canvas);
  follow((moved) => {
    place = view.confine(moved);
    update();
  });
}

/**
 * @param {() => Promise<void>} work
 * @returns {() => Promise<void>} Starts it. The calls that come while it is under way are served by one more run.
 */
function inTurn(work) {
  let [isWanted, isBusy] = [false, false];
  return async () => {
    isWanted = true;
    if (isBusy) return;
    for (isBusy = true; isWanted;) {
      isWanted = false;
      await work();
    }
    isBusy = false;
  };
}

/** @type {(element: HTMLElement, error: unknown) => void} */
const fail = (element, error) => void (element.textContent = `Failed: ${cause(error)}.`);

/** @param {Survey} survey After a failure, such as a lost device, it tries again with a new worker and device. */
function gpuSolver(survey) {
  /** @type {Engine | null} */
  let engine = null;
  const note = find("gpu-status", HTMLElement);
  const attempt = async () => {
    if (backend.value === "cpu") return;
    let stopClock = () => {};
    note.textContent = "";
    try {
      await solve((engine ??= new Engine()), survey, true, () => {
        stopClock = showElapsed(note, (seconds) => `Compiling for ${seconds} s. The CPU stands in.`);
      });
    } catch (error) {
      engine?.close();
      engine = null;
      throw error;
    } finally {
      stopClock();
    }
  };
  return () =>
    attempt()
      .catch(attempt)
      .catch((error) => fail(note, error));
}

/** @param {(place: Point) => void} move Is told where the pointer or the arrow keys take the shape. */
function follow(move) {
  /** @type {Point} From the pointer to the shape. A press far from the shape fetches it. */
  let grip = [0, 0];
  canvas.onpointermove = (event) => {
    const [x, y] = view.locate(event);
    if (canvas.hasPointerCapture(event.pointerId)) move([x + grip[0], y + grip[1]]);
  };
  canvas.onpointerdown = (event) => {
    const [x, y] = view.locate(event);
    grip = Math.hypot(place[0] - x, place[1] - y) < 0.8 ? [place[0] - x, place[1] - y] : [0, 0];
    canvas.setPointerCapture(event.pointerId);
    move([x + grip[0], y + grip[1]]);
  };
  canvas.onkeydown = (event) => {
    const step = KEYS[event.key];
    if (!step) return;
    event.preventDefault();
    move([place[0] + step[0], place[1] + step[1]]);
  };
}

/**
 * @param {Engine} engine
 * @param {Survey} survey
 * @param {boolean} onGpu
 * @param {() => void} [compiles] Is told if it has to compile first.
 */
async function solve(engine, survey, onGpu, compiles) {
  const [slid, degrees] = ["smoothing", "turn"].map((id) => find(id, HTMLInputElement).valueAsNumber);
  const kappa =
    slid === 0 ? 0 : Number((10 ** (LEAST_POWER + ((MOST_POWER - LEAST_POWER) * slid) / 100)).toPrecision(2));
  const [change, scaled] = [asked, find("query", HTMLSelectElement).value === "scale"];
  const angle = (degrees * Math.PI) / 180;
  find("kappa-value", HTMLElement).textContent = kappa === 0 ? "0, sharp" : String(kappa);
  find("turn-value", HTMLElement).textContent = `${degrees}°`;

  const places = [place, ...view.grid()];
  const { contacts, milliseconds } = await feel(engine, places, { onGpu, angle, kappa, scaled }, compiles);
  if (change < drawn) return;
  [drawn, canvas.ariaBusy] = [change, String(change < asked)];
  view.draw(contacts, angle);
  const [[own], solved] = [contacts, contacts.filter((contact) => contact.solved).length];
  find("separation", HTMLElement).textContent =
    `${scaled ? "Scale factor" : "Distance"}: ${own.solved ? own.separation.toFixed(3) : "not solved"}`;
  const where = onGpu ? gpuName(survey) : survey.cpu;
  status.textContent = `${whole(solved)} of ${whole(contacts.length)} solved in ${whole(milliseconds)} ms, on ${where}.`;
}
