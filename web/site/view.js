// Draws "See kappa". The fixed shape's origin is in the middle of the canvas, and y points up.

/** @import { Contact, Point } from "./shapes.js" */

import { FIXED, exit, posed } from "./shapes.js";

/** About how many normals the field has. */
const STROKES = 2500;
/** The length of the canvas's shorter side, in the shapes' units. */
const SPAN = 5.2;
/** Strokes are drawn in this many colours, one path to each. */
const HUES = 90;

export class View {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  }

  /** Pixels to a unit; half the width and the height, in units; and the distance between strokes. */
  get frame() {
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight].map((side) => Math.max(side, 1));
    const scale = Math.min(width, height) / SPAN;
    return {
      scale,
      half: [width / scale / 2, height / scale / 2],
      pitch: Math.sqrt((width * height) / STROKES) / scale,
    };
  }

  /** @returns {Point[]} The places of the field's strokes. */
  grid() {
    const { half, pitch } = this.frame;
    const [across, up] = half.map((reach) => {
      const count = Math.floor((2 * reach) / pitch);
      return Array.from({ length: count }, (_, index) => (index - (count - 1) / 2) * pitch);
    });
    return up.flatMap((y) => across.map((x) => /** @type {Point} */ ([x, y])));
  }

  /**
   * @param {PointerEvent} event
   * @returns {Point}
   */
  locate({ offsetX, offsetY }) {
    const { scale, half } = this.frame;
    return [offsetX / scale - half[0], half[1] - offsetY / scale];
  }

  /**
   * @param {Point} place
   * @returns {Point} The nearest place in view.
   */
  confine([x, y]) {
    const [right, top] = this.frame.half;
    return [Math.min(Math.max(x, -right), right), Math.min(Math.max(y, -top), top)];
  }

  /**
   * @param {Contact[]} contacts The moving shape's own, and then the field's.
   * @param {number} angle
   */
  draw([own, ...field], angle) {
    const { canvas, pen } = this;
    const [{ scale, pitch }, moving] = [this.frame, posed(own.place, angle)];
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    pen.setTransform(scale * devicePixelRatio, 0, 0, -scale * devicePixelRatio, canvas.width / 2, canvas.height / 2);
    pen.lineCap = pen.lineJoin = "round";
    this.#field(field, pitch);
    this.#shape(FIXED, "#39414f99", "#aab3c5");
    this.#shape(moving, "#d55e00b3", "#ffc9a0");
    if (own.solved) this.#contact(own, moving);
  }

  /**
   * A stroke along each normal, coloured by its direction.
   * @param {Contact[]} field
   * @param {number} pitch
   */
  #field(field, pitch) {
    const paths = Array.from({ length: HUES }, () => new Path2D());
    for (const {
      place: [x, y],
      normal,
      solved,
    } of field) {
      if (!solved || Math.hypot(...normal) === 0) continue;
      const [dx, dy] = normal.map((part) => 0.36 * pitch * part);
      const path = paths[Math.round((Math.atan2(dy, dx) / (2 * Math.PI) + 1) * HUES) % HUES];
      path.moveTo(x - dx, y - dy);
      path.lineTo(x + dx, y + dy);
    }
    this.pen.lineWidth = 0.17 * pitch;
    for (const [index, path] of paths.entries()) {
      this.pen.strokeStyle = `oklch(0.72 0.14 ${(360 * index) / HUES})`;
      this.pen.stroke(path);
    }
  }

  /**
   * @param {Point[]} corners
   * @param {string} fill
   * @param {string} outline
   */
  #shape(corners, fill, outline) {
    const path = new Path2D(`M${corners.join("L")}Z`);
    Object.assign(this.pen, { fillStyle: fill, strokeStyle: outline, lineWidth: 0.02 });
    this.pen.fill(path);
    this.pen.stroke(path);
  }

  /**
   * Rings on the exact points; and dots, joined by a line, where the normal's line of action meets each shape.
   * @param {Contact} contact
   * @param {Point[]} moving
   */
  #contact({ place: [x, y], normal: [nx, ny], lever, points }, moving) {
    /** @type {(centre: Point, radius: number) => Path2D} */
    const disc = ([a, b], radius) => {
      const path = new Path2D();
      path.arc(a, b, radius, 0, 2 * Math.PI);
      return path;
    };
    Object.assign(this.pen, { fillStyle: "#fff", strokeStyle: "#fff", lineWidth: 0.02 });
    for (const point of points) this.pen.stroke(disc(point, 0.1));
    /** @type {Point} */
    const through = [x + lever * ny, y - lever * nx];
    const [start, end] = [exit(FIXED, through, [nx, ny]), exit(moving, through, [-nx, -ny])];
    for (const point of [start, end]) if (point) this.pen.fill(disc(point, 0.055));
    this.pen.lineWidth = 0.035;
    if (start && end) this.pen.stroke(new Path2D(`M${start}L${end}`));
  }
}
