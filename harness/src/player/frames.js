// The page's index, and its frames as they are asked for. `packing.rs` describes how they are stored.

/** @typedef {[number, number, number]} Vector */

/**
 * @typedef {object} MeshEntry
 * @property {number} vertices
 * @property {"none" | "previous" | "original"} basis What the positions are stored against.
 * @property {number} trianglesFrom The frame that holds its triangles.
 * @property {boolean} [hasColours]
 * @property {{layoutFrom: number, imagesFrom: number[]}} [atlas] The frames that hold its parts.
 */

/**
 * @typedef {object} Copy
 * @property {string} name
 * @property {boolean} corresponds
 * @property {(number | null)[][]} errors
 * @property {(number | null)[]} luma Each frame's PSNR.
 */

/**
 * @typedef {object} Index
 * @property {string} original
 * @property {Copy[]} copies
 * @property {string[]} metrics The titles of each copy's `errors`.
 * @property {number} frameCount All that were measured, of which the page may hold fewer.
 * @property {number} start The first that it holds.
 * @property {{box: [Vector, Vector] | null, meshes: MeshEntry[]}[]} frames A box is its centre and its sides.
 * @property {number} firstNumber
 * @property {number} frameRate
 * @property {number} diagonal
 * @property {Vector} up
 * @property {Vector} away
 * @property {{origin: Vector, step: number, leastDistance: number}} grid
 * @property {number} levelsPerOctave
 * @property {number} highDistance
 * @property {Vector[]} colours
 * @property {number} coordinateParts
 * @property {Vector} lumaWeights
 * @property {number} lumaTop
 * @property {string | null} shortfall
 */

/**
 * @typedef {object} Mesh
 * @property {Int32Array} places On the grid: all x, then all y, then all z.
 * @property {Int32Array} levels Of each vertex's distance; the original has none.
 * @property {Int32Array} triangles
 */

/**
 * @typedef {object} Appearance
 * @property {Int32Array | null} colours All reds, then all greens, then all blues.
 * @property {Int32Array | null} layout As `appearance.rs` describes it.
 * @property {ImageBitmap[]} images
 */

/** The numbers that are kept unpacked. */
const CACHE_SIZE = 40e6;

/** What an image counts as among them. Its size is not known before it is decoded. */
const IMAGE_SIZE = 2e6;

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {Index} */
export const index = JSON.parse(element("index").textContent ?? "");

/** @type {Map<string, {size: number, value: Promise<unknown>}>} */
const cache = new Map();
let cached = 0;

/**
 * Keeps what was used last. A Map holds its keys in the order of their insertion.
 * @template T
 * @param {string} key
 * @param {number} size
 * @param {() => Promise<T>} make
 * @returns {Promise<T>}
 */
function remembered(key, size, make) {
  const entry = cache.get(key) ?? { size, value: make() };
  if (!cache.delete(key)) cached += size;
  cache.set(key, entry);
  for (const [oldKey, old] of cache) {
    if (cached <= CACHE_SIZE || oldKey === key) break;
    cache.delete(oldKey);
    cached -= old.size;
  }
  return /** @type {Promise<T>} */ (entry.value);
}

/**
 * @param {string} id
 * @returns {Uint8Array<ArrayBuffer>}
 */
function bytesIn(id) {
  const text = atob(element(id).textContent ?? "");
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return bytes;
}

/**
 * @param {string} id
 * @returns {Promise<Uint8Array>}
 */
async function inflate(id) {
  const stream = new DecompressionStream("deflate-raw");
  const inflated = new Response(bytesIn(id)).body?.pipeThrough(stream);
  return new Uint8Array(await new Response(inflated).arrayBuffer());
}

/**
 * @param {Uint8Array} planes
 * @returns {Int32Array}
 */
function fromPlanes(planes) {
  const count = planes.length / 4;
  const numbers = new Int32Array(count);
  let last = 0;
  for (let place = 0; place < count; place++) {
    const low = planes[place] | (planes[count + place] << 8);
    const folded = low | (planes[2 * count + place] << 16) | (planes[3 * count + place] << 24);
    last = (last + ((folded >>> 1) ^ -(folded & 1))) | 0;
    numbers[place] = last;
  }
  return numbers;
}

