// The page's side of a worker.

/** @typedef {typeof import("./worker.js").calls} Calls */

/** @type {Promise<WebAssembly.Module> | undefined} Compiled once, for all workers. */
let compiled;

export class Engine {
  #worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  /** @type {(error: Error) => void} Fails the call that is under way. */
  #fail = () => {};

  constructor() {
    this.#worker.onerror = (event) => this.#fail(new Error(event.message ?? "a worker could not start"));
  }

  /**
   * Runs one of worker.js's calls. The one before must have ended.
   * @template {keyof Calls} Name
   * @param {Name} name
   * @param {Parameters<Calls[Name]>[0]} [options]
   * @param {(news: import("./types.js").News) => void} [hear] Hears what the call tells as it goes.
   * @returns {Promise<Awaited<ReturnType<Calls[Name]>>>}
   */
  call(name, options, hear) {
    return new Promise((resolve, reject) => {
      this.#fail = reject;
      this.#worker.onmessage = ({ data }) => {
        if ("news" in data) hear?.(data.news);
        else if ("error" in data) reject(new Error(data.error));
        else resolve(data.result);
      };
      compiled ??= WebAssembly.compileStreaming(fetch(new URL("wgqp_bg.wasm", import.meta.url)));
      compiled.then((module) => this.#worker.postMessage({ module, name, options }), reject);
    });
  }

  /** Ends the worker at once, which frees its memory and its device. A call under way fails with an `AbortError`. */
  close() {
    this.#worker.terminate();
    this.#worker.onmessage = null;
    this.#fail(new DOMException("stopped", "AbortError"));
  }
}
