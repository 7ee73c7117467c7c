// Drawing meshes in their own colours, and the error of their luma. As in the metrics, there is no light and no mipmap.

import { DECADES } from "./colours.js";
import { index } from "./frames.js";
import { programOf } from "./renderer.js";
/** @import { Appearance } from "./frames.js" */
/** @import { Look, Model, Renderer } from "./renderer.js" */

const PAINT_SHADERS = [
  `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 paint;
uniform mat3 axes;
uniform vec3 target, scale;
centroid out vec3 value;
void main() {
  value = paint;
  gl_Position = vec4((position - target) * axes * scale, 1);
}`,
  `#version 300 es
precision highp float;
centroid in vec3 value;
uniform sampler2D image;
uniform bool hasImage;
out vec4 pixel;
void main() {
  pixel = vec4(hasImage ? texture(image, vec2(value.x, 1.0 - value.y)).rgb : value, 1);
}`,
];

// One triangle covers the panel. A pixel that only one of the two covers is grey.
const COMPARE_SHADERS = [
  `#version 300 es
void main() {
  gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1);
}`,
  `#version 300 es
precision highp float;
uniform sampler2D colours, original, copy;
uniform vec3 weights;
uniform float top;
out vec4 pixel;
void main() {
  vec4 a = texelFetch(original, ivec2(gl_FragCoord), 0), b = texelFetch(copy, ivec2(gl_FragCoord), 0);
  if (a.a + b.a == 0.0) discard;
  float share = 255.0 * abs(dot(weights, a.rgb - b.rgb)) / top;
  float place = clamp(1.0 + log(max(share, 1e-9)) / log(10.0) / ${DECADES}.0, 0.0, 1.0);
  pixel = a.a == b.a ? texelFetch(colours, ivec2(255.0 * place + 0.5, 0), 0) : vec4(0.6, 0.6, 0.6, 1);
}`,
];

/** The numbers of one corner: its position, and then its colour or its coordinate and a zero. */
const CORNER = 6;
const PLAIN_GREY = 0.8;

/**
 * @typedef {object} Painted What one panel shows. A seam gives a vertex several coordinates, so each corner stands alone.
 * @property {Float32Array} corners
 * @property {{first: number, count: number, image: ImageBitmap | undefined}[]} batches In corners.
 */

/** @typedef {[number, number, number, number]} Viewport */

/**
 * @param {Model} model
 * @param {Appearance} appearance
 * @returns {Painted}
 */
export function painted({ positions, triangles }, { colours, layout, images }) {
  const count = triangles.length / 3;
  const imageOf = (/** @type {number} */ triangle) => layout?.[3 * count + triangle] ?? 0;
  const order = Int32Array.from({ length: count }, (_, triangle) => triangle);
  if (images.length > 1) order.sort((a, b) => imageOf(a) - imageOf(b) || a - b);
  const coordinates = layout?.subarray(4 * count) ?? new Int32Array();
  const corners = new Float32Array(CORNER * triangles.length);
  const batches = /** @type {Painted["batches"]} */ ([]);
  order.forEach((triangle, rank) => {
    const image = images[imageOf(triangle)];
    if (rank === 0 || batches[batches.length - 1].image !== image) {
      batches.push({ first: 3 * rank, count: 0, image });
    }
    batches[batches.length - 1].count += 3;
    for (let turn = 0; turn < 3; turn++) {
      const [vertex, at] = [triangles[3 * triangle + turn], CORNER * (3 * rank + turn)];
      for (let axis = 0; axis < 3; axis++) {
        corners[at + axis] = positions[3 * vertex + axis];
        if (!layout) {
          const channel = colours?.[(axis * positions.length) / 3 + vertex];
          corners[at + 3 + axis] = channel === undefined ? PLAIN_GREY : channel / 255;
        } else if (axis < 2) {
          const place = (axis * coordinates.length) / 2 + layout[3 * triangle + turn];
          corners[at + 3 + axis] = coordinates[place] / index.coordinateParts;
        }
      }
    }
  });
  return { corners, batches };
}

export class Painter {
  /** The buffers and textures that the last picture used, by what they hold. */
  buffers = /** @type {Map<Float32Array, WebGLBuffer>} */ (new Map());
  textures = /** @type {Map<ImageBitmap, WebGLTexture>} */ (new Map());

  /** @param {Renderer} renderer */
  constructor({ gl, scale }) {
    this.gl = gl;
    this.scale = scale;
    this.paint = programOf(gl, PAINT_SHADERS[0], PAINT_SHADERS[1]);
    this.compare = programOf(gl, COMPARE_SHADERS[0], COMPARE_SHADERS[1]);
    this.attributes = gl.createVertexArray();
    /** The original and the copies are drawn on these, to be compared. */
    this.sheets = [0, 1].map(() => ({
      frame: gl.createFramebuffer(),
      colour: gl.createTexture(),
      depth: gl.createRenderbuffer(),
      size: "",
    }));
  }

