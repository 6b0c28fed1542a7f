// The race, through the page's own controls and the figures that it copies.

/** @import { Page } from "playwright-core" */

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { AGREEMENT, NO_ADAPTER, SWIFTSHADER, visit } from "./browser.js";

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
  await page.click("#start");
  assert.match(await page.locator("#race-status", { hasText: /^(Finished|Failed)/ }).innerText(), /^Finished/);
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
    for (const [, , answers, x, gradients, gradient] of agreements) {
      assert.deepEqual([answers, gradients], ["100", "100"]);
      assert.ok(Number(x) <= AGREEMENT.x && Number(gradient) <= AGREEMENT.gradient, text);
    }
  }));

test("with no adapter, the page says so and races on the CPU, again after a stop", () =>
  visit({ flags: NO_ADAPTER, context: CLIPBOARD, expected: /No available adapters/ }, async (page) => {
    assert.match(await page.innerText("#notice"), /no WebGPU/);
    assert.equal(await page.innerText("#gpu"), "none");
    await page.click("#start");
    await page.waitForSelector("#panels circle");
    await page.getByRole("button", { name: "Stop" }).click();
    await page.getByText("Stopped.").waitFor();
    await race(page, "robot");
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