/**
 * @param {number} frame
 * @param {number} track 0 is the original.
 * @returns {Promise<Mesh>}
 */
function meshAt(frame, track) {
  const { vertices, basis, trianglesFrom } = index.frames[frame - index.start].meshes[track];
  const id = `numbers-${frame}-${track}`;
  const trianglesId = `triangles-${trianglesFrom}-${track}`;
  return remembered(id, 4 * vertices, async () => {
    const [bytes, triangles, known] = await Promise.all([
      inflate(id),
      remembered(trianglesId, 6 * vertices, () => inflate(trianglesId).then(fromPlanes)),
      basis === "none" ? null : basis === "previous" ? meshAt(frame - 1, track) : meshAt(frame, 0),
    ]);
    const places = fromPlanes(bytes.subarray(0, 12 * vertices));
    known?.places.forEach((place, at) => (places[at] += place));
    return { places, levels: fromPlanes(bytes.subarray(12 * vertices)), triangles };
  });
}

/**
 * @param {number} frame
 * @returns {Promise<Mesh[]>} The original, and then each copy.
 */
export function meshesAt(frame) {
  return Promise.all(
    index.frames[frame - index.start].meshes.map((_, track) => meshAt(frame, track)),
  );
}

/**
 * @param {number} track 0 is the original.
 * @returns {boolean} Whether any of its frames has a texture or colours.
 */
export function hasAppearance(track) {
  return index.frames.some(({ meshes }) => meshes[track].hasColours || meshes[track].atlas);
}

/**
 * @param {number} frame
 * @returns {Promise<Appearance[]>} The original's, and then each copy's.
 */
export function appearancesAt(frame) {
  const { meshes } = index.frames[frame - index.start];
  const unpack = meshes.map(async ({ vertices, hasColours, atlas }, track) => {
    const numbers = (/** @type {string} */ id) =>
      remembered(id, 10 * vertices, () => inflate(id).then(fromPlanes));
    const images = (atlas?.imagesFrom ?? []).map((from, place) => {
      const id = `image${place}-${from}-${track}`;
      const file = () => new Blob([bytesIn(id)], { type: "image/jpeg" });
      return remembered(id, IMAGE_SIZE, () => createImageBitmap(file()));
    });
    return {
      colours: hasColours ? await numbers(`colours-${frame}-${track}`) : null,
      layout: atlas ? await numbers(`layout-${atlas.layoutFrom}-${track}`) : null,
      images: await Promise.all(images),
    };
  });
  return Promise.all(unpack);
}

/**
 * @param {Mesh} mesh
 * @returns {Float32Array} x, y and z of each vertex in turn, from the grid's origin.
 */
export function positionsOf({ places }) {
  const count = places.length / 3;
  const positions = new Float32Array(places.length);
  for (let axis = 0; axis < 3; axis++) {
    for (let vertex = 0; vertex < count; vertex++) {
      positions[3 * vertex + axis] = places[axis * count + vertex] * index.grid.step;
    }
  }
  return positions;
}

/**
 * @param {Mesh} copy
 * @returns {Float32Array | null} From each vertex to the original surface, if there is one.
 */
export function distancesOf({ levels }) {
  if (levels.length === 0 || levels[0] < 0) return null;
  const { leastDistance } = index.grid;
  return new Float32Array(levels).map((level) =>
    level === 0 ? 0 : leastDistance * 2 ** (level / index.levelsPerOctave),
  );
}

/**
 * @param {Mesh} copy
 * @param {Mesh} original
 * @returns {Float32Array | null} From each vertex to the original's of the same number.
 */
export function displacementsOf(copy, original) {
  if (copy.places.length !== original.places.length) return null;
  const count = copy.places.length / 3;
  const offset = (/** @type {number} */ at) => copy.places[at] - original.places[at];
  return new Float32Array(count).map(
    (_, vertex) =>
      index.grid.step *
      Math.hypot(offset(vertex), offset(count + vertex), offset(2 * count + vertex)),
  );
}
