// The panels: their layout and captions, and what the pointer does on them.

import { Camera, dot } from "./camera.js";
import { inPercent, significant, trackColour } from "./colours.js";
import { displacementsOf, distancesOf, element, index, positionsOf } from "./frames.js";
import { Painter, painted } from "./painter.js";
import { Renderer } from "./renderer.js";
/** @import { Appearance, Mesh } from "./frames.js" */
/** @import { Painted } from "./painter.js" */
/** @import { Look, Model } from "./renderer.js" */

const RADIANS_A_PIXEL = 0.008;

/** In pixels: the room above each panel, and how far edges stand out so that their faces do not hide them. */
const CAPTION_HEIGHT = 44;
const EDGE_LIFT = 2;

/**
 * @param {string} text
 * @param {string} colour
 * @returns {HTMLElement}
 */
function captionLine(text, colour) {
  const line = document.createElement("p");
  line.textContent = text;
  line.style.borderColor = colour;
  return line;
}

/**
 * @param {Model} model
 * @param {Float32Array} seen Each vertex right of a point, above it, and toward the viewer.
 * @returns {number | null} The nearest corner of the foremost triangle that covers the point.
 */
function vertexUnder({ triangles }, seen) {
  const area = (/** @type {number} */ a, /** @type {number} */ b) =>
    seen[a] * seen[b + 1] - seen[a + 1] * seen[b];
  let [found, foremost] = [/** @type {number | null} */ (null), -Infinity];
  for (let at = 0; at < triangles.length; at += 3) {
    const [a, b, c] = [3 * triangles[at], 3 * triangles[at + 1], 3 * triangles[at + 2]];
    const [u, v, w] = [area(b, c), area(c, a), area(a, b)];
    if (Math.min(u, v, w) < 0 && Math.max(u, v, w) > 0) continue;
    const depth = (u * seen[a + 2] + v * seen[b + 2] + w * seen[c + 2]) / (u + v + w);
    if (depth > foremost) {
      const weights = [u, v, w].map(Math.abs);
      foremost = depth;
      found = triangles[at + weights.indexOf(Math.max(...weights))];
    }
  }
  return found;
}

export class Stage {
  canvas = /** @type {HTMLCanvasElement} */ (element("meshes"));
  renderer = new Renderer(this.canvas);
  /** It is made when it is first needed. */
  painter = /** @type {Painter | null} */ (null);
  camera = new Camera();
  frame = index.start;
  /** @type {Model[]} */
  models = [];
  /** Empty unless the meshes are shown in their own colours. */
  painted = /** @type {Painted[]} */ ([]);
  showsLumaErrors = false;
  look = { top: 1, isLit: true };
  hasEdges = false;
  columns = 1;
  /** A panel's width and height, below its caption. */
  panel = [1, 1];
  /** @type {Map<number, PointerEvent>} */
  pointers = new Map();

