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
function ring(page, options) {
  return page.evaluate(async (options) => {
    const [{ Engine }, { feel }] = await Promise.all(["./engine.js", "./shapes.js"].map((file) => import(file)));
    const turns = Array.from({ length: 360 }, (_, degrees) => (degrees * Math.PI) / 180);
    const places = turns.map((turn) => [2.2 * Math.cos(turn), 2.2 * Math.sin(turn)]);
    const engine = new Engine();
    return (await feel(engine, places, { ...options, angle: 0.2 }).finally(() => engine.close())).contacts;
  }, options);
}

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

test("at a phone's width and with no adapter, dragging and sliding solve the field again", () => {
  const context = { viewport: { width: 360, height: 740 } };
  return visit({ flags: NO_ADAPTER, context, expected: /No available adapters/ }, async (page) => {
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), context.viewport.width);
    const first = await settled(page);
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
