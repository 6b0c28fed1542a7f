// The race, through the page's own controls and the figures that it copies.

/** @import { Page } from "playwright-core" */

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { verdict } from "../site/words.js";
import { AGREEMENT, DIST, NO_ADAPTER, SWIFTSHADER, visit } from "./browser.js";

const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };

/**
 * @param {Page} page
 * @param {string} workload Is raced alone, in batches of up to 100.
 */
async function race(page, workload) {
  for (const box of await page.locator("#workloads input").all()) {
    await box.setChecked((await box.getAttribute("value")) === workload);
  }
  await page.selectOption("#largest", "100");
  await page.selectOption("#budget", "Infinity");
  await press(page);
  assert.match(await ended(page), /^Finished/);
}

/** @param {Page} page Presses Start or Stop, late enough not to be part of a double click. */
async function press(page) {
  await page.waitForTimeout(700);
  await page.click("#start");
}

/** @param {Page} page */
async function ended(page) {
  await page.getByRole("button", { name: "Race again" }).waitFor();
  return page.innerText("#race-status");
}

/** @param {Page} page */
async function copied(page) {
  await page.click("#copy");
  await page.getByRole("button", { name: "Copied" }).waitFor();
  return page.evaluate(() => navigator.clipboard.readText());
}

/**
 * @param {string} text
 * @returns {string[][][]} The cells of each table, without its head.
 */
function tables(text) {
  const blocks = text.split("\n\n").filter((block) => block.startsWith("|"));
  return blocks.map((block) =>
    block
      .trim()
      .split("\n")
      .slice(2)
      .map((row) => row.slice(2, -2).split(" | ")),
  );
}

/**
 * @param {string[][]} runs
 * @param {string[]} series Each must have solved all of every batch.
 */
function assertSolved(runs, series) {
  const expected = series.flatMap((name) => ["1", "10", "100"].map((count) => [name, count, "100%"]));
  const found = runs.map((cells) => cells.slice(1, 4));
  assert.deepEqual(found, expected);
}

test("a race in every layout is solved, plotted and labelled as software, and its gradients agree", (t) =>
  visit({ flags: SWIFTSHADER, context: CLIPBOARD }, async (page) => {
    assert.match(await page.innerText("#gpu"), /swiftshader \(software adapter\)/i);
    assert.match(await page.innerText("#notice"), /in software/);
    await page.selectOption("#layout", "every");
    await race(page, "collision");
    const text = await copied(page);
    t.diagnostic(text);
    const [runs, agreements] = tables(text);
    assertSolved(runs, ["CPU", "software thread", "software workgroup", "software team"]);
    assert.equal(await page.locator("#panels circle").count(), runs.length);
    assert.equal(agreements.length, 3);
    const lead = /^The (CPU|software adapter) won: [\d.]+ times as fast on collision in batches of 100\.$/;
    assert.match(await page.innerText("#verdict"), lead);
    for (const [, , answers, x, gradients, gradient] of agreements) {
      assert.deepEqual([answers, gradients], ["100", "100"]);
      assert.ok(Number(x) <= AGREEMENT.x && Number(gradient) <= AGREEMENT.gradient, text);
    }
  }));

test("with no adapter, the page says so and races on the CPU, again after a stop", () =>
  visit({ flags: NO_ADAPTER, context: CLIPBOARD, expected: /No available adapters/ }, async (page) => {
    assert.equal(await page.innerText("#notice"), "This browser offers no WebGPU, so everything here runs on the CPU.");
    assert.equal(await page.innerText("#gpu"), "none");
    await press(page);
    await page.waitForSelector("#panels circle");
    await page.waitForTimeout(700);
    await page.getByRole("button", { name: "Stop" }).dblclick({ delay: 80 });
    assert.equal(await ended(page), "Stopped.");
    const dots = await page.locator("#panels circle").count();
    assert.ok(dots > 0);

    // The figures stay, and are old for as long as the settings are not theirs.
    for (const [budget, isOld] of /** @type {const} */ ([
      ["20", true],
      ["60", false],
      ["20", true],
    ])) {
      await page.selectOption("#budget", budget);
      assert.deepEqual([await page.isVisible("#stale"), await page.locator("#panels circle").count()], [isOld, dots]);
    }
    await race(page, "robot");
    assert.ok(await page.isHidden("#stale"));
    assert.match(await page.innerText("#verdict"), /^With no GPU to race, the CPU solved up to [\d,]+ robot problems/);
    const text = await copied(page);
    assert.match(text, /SIMD128, 1 thread/);
    assertSolved(tables(text)[0], ["CPU"]);
  }));

