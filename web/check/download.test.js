import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { DIST } from "./browser.js";

test("the compressed download is under 2 MB", (t) => {
  const names = readdirSync(DIST).filter((name) => !name.endsWith(".d.ts"));
  assert.ok(names.includes("index.html") && names.includes("wgqp_bg.wasm"));
  const bytes = names.reduce((sum, name) => sum + gzipSync(readFileSync(join(DIST, name))).length, 0);
  t.diagnostic(`${bytes} bytes with gzip`);
  assert.ok(bytes < 2e6, `${bytes} bytes`);
});