  constructor() {
    const { canvas } = this;
    new ResizeObserver(() => this.draw()).observe(canvas);
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, event);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onpointermove = (event) =>
      this.pointers.has(event.pointerId) ? this.drag(event) : this.probe(event);
    canvas.onpointerleave = () => (element("probe").hidden = true);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.addEventListener("wheel", (event) => this.scroll(event), { passive: false });
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", () => {
      this.renderer = new Renderer(canvas);
      this.painter = null;
      this.draw();
    });
  }

  /**
   * @param {number} frame
   * @param {Mesh[]} meshes
   * @param {Appearance[]} appearances Empty unless the mode needs them.
   * @param {string} mode
   */
  show(frame, meshes, appearances, mode) {
    const errorsOf = (/** @type {number} */ track) => {
      if (mode === "distance") return distancesOf(meshes[track]);
      const isMatched = mode === "displacement" && index.copies[track - 1]?.corresponds;
      return isMatched ? displacementsOf(meshes[track], meshes[0]) : null;
    };
    this.frame = frame;
    this.models = meshes.map((mesh, track) => ({
      positions: positionsOf(mesh),
      triangles: mesh.triangles,
      errors: errorsOf(track),
    }));
    this.painted = appearances.map((appearance, track) => painted(this.models[track], appearance));
    this.showsLumaErrors = mode === "luma";
    this.hasEdges = mode === "wireframe";
    element("captions").replaceChildren(...meshes.map((_, track) => this.caption(track)));
    this.draw();
  }

  /**
   * @param {number} track
   * @returns {HTMLElement}
   */
  caption(track) {
    const copy = index.copies[track - 1];
    const facts = [`${this.models[track].triangles.length / 3} triangles`];
    copy?.errors.forEach((errors, metric) => {
      const error = errors[this.frame];
      if (typeof error === "number")
        facts.push(`${["RMS", "Hausdorff", "vertex RMSE"][metric]} ${inPercent(error)}`);
    });
    const luma = copy?.luma[this.frame];
    if (typeof luma === "number") facts.unshift(`luma ${luma.toFixed(2)} dB`);
    const colour = copy ? trackColour(track - 1) : "#999";
    const caption = document.createElement("div");
    caption.append(
      captionLine(copy?.name ?? index.original, colour),
      captionLine(facts.join(", "), colour),
    );
    return caption;
  }

  /** Takes the grid in which the meshes come out largest. */
  layOut() {
    const { clientWidth, clientHeight } = this.canvas;
    const count = this.models.length;
    const panelFor = (/** @type {number} */ columns) => [
      clientWidth / columns,
      Math.max(1, clientHeight / Math.ceil(count / columns) - CAPTION_HEIGHT),
    ];
    const scaleFor = (/** @type {number} */ columns) =>
      this.camera.scale(panelFor(columns)[0], panelFor(columns)[1]);
    this.columns = count;
    for (let columns = count - 1; columns > 0; columns--) {
      // Side by side is easier to compare, so more rows must gain a good deal.
      if (scaleFor(columns) > 1.2 * scaleFor(this.columns)) this.columns = columns;
    }
    this.panel = panelFor(this.columns);
    element("captions").style.gridTemplateColumns = `repeat(${this.columns}, 1fr)`;
    const [width, height] = [clientWidth, clientHeight].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    if (this.canvas.width !== width) this.canvas.width = width;
    if (this.canvas.height !== height) this.canvas.height = height;
  }

  /** @returns {number} */
  pixelsPerUnit() {
    return this.camera.scale(this.panel[0], this.panel[1]);
  }

  /**
   * @param {number} track
   * @returns {[number, number, number, number]} In the canvas's own pixels, from its lower left.
   */
  viewport(track) {
    const ratio = this.renderer.gl.drawingBufferWidth / this.canvas.clientWidth;
    const [width, height] = this.panel;
    const below = (Math.floor(track / this.columns) + 1) * (height + CAPTION_HEIGHT);
    const [left, bottom] = [(track % this.columns) * width, this.canvas.clientHeight - below];
    return [left * ratio, bottom * ratio, width * ratio, height * ratio];
  }

  draw() {
    if (this.models.length === 0) return;
    this.layOut();
    element("probe").hidden = true;
    const [right, up] = this.panel.map((side) => (2 * this.pixelsPerUnit()) / side);
    const viewports = this.models.map((_, track) => this.viewport(track));
    /** @type {Look} */
    const look = {
      ...this.look,
      edgeLift: this.hasEdges ? EDGE_LIFT / this.pixelsPerUnit() + 1e-6 * this.camera.depth : 0,
      axes: this.camera.axes(),
      target: this.camera.target(this.frame),
      scale: [right, up, -1 / this.camera.depth],
    };
    if (this.painted.length === 0) return this.renderer.draw(this.models, viewports, look);
    this.painter ??= new Painter(this.renderer);
    this.painter.draw(this.painted, viewports, look, this.showsLumaErrors);
  }

  /**
   * @param {MouseEvent} event
   * @returns {{track: number, right: number, up: number}} Its panel, and its place there in the model's units.
   */
  locate({ offsetX, offsetY }) {
    const [width, height] = this.panel;
    const pitch = CAPTION_HEIGHT + height;
    return {
      track: Math.floor(offsetY / pitch) * this.columns + Math.floor(offsetX / width),
      right: ((offsetX % width) - width / 2) / this.pixelsPerUnit(),
      up: (CAPTION_HEIGHT + height / 2 - (offsetY % pitch)) / this.pixelsPerUnit(),
    };
  }

  /** @param {PointerEvent} event */
  drag(event) {
    const before = this.pointers.get(event.pointerId) ?? event;
    const other = [...this.pointers.values()].find(
      ({ pointerId }) => pointerId !== event.pointerId,
    );
    this.pointers.set(event.pointerId, event);
    const [right, down] = [event.clientX - before.clientX, event.clientY - before.clientY];
    if (other) {
      const gap = (/** @type {PointerEvent} */ one) =>
        Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
      this.camera.magnify(gap(event) / gap(before) || 1, 0, 0);
    }
    if (other || event.shiftKey || event.buttons > 1) {
      const unitsPerPixel = 1 / this.pointers.size / this.pixelsPerUnit();
      this.camera.move(-right * unitsPerPixel, down * unitsPerPixel);
    } else {
      this.camera.turn(-right * RADIANS_A_PIXEL, down * RADIANS_A_PIXEL);
    }
    this.draw();
  }

  /** @param {WheelEvent} event */
  scroll(event) {
    event.preventDefault();
    const { right, up } = this.locate(event);
    const pixels =
      event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    this.camera.magnify(Math.exp(-pixels / 500), right, up);
    this.draw();
  }

  /**
   * Names the vertex under the pointer, with its error.
   * @param {PointerEvent} event
   */
  probe(event) {
    const { track, right, up } = this.locate(event);
    const model = this.models[track];
    const probe = element("probe");
    probe.hidden = true;
    if (!model) return;
    const target = this.camera.target(this.frame);
    const { positions, errors } = model;
    const seen = new Float32Array(positions.length);
    this.camera.axes().forEach(([x, y, z], side) => {
      const start = dot([x, y, z], target) + [right, up, 0][side];
      for (let at = 0; at < seen.length; at += 3) {
        seen[at + side] = x * positions[at] + y * positions[at + 1] + z * positions[at + 2] - start;
      }
    });
    const vertex = vertexUnder(model, seen);
    if (vertex === null) return;
    const error = errors
      ? `: ${significant(errors[vertex], 3)}, or ${inPercent(errors[vertex])}`
      : "";
    probe.textContent = `vertex ${vertex}${error}`;
    probe.hidden = false;
    probe.style.left = `${Math.min(event.offsetX + 14, this.canvas.clientWidth - probe.offsetWidth)}px`;
    probe.style.top = `${Math.min(event.offsetY + 14, this.canvas.clientHeight - probe.offsetHeight)}px`;
  }
}
