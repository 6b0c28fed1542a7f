// Serves web/dist on this machine, and opens it in headless Chromium.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { once } from "node:events";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

/** @import { BrowserContextOptions, Page } from "playwright-core" */
/** @typedef {typeof import("../site/worker.js").calls} Calls */

export const DIST = fileURLToPath(new URL("../dist", import.meta.url));

/** @type {Record<string, string>} */
const TYPES = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};
const OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  "--no-first-run",
];

/** WebGPU on SwiftShader, Chromium's software adapter. It compiles so slowly that the watchdog would end it. */
export const SWIFTSHADER = [
  "--enable-unsafe-webgpu",
  "--use-webgpu-adapter=swiftshader",
  "--enable-features=Vulkan",
  "--use-vulkan=swiftshader",
  "--use-angle=swiftshader",
  "--disable-gpu-watchdog",
];
/** WebGPU with no adapter to offer. */
export const NO_ADAPTER = ["--disable-gpu"];

/** The largest relative differences from the CPU that count as agreeing. */
export const AGREEMENT = { x: 1e-3, gradient: 1e-2 };

function executable() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  return (
    process.env.WGQP_CHROMIUM ?? onPath.find(existsSync) ?? assert.fail("no chromium on PATH, and no WGQP_CHROMIUM")
  );
}

async function serve() {
  const server = createServer(async ({ url }, response) => {
    const name = url === "/" ? "index.html" : (url?.match(/^\/(\w+\.\w+)$/)?.[1] ?? "");
    const body = await readFile(join(DIST, name)).catch(() => null);
    response.writeHead(body ? 200 : 404, { "content-type": TYPES[extname(name)] ?? "text/plain" }).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

/**
 * Runs `work` on the page once it is ready. Fails if the page or a worker puts an error or a warning in the console.
 * @param {{ flags: string[], context?: BrowserContextOptions, host?: string, expected?: RegExp }} options `host` is another
 *   name for this machine, and `expected` matches the messages to let pass.
 * @param {(page: Page) => Promise<void>} work
 */
export async function visit({ flags, context, host = "127.0.0.1", expected }, work) {
  const browser = await chromium.launch({
    executablePath: executable(),
    args: [...OFFLINE, ...flags, `--host-resolver-rules=MAP ${host} 127.0.0.1`, "--no-proxy-server"],
    chromiumSandbox: process.getuid?.() !== 0,
  });
  const server = await serve();
  try {
    const page = await browser.newPage(context);
    /** @type {string[]} */
    const complaints = [];
    page.on("console", (message) => ["error", "warning"].includes(message.type()) && complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.message));
    page.setDefaultTimeout(20 * 60_000);
    const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
    try {
      await page.goto(`http://${host}:${port}/`);
      await page.waitForSelector("#smoothing:enabled", { timeout: 120_000 });
      await work(page);
    } finally {
      assert.deepEqual(
        complaints.filter((text) => !expected?.test(text)),
        [],
        "the console has complaints",
      );
    }
  } finally {
    await browser.close();
    server.close();
  }
}

/**
 * Runs one of the worker's calls, in a worker of its own.
 * @template {keyof Calls} Name
 * @param {Page} page
 * @param {Name} name
 * @param {Parameters<Calls[Name]>[0]} [options]
 * @returns {Promise<Awaited<ReturnType<Calls[Name]>>>}
 */
export function call(page, name, options) {
  const asked = /** @type {[string, string, unknown]} */ (["./engine.js", name, options]);
  return page.evaluate(async ([file, name, options]) => {
    const engine = new (await import(file)).Engine();
    return engine.call(name, options).finally(() => engine.close());
  }, asked);
}
