// Each copy's error over all frames, including those that the page does not hold.

import { significant, trackColour, unitLength } from "./colours.js";
import { element, index } from "./frames.js";

/** In pixels. */
const MARGIN = { left: 56, right: 12, top: 8, bottom: 18 };

const timeline = /** @type {HTMLCanvasElement} */ (element("timeline"));

/**
 * @param {number} metric
 * @returns {number} Of the frames that the page holds, the one with the largest error of any copy.
 */
export function worstFrame(metric) {
  let [worst, largest] = [index.start, -1];
  for (let frame = index.start; frame < index.start + index.frames.length; frame++) {
    const error = Math.max(...index.copies.map(({ errors }) => errors[metric][frame] ?? -1));
    if (error > largest) [worst, largest] = [frame, error];
  }
  return worst;
}

/** @returns {number} */
function pixelsPerFrame() {
  return (timeline.clientWidth - MARGIN.left - MARGIN.right) / index.frameCount;
}

/** @param {(frame: number) => void} seek Is told of each frame that is clicked or dragged over. */
export function watchTimeline(seek) {
  timeline.onpointerdown = timeline.onpointermove = (event) => {
    if (event.buttons) seek(Math.floor((event.offsetX - MARGIN.left) / pixelsPerFrame()));
  };
}

/**
 * @param {number} metric
 * @param {number} current
 */
export function drawTimeline(metric, current) {
  const pen = timeline.getContext("2d");
  const { clientWidth, clientHeight } = timeline;
  if (!pen || clientWidth === 0) return;
  timeline.width = clientWidth * devicePixelRatio;
  timeline.height = clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const lines = index.copies.map(({ errors }) => errors[metric]);
  const top =
    lines.flat().reduce((/** @type {number} */ all, error) => Math.max(all, error ?? 0), 0) ||
    unitLength;
  const height = clientHeight - MARGIN.top - MARGIN.bottom;
  const x = (/** @type {number} */ frame) => MARGIN.left + (frame + 0.5) * pixelsPerFrame();
  const y = (/** @type {number} */ error) => MARGIN.top + height * (1 - error / top);

  pen.fillStyle = "#f1f4f8";
  pen.fillRect(x(index.start - 0.5), MARGIN.top, index.frames.length * pixelsPerFrame(), height);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.textAlign = "right";
  for (const error of [0, top / 2, top]) {
    pen.fillStyle = "#ddd";
    pen.fillRect(x(-0.5), y(error), index.frameCount * pixelsPerFrame(), 1);
    pen.fillStyle = "#555";
    pen.fillText(significant(error / unitLength, 2), MARGIN.left - 6, y(error));
  }
  pen.textAlign = "center";
  const decade = 10 ** Math.max(0, Math.floor(Math.log10(60 / pixelsPerFrame())));
  const stride =
    decade * ([1, 2, 5].find((factor) => factor * decade * pixelsPerFrame() >= 60) ?? 10);
  for (
    let frame = (stride - (index.firstNumber % stride)) % stride;
    frame < index.frameCount;
    frame += stride
  ) {
    pen.fillText(String(index.firstNumber + frame), x(frame), clientHeight - 7);
  }
  pen.fillStyle = "#1c1c1c";
  pen.fillRect(x(current) - 0.5, MARGIN.top, 1, height);

  pen.lineWidth = 1.5;
  lines.forEach((errors, copy) => {
    pen.strokeStyle = pen.fillStyle = trackColour(copy);
    pen.beginPath();
    errors.forEach((error, frame) => {
      if (error !== null) pen[errors[frame - 1] === null ? "moveTo" : "lineTo"](x(frame), y(error));
    });
    pen.stroke();
    const now = errors[current];
    if (typeof now === "number") pen.fillRect(x(current) - 3, y(now) - 3, 6, 6);
  });
}
