// Every workload, in every layout that fits, on SwiftShader against the CPU. Nearly all of the time goes on compiling
// shaders, and those of the gradients would double it: they are compared only if WGQP_WEB_GRADIENTS is set.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { AGREEMENT, SWIFTSHADER, call, visit } from "./browser.js";

/** Several workgroups, of which the last is part empty. */
const COUNT = 250;
/** @type {Record<string, string[]>} The workloads that are too large for each layout, with subgroups of 4 lanes. */
const UNFIT = { thread: ["robot", "dense16", "dense32"], team: ["robot", "dense32"], workgroup: [] };
const backward = Boolean(process.env.WGQP_WEB_GRADIENTS);

describe("every workload agrees with the CPU", { concurrency: 2 }, () => {
  for (const [layout, unfit] of Object.entries(UNFIT)) {
    test(`in the ${layout} layout`, (t) =>
      visit({ flags: SWIFTSHADER }, async (page) => {
        const { workloads } = await call(page, "survey");
        assert.ok(workloads.length > unfit.length);
        for (const { name } of workloads) {
          const found = await call(page, "compare", { workload: name, layout, count: COUNT, backward });
          const told = `${name}: ${JSON.stringify(found)}`;
          t.diagnostic(told);
          assert.equal("unfit" in found, unfit.includes(name), told);
          if ("unfit" in found) continue;
          assert.deepEqual([found.layout, found.solved], [layout, COUNT], told);
          assert.match(found.adapter, /swiftshader/i);
          const { x, gradient } = found.agreement ?? assert.fail(told);
          assert.ok(x.compared === COUNT && x.worst <= AGREEMENT.x, told);
          if (backward) assert.ok(gradient.compared === COUNT && gradient.worst <= AGREEMENT.gradient, told);
        }
      }));
  }
});
