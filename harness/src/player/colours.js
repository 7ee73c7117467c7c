// The one scale on which every copy and frame is coloured, and how errors are written.

import { element, index } from "./frames.js";

/** The scale is logarithmic, and its lower end is its top over ten to this power. */
export const DECADES = 2;

const TRACK_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255"];

/** Errors are shown in percent of this. */
export const unitLength = (index.diagonal || 1) / 100;

/**
 * @param {number} copy Counted from 0.
 * @returns {string}
 */
export function trackColour(copy) {
  return TRACK_COLOURS[copy % TRACK_COLOURS.length];
}

/**
 * @param {number} value
 * @param {number} digits
 * @returns {string}
 */
export function significant(value, digits) {
  return String(Number(value.toPrecision(digits)));
}

/**
 * @param {number} length In the model's units.
 * @returns {string}
 */
export function inPercent(length) {
  return `${significant(length / unitLength, 3)} %`;
}

/** @returns {number} A round top of the scale, in percent, that few vertices exceed. */
export function usualTop() {
  const high = Math.max(index.highDistance, index.grid.step) / unitLength;
  const decade = 10 ** Math.floor(Math.log10(high));
  return Number(
    significant(decade * ([1, 2, 3, 5].find((factor) => factor * decade >= high) ?? 10), 1),
  );
}

/** @returns {Uint8ClampedArray<ArrayBuffer>} The scale's colours from low to high, as RGBA. */
export function colourBytes() {
  return new Uint8ClampedArray(index.colours.flatMap((colour) => [...colour, 255]));
}

/** @param {number} top In percent. */
export function drawColourBar(top) {
  const bar = element("bar").querySelector("canvas");
  bar?.getContext("2d")?.putImageData(new ImageData(colourBytes(), index.colours.length), 0, 0);
  const marks = Array.from({ length: DECADES + 1 }, (_, decade) => {
    const mark = document.createElement("span");
    mark.textContent = significant(top * 10 ** (decade - DECADES), 3);
    return mark;
  });
  element("marks").replaceChildren(...marks);
}
