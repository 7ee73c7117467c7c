// Drawing meshes with WebGL 2. Faces are shaded flat, since smoothing would hide what a codec did to them.

import { DECADES, colourBytes } from "./colours.js";
/** @import { Vector } from "./frames.js" */

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in float error;
uniform mat3 axes;
uniform vec3 target, scale;
out vec3 seen;
out float share;
uniform float top, lift;
void main() {
  vec3 turned = (position - target) * axes;
  seen = turned * scale.x;
  share = error / top;
  gl_Position = vec4((turned + vec3(0, 0, lift)) * scale, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 seen;
in float share;
uniform sampler2D colours;
uniform bool isColoured, isLit, isLine;
out vec4 pixel;
void main() {
  float light = abs(dot(normalize(cross(dFdx(seen), dFdy(seen))), normalize(vec3(-0.3, 0.4, 0.87))));
  float place = clamp(1.0 + log(max(share, 1e-9)) / log(10.0) / ${DECADES}.0, 0.0, 1.0);
  vec3 colour = texelFetch(colours, ivec2(255.0 * place + 0.5, 0), 0).rgb * (isLit ? 0.55 + 0.45 * light : 1.0);
  // The inside is tinted, so that a crack stands out.
  vec3 plain = (gl_FrontFacing ? vec3(0.86) : vec3(0.86, 0.66, 0.62)) * (0.3 + 0.7 * light);
  pixel = vec4(isLine ? vec3(0.12) : isColoured ? colour : plain, 1);
}`;

/**
 * @typedef {object} Model What one panel shows.
 * @property {Float32Array} positions
 * @property {Int32Array} triangles
 * @property {Float32Array | null} errors
 */

/**
 * @typedef {object} Look What all panels share.
 * @property {[Vector, Vector, Vector]} axes
 * @property {Vector} target
 * @property {Vector} scale From the model's units to a panel's, which run from -1 to 1.
 * @property {number} top The error that gets the last colour.
 * @property {boolean} isLit
 * @property {number} edgeLift How far edges are drawn in front of their faces; 0 for no edges.
 */

/** @type {WeakMap<Int32Array, Uint32Array>} */
const edgeLists = new WeakMap();

/**
 * @param {Int32Array} triangles
 * @returns {Uint32Array} Both ends of each side of each triangle.
 */
function edgesOf(triangles) {
  const ends = [0, 1, 1, 2, 2, 0];
  const edges =
    edgeLists.get(triangles) ??
    new Uint32Array(2 * triangles.length).map(
      (_, at) => triangles[3 * Math.floor(at / 6) + ends[at % 6]],
    );
  edgeLists.set(triangles, edges);
  return edges;
}

/** Firefox refuses a call with over 30 million indices. This many are whole triangles, and whole edges. */
const MOST_INDICES_A_CALL = 12_000_000;

/**
 * Draws from the buffer of indices that is bound.
 * @param {WebGL2RenderingContext} gl
 * @param {number} mode
 * @param {number} count
 */
export function drawInBatches(gl, mode, count) {
  for (let first = 0; first < count; first += MOST_INDICES_A_CALL) {
    const length = Math.min(MOST_INDICES_A_CALL, count - first);
    gl.drawElements(mode, length, gl.UNSIGNED_INT, first * Uint32Array.BYTES_PER_ELEMENT);
  }
}

/**
 * @param {WebGL2RenderingContext} gl
 * @param {string} vertexShader
 * @param {string} fragmentShader
 * @returns {WebGLProgram}
 */
export function programOf(gl, vertexShader, fragmentShader) {
  const program = gl.createProgram();
  [vertexShader, fragmentShader].forEach((source, stage) => {
    const kind = stage === 0 ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER;
    const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
    throw new Error(`the browser refused the shaders: ${gl.getProgramInfoLog(program)}`);
  }
  return program;
}

export class Renderer {
  /** Four for each panel, each with the array that it holds. */
  buffers = /** @type {{buffer: WebGLBuffer, holds: ArrayBufferView | null}[]} */ ([]);

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    const gl = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
    if (!gl) throw new Error("this page needs WebGL 2, which the browser does not offer");
    this.gl = gl;
    this.program = programOf(gl, VERTEX_SHADER, FRAGMENT_SHADER);
    this.scale = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, this.scale);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, 256, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, colourBytes());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
    gl.enable(gl.DEPTH_TEST);
    gl.clearColor(1, 1, 1, 1);
  }

  /**
   * @param {string} name
   * @returns {WebGLUniformLocation | null}
   */
  uniform(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  /**
   * Binds a buffer, and fills it unless it has this array already.
   * @param {number} slot
   * @param {number} kind
   * @param {ArrayBufferView} array
   */
  bind(slot, kind, array) {
    const { gl } = this;
    const known = (this.buffers[slot] ??= { buffer: gl.createBuffer(), holds: null });
    gl.bindBuffer(kind, known.buffer);
    if (known.holds !== array) gl.bufferData(kind, array, gl.DYNAMIC_DRAW);
    known.holds = array;
  }

  /**
   * @param {Model[]} models
   * @param {[number, number, number, number][]} viewports Each panel's left, bottom, width and height.
   * @param {Look} look
   */
  draw(models, viewports, look) {
    const { gl } = this;
    gl.useProgram(this.program);
    gl.bindTexture(gl.TEXTURE_2D, this.scale);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(this.uniform("axes"), false, look.axes.flat());
    gl.uniform3fv(this.uniform("target"), look.target);
    gl.uniform3fv(this.uniform("scale"), look.scale);
    gl.uniform1f(this.uniform("top"), look.top);
    gl.uniform1i(this.uniform("isLit"), Number(look.isLit));
    models.forEach((model, panel) => {
      gl.viewport(...viewports[panel]);
      if (model.triangles.length > 0) this.drawModel(model, 4 * panel, look.edgeLift);
    });
  }

  /**
   * @param {Model} model
   * @param {number} slot The first of its buffers.
   * @param {number} edgeLift
   */
  drawModel({ positions, triangles, errors }, slot, edgeLift) {
    const { gl } = this;
    this.bind(slot, gl.ARRAY_BUFFER, positions);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    gl.enableVertexAttribArray(0);
    gl.disableVertexAttribArray(1);
    if (errors) {
      this.bind(slot + 1, gl.ARRAY_BUFFER, errors);
      gl.vertexAttribPointer(1, 1, gl.FLOAT, false, 0, 0);
      gl.enableVertexAttribArray(1);
    }
    gl.uniform1i(this.uniform("isColoured"), Number(errors !== null));
    gl.uniform1i(this.uniform("isLine"), 0);
    gl.uniform1f(this.uniform("lift"), 0);
    this.bind(slot + 2, gl.ELEMENT_ARRAY_BUFFER, triangles);
    drawInBatches(gl, gl.TRIANGLES, triangles.length);
    if (edgeLift > 0) {
      gl.uniform1f(this.uniform("lift"), edgeLift);
      gl.uniform1i(this.uniform("isLine"), 1);
      this.bind(slot + 3, gl.ELEMENT_ARRAY_BUFFER, edgesOf(triangles));
      drawInBatches(gl, gl.LINES, 2 * triangles.length);
    }
  }
}
