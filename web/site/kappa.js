// The controls of "See kappa". Every change solves the whole field again.

/** @import { Engine } from "./engine.js" */
/** @import { Point } from "./shapes.js" */
/** @import { Survey } from "./types.js" */

import { find } from "./dom.js";
import { feel } from "./shapes.js";
import { View } from "./view.js";
import { cause, gpuName, whole } from "./words.js";

/** Past zero, the slider spans these powers of ten. */
const [LEAST_POWER, MOST_POWER] = [-3.5, -0.5];
/** @type {Record<string, Point>} */
const KEYS = { ArrowLeft: [-0.05, 0], ArrowRight: [0.05, 0], ArrowUp: [0, 0.05], ArrowDown: [0, -0.05] };

const canvas = find("scene", HTMLCanvasElement);
const options = find("kappa-options", HTMLFieldSetElement);
const backend = find("backend", HTMLSelectElement);
const status = find("kappa-status", HTMLElement);
const view = new View(canvas);

/** @type {Point} Where the moving shape is. */
let place = [0.1, 1.45];

/**
 * @param {Engine} engine
 * @param {Survey} survey
 */
export async function startKappa(engine, survey) {
  // Changes that come while a solve is under way are served by one more.
  let stale = false;
  const update = async () => {
    stale = true;
    if (canvas.ariaBusy === "true") return;
    canvas.ariaBusy = "true";
    while (stale) {
      stale = false;
      await solve(engine, survey).catch((error) => (status.textContent = `Failed: ${cause(error)}.`));
    }
    canvas.ariaBusy = "false";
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
 */
async function solve(engine, survey) {
  const [slid, degrees] = ["smoothing", "turn"].map((id) => find(id, HTMLInputElement).valueAsNumber);
  const kappa =
    slid === 0 ? 0 : Number((10 ** (LEAST_POWER + ((MOST_POWER - LEAST_POWER) * slid) / 100)).toPrecision(2));
  const [onGpu, scaled] = [backend.value === "gpu", find("query", HTMLSelectElement).value === "scale"];
  const angle = (degrees * Math.PI) / 180;
  find("kappa-value", HTMLElement).textContent = kappa === 0 ? "0, sharp" : String(kappa);
  find("turn-value", HTMLElement).textContent = `${degrees}°`;

  const slow = setTimeout(() => (status.textContent = onGpu ? "Compiling and solving…" : "Solving…"), 400);
  const asked = feel(engine, [place, ...view.grid()], { onGpu, angle, kappa, scaled });
  const { contacts, milliseconds } = await asked.finally(() => clearTimeout(slow));
  view.draw(contacts, angle);
  const [[own], solved] = [contacts, contacts.filter((contact) => contact.solved).length];
  find("separation", HTMLElement).textContent =
    `${scaled ? "Scale factor" : "Distance"}: ${own.solved ? own.separation.toFixed(3) : "not solved"}`;
  const where = onGpu ? gpuName(survey) : survey.cpu;
  status.textContent = `${whole(solved)} of ${whole(contacts.length)} solved in ${whole(milliseconds)} ms, on ${where}.`;
}
