// Finding, making and updating elements.

/**
 * @template {Element} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${kind.name} called ${id}`);
}

/**
 * @param {string} namespace
 * @returns {(tag: string, attributes?: Record<string, string | number>, ...children: (Node | string)[]) => Element}
 */
function maker(namespace) {
  return (tag, attributes = {}, ...children) => {
    const element = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.append(...children);
    return element;
  };
}

export const html = maker("http://www.w3.org/1999/xhtml");
export const svg = maker("http://www.w3.org/2000/svg");

/**
 * Keeps the time since now in an element, from the first second on.
 * @param {HTMLElement} element
 * @param {(seconds: number) => string} words
 * @returns {() => void} Stops it, and empties the element.
 */
export function showElapsed(element, words) {
  const start = performance.now();
  const timer = setInterval(() => (element.textContent = words(Math.round((performance.now() - start) / 1e3))), 1000);
  return () => {
    clearInterval(timer);
    element.textContent = "";
  };
}
