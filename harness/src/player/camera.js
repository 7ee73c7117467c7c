// One orthographic camera for every panel, which turns about the sequence's up axis.

import { index } from "./frames.js";
/** @import { Vector } from "./frames.js" */

/** A followed mesh is centred on the mean of this many frames each way, so that it gains no jitter. */
const SMOOTHING = 8;

/**
 * @param {Vector} a
 * @param {Vector} b
 * @returns {number}
 */
export function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/**
 * @param {Vector} a
 * @param {Vector} b
 * @returns {Vector}
 */
function cross(a, b) {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/**
 * @param {...[number, Vector]} terms
 * @returns {Vector} The sum of each vector times its weight.
 */
function blend(...terms) {
  const along = (/** @type {number} */ axis) =>
    terms.reduce((sum, [weight, vector]) => sum + weight * vector[axis], 0);
  return [along(0), along(1), along(2)];
}

const boxes = index.frames.flatMap(({ box }) => (box ? [box] : []));

/** @returns {[Vector, Vector]} The centre and the sides of the box around all frames. */
function wholeBox() {
  const end = (/** @type {number} */ sign) => {
    const corners = boxes.map(([centre, sides]) => blend([sign, centre], [0.5, sides]));
    const farthest = corners.reduce(
      (all, corner) => [
        Math.max(all[0], corner[0]),
        Math.max(all[1], corner[1]),
        Math.max(all[2], corner[2]),
      ],
      corners[0] ?? blend([sign, index.grid.origin]),
    );
    return blend([sign, farthest]);
  };
  const [low, high] = [end(-1), end(1)];
  return [blend([0.5, low], [0.5, high]), blend([-1, low], [1, high])];
}

const [wholeCentre, wholeSides] = wholeBox();

/** @type {Vector} */
const largestSides = boxes.reduce(
  (all, [, sides]) => [
    Math.max(all[0], sides[0]),
    Math.max(all[1], sides[1]),
    Math.max(all[2], sides[2]),
  ],
  /** @type {Vector} */ ([0, 0, 0]),
);

export class Camera {
  /** Whether it keeps a mesh that travels in the middle. */
  follows = Math.hypot(...wholeSides) > 1.5 * Math.hypot(...largestSides);
  yaw = 0;
  pitch = 0;
  zoom = 1;
  /** @type {Vector} */
  pan = [0, 0, 0];
  /** The width and height that fill a panel before zooming. */
  extent = [1, 1];
  /** How far in front of its target and behind it things are drawn. */
  depth = 2 * Math.hypot(...wholeSides) || 1;

  constructor() {
    this.reset();
  }

  reset() {
    this.yaw = 0;
    this.pitch = Math.asin(-dot(index.away, index.up));
    this.zoom = 1;
    this.pan = [0, 0, 0];
    const sides = this.follows ? largestSides : wholeSides;
    const across = (/** @type {Vector} */ axis) =>
      axis.reduce((sum, share, side) => sum + Math.abs(share) * sides[side], 0) || this.depth;
    this.extent = this.axes().slice(0, 2).map(across);
  }

  /** @returns {[Vector, Vector, Vector]} Right, up, and toward the viewer. */
  axes() {
    const level = blend([-1, index.away], [dot(index.away, index.up), index.up]);
    const start = blend([1 / Math.hypot(...level), level]);
    const front = blend([Math.cos(this.yaw), start], [Math.sin(this.yaw), cross(index.up, start)]);
    const toward = blend([Math.cos(this.pitch), front], [Math.sin(this.pitch), index.up]);
    const right = cross(index.up, front);
    return [right, cross(toward, right), toward];
  }

  /**
   * @param {number} frame
   * @returns {Vector} The point in the middle of each panel, from the grid's origin.
   */
  target(frame) {
    const place = frame - index.start;
    const near = index.frames.slice(Math.max(0, place - SMOOTHING), place + SMOOTHING + 1);
    const centres = this.follows ? near.flatMap(({ box }) => (box ? [box[0]] : [])) : [];
    const share = (/** @type {Vector} */ centre) =>
      /** @type {[number, Vector]} */ ([1 / centres.length, centre]);
    const centre = centres.length > 0 ? blend(...centres.map(share)) : wholeCentre;
    return blend([1, centre], [-1, index.grid.origin], [1, this.pan]);
  }

  /**
   * @param {number} width
   * @param {number} height
   * @returns {number} Pixels a unit, in a panel of this size.
   */
  scale(width, height) {
    return 0.92 * this.zoom * Math.min(width / this.extent[0], height / this.extent[1]);
  }

  /**
   * @param {number} yaw
   * @param {number} pitch
   */
  turn(yaw, pitch) {
    this.yaw += yaw;
    this.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.pitch + pitch));
  }

  /**
   * @param {number} right In the model's units.
   * @param {number} up
   */
  move(right, up) {
    const axes = this.axes();
    this.pan = blend([1, this.pan], [right, axes[0]], [up, axes[1]]);
  }

  /**
   * @param {number} factor
   * @param {number} right From the target to the point that stays in its place.
   * @param {number} up
   */
  magnify(factor, right, up) {
    const zoom = Math.max(0.05, Math.min(1e5, this.zoom * factor));
    const share = 1 - this.zoom / zoom;
    this.zoom = zoom;
    this.move(share * right, share * up);
  }
}
