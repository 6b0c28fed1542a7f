// What the library answers where a browser cannot give it what it has elsewhere.

import assert from "node:assert/strict";
import { test } from "node:test";
import { SWIFTSHADER, call, visit } from "./browser.js";

test("a blocking GPU call names its async form, and leaves the solver sound", () =>
  visit({ flags: SWIFTSHADER }, async (page) => {
    const outcomes = await call(page, "probe");
    const names = { request: "request", new: "build", first_solve: "solve", compiled_solve: "solve", query: "query" };
    for (const [key, name] of Object.entries(names)) {
      assert.match(String(outcomes[key]), new RegExp(`cannot block on the GPU, so await \`${name}_async\``));
    }
    assert.deepEqual([outcomes.awaited, outcomes.awaited_again], [true, true]);
    assert.deepEqual([outcomes.cpu_solve, outcomes.cpu_query], [true, "ok"]);
    assert.match(String(outcomes.threads), /invalid `threads`/);
    assert.match(String(outcomes.lost), /was lost/);
  }));