test("without HTTPS there is neither WebGPU nor a clipboard, so the CPU's figures are saved as a file", () =>
  visit({ flags: SWIFTSHADER, host: "page.test" }, async (page) => {
    assert.match(await page.innerText("#notice"), /no WebGPU.*HTTPS/);
    await race(page, "dense16");
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#copy")]);
    assertSolved(tables(await readFile(await download.path(), "utf8"))[0], ["CPU"]);
  }));

test("each workload stops at its own largest batch, without complaint", () =>
  visit({ flags: NO_ADAPTER, context: CLIPBOARD, expected: /No available adapters/ }, async (page) => {
    for (const name of ["collision", "elastic", "dense16", "dense32"])
      await page.getByLabel(name, { exact: true }).uncheck();
    await page.selectOption("#budget", "Infinity");
    await press(page);
    assert.match(await ended(page), /^Finished/);
    const text = await copied(page);
    const largest = Object.fromEntries(tables(text)[0].map(([workload, , count]) => [workload, count]));
    assert.deepEqual(largest, { contact: "100,000", robot: "1,000" });
    assert.doesNotMatch(text + (await page.innerText("#panels")), /too many|stopped/);
  }));

test("compiling shows its time, and a race that is still at it is cut off at its limit", () =>
  visit({ flags: SWIFTSHADER }, async (page) => {
    await page
      .locator("#budget")
      .evaluate((/** @type {HTMLSelectElement} */ budget) => budget.add(new Option("", "8")));
    await page.selectOption("#budget", "8");
    for (const box of await page.locator("#workloads input:not([value=robot])").all()) await box.uncheck();
    await page.selectOption("#largest", "100");
    // This compiler never finishes, whatever the machine.
    await page.route("**/worker.js", async (route) => {
      const stall = "GPUDevice.prototype.createComputePipelineAsync = () => new Promise(() => {});";
      await route.fulfill({ contentType: "text/javascript", body: stall + (await readFile(join(DIST, "worker.js"))) });
    });
    await press(page);
    await page.locator(".progress", { hasText: /compiling robot on the software adapter… \d s/ }).waitFor();
    assert.match(await ended(page), /^Ran out of its 8 s while compiling robot/);
    assert.match(await page.innerText("#verdict"), /^The software adapter was not timed/);
  }));

test("the first screen says what the page is, at a desktop's width and a phone's", async () => {
  for (const viewport of [
    { width: 1280, height: 720 },
    { width: 360, height: 740 },
  ]) {
    await visit({ flags: NO_ADAPTER, context: { viewport }, expected: /No available adapters/ }, async (page) => {
      for (const words of ["A simulator solves", "see how it smooths", "The button times", "Start the race"]) {
        const box = await page.getByText(words).boundingBox();
        assert.ok(box && box.y + box.height < viewport.height, words);
      }
      assert.equal(await page.getByText("see how it smooths").getAttribute("href"), "#kappa");
      for (const figure of await page.locator("#panels figure").all()) {
        assert.match(String(await figure.textContent()), /rows[A-Z].+\..*problems in a batch.*problems a second/);
      }
      assert.equal(await page.locator("#panels figure").count(), 6);
    });
  }
});

test("the verdict judges each workload at the largest batch that both sides ran", () => {
  /** @type {(workload: string, ...rates: number[][]) => any} */
  const panel = (workload, ...rates) => ({
    workload,
    series: rates.map((own) => ({ runs: own.map((rate, at) => ({ count: 10 ** at, forward_per_second: rate })) })),
  });
  const survey = /** @type {any} */ ({ gpu: { software: false } });
  const panels = [panel("a", [9, 10], [1, 25, 900]), panel("b", [8, 8, 8], [1, 2]), panel("c", [5], [])];
  assert.equal(
    verdict(survey, [...panels, panel("d", [4], [1], [6])]),
    "The GPU won 2 of the 3 workloads that both ran, and was 2.5 times as fast on a in batches of 10.",
  );
  assert.equal(verdict(survey, panels.slice(1)), "The CPU won: 4.0 times as fast on b in batches of 10.");
  assert.equal(verdict(survey, [panel("a")]), "Nothing was timed.");
});
