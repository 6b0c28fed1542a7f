// The two shapes of "See kappa", and the answers that come back about them.

/** @typedef {[number, number]} Point */

/**
 * What the moving shape feels in one place.
 * @typedef {object} Contact
 * @property {Point} place
 * @property {boolean} solved
 * @property {number} separation
 * @property {Point[]} points The exact one on each shape.
 * @property {Point} normal Zero where there is none.
 * @property {number} lever How far the normal's line of action passes to the right of the place.
 */

// prettier-ignore
/** @type {Point[]} Anticlockwise. */
export const FIXED = [[-1.1, -0.7], [0.9, -0.7], [1.25, 0.25], [0.6, 0.7], [-0.9, 0.7]];
// prettier-ignore
/** @type {Point[]} */
export const MOVING = [[-0.6, -0.3], [0.6, -0.3], [-0.05, 0.6]];

/**
 * The moving shape's corners.
 * @param {Point} place
 * @param {number} angle
 * @returns {Point[]}
 */
export function posed([x, y], angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return MOVING.map(([a, b]) => [x + cos * a - sin * b, y + sin * a + cos * b]);
}

/**
 * Solves a problem for each of the moving shape's places.
 * @param {import("./engine.js").Engine} engine
 * @param {Point[]} places
 * @param {{ onGpu: boolean, angle: number, kappa: number, scaled: boolean }} options
 * @param {(news: import("./types.js").News) => void} [hear]
 * @returns {Promise<{ contacts: Contact[], milliseconds: number }>}
 */
export async function feel(engine, places, options, hear) {
  const [fixed, moving, flat] = [FIXED, MOVING, places].map((points) => new Float32Array(points.flat()));
  const { records, milliseconds } = await engine.call("query", { ...options, fixed, moving, places: flat }, hear);
  /** @type {Contact[]} In the order of `record`, in web/src/scene.rs. */
  const contacts = places.map((place, index) => {
    const [solved, separation, ax, ay, bx, by, nx, ny, lever] = records.subarray(9 * index);
    return {
      place,
      solved: solved === 1,
      separation,
      points: [
        [ax, ay],
        [bx, by],
      ],
      normal: [nx, ny],
      lever,
    };
  });
  return { contacts, milliseconds };
}

/**
 * Where the line through `from` along `direction` leaves a convex shape, unless it misses.
 * @param {Point[]} corners Anticlockwise.
 * @param {Point} from
 * @param {Point} direction
 * @returns {Point | null}
 */
export function exit(corners, [x, y], [dx, dy]) {
  // A line that grazes a corner counts as meeting it.
  const GRAZE = 1e-3;
  /** @param {Point} corner */
  const toTheLeft = ([a, b]) => dx * (b - y) - dy * (a - x);
  for (const [index, start] of corners.entries()) {
    const end = corners[(index + 1) % corners.length];
    const [before, after] = [start, end].map(toTheLeft);
    if (before < after && before <= GRAZE && after >= -GRAZE) {
      const share = Math.min(Math.max(before / (before - after), 0), 1);
      return [start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])];
    }
  }
  return null;
}
