// Has Chrome's WGSL compiler check every .wgsl file in a folder, with no GPU, but those that no browser gets.
// Usage: node check-wgsl.mjs FOLDER, from a place where the npm package `webgpu` is installed.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { create } from "webgpu";

const folder = process.argv[2];
const gpu = create(["backend=null"]);
const device = await (await gpu.requestAdapter()).requestDevice({ requiredFeatures: ["subgroups"] });
const names = readdirSync(folder).filter((name) => /(?<!-native)\.wgsl$/.test(name));

let refused = 0;
for (const name of names) {
  const text = readFileSync(join(folder, name), "utf8");
  // Chrome wants these two lines, and naga refuses the first.
  const code = (text.includes("subgroupAny(") ? "enable subgroups; diagnostic(off, subgroup_uniformity);\n" : "") + text;
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code });
  for (const [, entryPoint] of code.matchAll(/@compute[^{]*?\bfn (\w+)/g)) {
    device.createComputePipeline({ layout: "auto", compute: { module, entryPoint } });
  }
  const error = await device.popErrorScope();
  if (error) {
    refused += 1;
    console.error(`${name}: ${error.message}`);
  }
}
console.log(`Chrome's compiler accepts ${names.length - refused} of ${names.length} shaders`);
process.exit(refused > 0 || names.length === 0 ? 1 : 0);
