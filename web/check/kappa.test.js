// See kappa: its controls, and the normals that it draws.

/** @import { Page } from "playwright-core" */
/** @import { Contact, Point } from "../site/shapes.js" */

import assert from "node:assert/strict";
import { test } from "node:test";
import { NO_ADAPTER, SWIFTSHADER, visit } from "./browser.js";

/** @param {Page} page Waits for the field, which must be solved whole. Gives the picture and the words beside it. */
async function settled(page) {
  await page.waitForSelector("#scene[aria-busy=false]");
  const status = await page.innerText("#kappa-status");
  assert.match(status, /^(\d,\d{3}) of \1 solved/);
  const picture = await page
    .locator("#scene")
    .evaluate((/** @type {HTMLCanvasElement} */ canvas) => canvas.toDataURL());
  return { status, picture, separation: Number((await page.innerText("#separation")).split(": ")[1]) };
}

/**
 * @param {Page} page
 * @param {{ onGpu: boolean, kappa: number, scaled: boolean }} options
 * @returns {Promise<Contact[]>} What the moving shape feels in 360 places round the fixed one.
 */
function ring(page, options, radius = 2.2) {
  return page.evaluate(
    async ({ radius, ...options }) => {
      const [{ Engine }, { feel }] = await Promise.all(["./engine.js", "./shapes.js"].map((file) => import(file)));
      const turns = Array.from({ length: 360 }, (_, degrees) => (degrees * Math.PI) / 180);
      const places = turns.map((turn) => [radius * Math.cos(turn), radius * Math.sin(turn)]);
      const engine = new Engine();
      return (await feel(engine, places, { ...options, angle: 0.2 }).finally(() => engine.close())).contacts;
    },
    { ...options, radius },
  );
}

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

test("at a phone's width and with no adapter, dragging and sliding solve the field again", () => {
  const context = { viewport: { width: 360, height: 740 } };
  return visit({ flags: NO_ADAPTER, context, expected: /No available adapters/ }, async (page) => {
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), context.viewport.width);
    const first = await settled(page);
    assert.deepEqual([await page.inputValue("#query"), await page.inputValue("#smoothing")], ["scale", "0"]);
    await page.hover("#scene");
    await page.mouse.down();
    await page.hover("#scene", { position: { x: 20, y: 20 } });
    await page.mouse.up();
    const dragged = await settled(page);
    assert.ok(dragged.separation > first.separation + 0.5, `${first.separation} to ${dragged.separation}`);
    await page.fill("#smoothing", "80");
    const smoothed = await settled(page);
    assert.ok(smoothed.picture !== dragged.picture, "the picture has not changed");
    assert.equal(smoothed.separation, dragged.separation);

    const largestJump = async (/** @type {number} */ kappa) => {
      const contacts = await ring(page, { onGpu: false, kappa, scaled: true });
      assert.ok(contacts.every(({ solved, normal }) => solved && Math.abs(Math.hypot(...normal) - 1) < 1e-3));
      return Math.max(...contacts.slice(1).map(({ normal }, index) => distance(normal, contacts[index].normal)));
    };
    const [sharp, smooth] = [await largestJump(0), await largestJump(0.1)];
    assert.ok(sharp > 0.3 && smooth < 0.1, `jumps of ${sharp} and ${smooth}`);
  });
});

test("shapes that overlap have normals in the plane, in either query", () =>
  visit({ flags: NO_ADAPTER, expected: /No available adapters/ }, async (page) => {
    for (const [scaled, kappa] of /** @type {const} */ ([
      [true, 0],
      [true, 0.1],
      [false, 0],
      [false, 0.1],
    ])) {
      for (const { solved, separation, normal } of await ring(page, { onGpu: false, kappa, scaled }, 0.2)) {
        assert.ok(solved && separation < Number(scaled) && Math.abs(Math.hypot(...normal) - 1) < 1e-3);
      }
    }
  }));

test("the keyboard moves the shape, and the picture and the sliders say what they are", () =>
  visit({ flags: NO_ADAPTER, expected: /No available adapters/ }, async (page) => {
    const [first, picture] = [await settled(page), page.getByRole("application", { name: "Two shapes" })];
    const outline = () => picture.evaluate((canvas) => getComputedStyle(canvas).outlineStyle);
    assert.equal(await outline(), "none");
    await picture.press("ArrowUp");
    assert.equal(await outline(), "solid");
    assert.ok((await settled(page)).separation > first.separation);
    assert.match(await page.innerText(`#${await picture.getAttribute("aria-describedby")}`), /arrow keys/);
    for (const name of ["Smoothing, κ", "Turn"]) {
      assert.equal(await page.getByRole("slider", { name, exact: true }).count(), 1);
    }
  }));

test("the CPU stands in while the GPU compiles, and a lost device is opened again", () =>
  visit({ flags: SWIFTSHADER, expected: /destroyed|lost/i }, async (page) => {
    const onGpu = () => page.locator("#kappa-status", { hasText: "software adapter" }).waitFor();
    const before = await settled(page);
    await page.selectOption("#backend", "gpu");
    const compiling = page.locator("#gpu-status", { hasText: /^Compiling for \d+ s/ });
    await compiling.waitFor();
    await page.press("#scene", "ArrowUp");
    const meanwhile = await settled(page);
    assert.ok(meanwhile.separation > before.separation && (await compiling.isVisible()));
    assert.match(meanwhile.status, /on CPU/);
    await page.selectOption("#backend", "cpu");
    await page.press("#scene", "ArrowUp");
    assert.ok((await settled(page)).separation > meanwhile.separation);

    await page.selectOption("#backend", "gpu");
    await onGpu();
    const old = page.workers()[1];
    await old.evaluate(`{
      const create = GPUDevice.prototype.createCommandEncoder;
      GPUDevice.prototype.createCommandEncoder = function () { this.destroy(); return create.call(this); };
    }`);
    await Promise.all([old.waitForEvent("close"), page.press("#scene", "ArrowDown")]);
    await page.locator("#kappa-status", { hasText: "on CPU" }).waitFor();
    await onGpu();
    assert.ok(Math.abs((await settled(page)).separation - meanwhile.separation) < 2e-3);
  }));

test("SwiftShader's smoothed normals are the CPU's", (t) =>
  visit({ flags: SWIFTSHADER }, async (page) => {
    const options = { kappa: 0.01, scaled: true };
    const found = await ring(page, { ...options, onGpu: true });
    const reference = await ring(page, { ...options, onGpu: false });
    assert.ok([...found, ...reference].every(({ solved }) => solved));
    const gaps = found.flatMap(({ normal, separation }, index) => [
      distance(normal, reference[index].normal),
      Math.abs(separation - reference[index].separation),
    ]);
    t.diagnostic(`they differ by ${Math.max(...gaps)}`);
    assert.ok(Math.max(...gaps) < 1e-3);
  }));