  /**
   * @param {Painted[]} models The original comes first.
   * @param {Viewport[]} viewports
   * @param {Look} look Its `top` is in levels of luma.
   * @param {boolean} showsErrors
   */
  draw(models, viewports, look, showsErrors) {
    const { gl } = this;
    this.releaseAllBut(models);
    gl.bindVertexArray(this.attributes);
    gl.useProgram(this.paint);
    gl.uniformMatrix3fv(gl.getUniformLocation(this.paint, "axes"), false, look.axes.flat());
    gl.uniform3fv(gl.getUniformLocation(this.paint, "target"), look.target);
    gl.uniform3fv(gl.getUniformLocation(this.paint, "scale"), look.scale);
    for (const sheet of showsErrors ? [0, 1] : []) {
      this.startSheet(sheet);
      for (let panel = 1; panel < models.length; panel++) {
        this.drawModel(models[sheet === 0 ? 0 : panel], viewports[panel]);
      }
    }
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const shown = showsErrors ? models.slice(0, 1) : models;
    shown.forEach((model, panel) => this.drawModel(model, viewports[panel]));
    if (showsErrors) this.drawErrors(viewports.slice(1), look.top);
    gl.bindVertexArray(null);
  }

  /** @param {Painted[]} models */
  releaseAllBut(models) {
    const images = models.flatMap(({ batches }) => batches.map(({ image }) => image));
    for (const [corners, buffer] of this.buffers) {
      if (models.some((model) => model.corners === corners)) continue;
      this.gl.deleteBuffer(buffer);
      this.buffers.delete(corners);
    }
    for (const [image, texture] of this.textures) {
      if (images.includes(image)) continue;
      this.gl.deleteTexture(texture);
      this.textures.delete(image);
    }
  }

  /** @param {number} number */
  startSheet(number) {
    const { gl } = this;
    const sheet = this.sheets[number];
    const [width, height] = [gl.drawingBufferWidth, gl.drawingBufferHeight];
    gl.bindFramebuffer(gl.FRAMEBUFFER, sheet.frame);
    if (sheet.size !== `${width} ${height}`) {
      sheet.size = `${width} ${height}`;
      gl.bindTexture(gl.TEXTURE_2D, sheet.colour);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, width, height, 0, gl.RGBA, gl.UNSIGNED_BYTE, null);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, sheet.colour, 0);
      gl.bindRenderbuffer(gl.RENDERBUFFER, sheet.depth);
      gl.renderbufferStorage(gl.RENDERBUFFER, gl.DEPTH_COMPONENT24, width, height);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, gl.RENDERBUFFER, sheet.depth);
    }
    gl.clearBufferfv(gl.COLOR, 0, [0, 0, 0, 0]);
    gl.clear(gl.DEPTH_BUFFER_BIT);
  }

  /**
   * @param {Painted} model
   * @param {Viewport} viewport
   */
  drawModel({ corners, batches }, viewport) {
    const { gl } = this;
    const buffer = this.buffers.get(corners) ?? gl.createBuffer();
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    if (!this.buffers.has(corners)) gl.bufferData(gl.ARRAY_BUFFER, corners, gl.STATIC_DRAW);
    this.buffers.set(corners, buffer);
    const bytes = Float32Array.BYTES_PER_ELEMENT;
    for (const attribute of [0, 1]) {
      gl.vertexAttribPointer(attribute, 3, gl.FLOAT, false, CORNER * bytes, 3 * attribute * bytes);
      gl.enableVertexAttribArray(attribute);
    }
    gl.viewport(...viewport);
    for (const { first, count, image } of batches) {
      gl.uniform1i(gl.getUniformLocation(this.paint, "hasImage"), Number(image !== undefined));
      gl.bindTexture(gl.TEXTURE_2D, image ? this.textureOf(image) : this.scale);
      gl.drawArrays(gl.TRIANGLES, first, count);
    }
  }

  /**
   * @param {ImageBitmap} image
   * @returns {WebGLTexture}
   */
  textureOf(image) {
    const { gl } = this;
    const known = this.textures.get(image);
    if (known) return known;
    const most = gl.getParameter(gl.MAX_TEXTURE_SIZE);
    if (Math.max(image.width, image.height) > most) {
      throw new Error(`this browser cannot show an image of over ${most} texels a side`);
    }
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    this.textures.set(image, texture);
    return texture;
  }

  /**
   * @param {Viewport[]} viewports
   * @param {number} top
   */
  drawErrors(viewports, top) {
    const { gl, compare } = this;
    gl.useProgram(compare);
    gl.uniform3fv(gl.getUniformLocation(compare, "weights"), index.lumaWeights);
    gl.uniform1f(gl.getUniformLocation(compare, "top"), top);
    const inputs = {
      copy: this.sheets[1].colour,
      original: this.sheets[0].colour,
      colours: this.scale,
    };
    // The first unit comes last, as all other drawing expects it to be active.
    Object.entries(inputs).forEach(([name, texture], place) => {
      gl.activeTexture(gl.TEXTURE2 - place);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.uniform1i(gl.getUniformLocation(compare, name), 2 - place);
    });
    for (const attribute of [0, 1]) gl.disableVertexAttribArray(attribute);
    for (const viewport of viewports) {
      gl.viewport(...viewport);
      gl.drawArrays(gl.TRIANGLES, 0, 3);
    }
  }
}
