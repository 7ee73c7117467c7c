// Playing, stepping and choosing what is shown.

import { drawColourBar, inPercent, unitLength, usualTop } from "./colours.js";
import { appearancesAt, element, hasAppearance, index, meshesAt } from "./frames.js";
import { Stage } from "./stage.js";
import { drawTimeline, watchTimeline, worstFrame } from "./timeline.js";

const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (element(id));
const select = (/** @type {string} */ id) => /** @type {HTMLSelectElement} */ (element(id));

const lastFrame = index.start + index.frames.length - 1;

/** @param {unknown} fault */
function complain(fault) {
  element("notice").textContent = fault instanceof Error ? fault.message : String(fault);
  element("notice").hidden = false;
}

/**
 * @param {number} frame
 * @param {string} mode
 */
function unpack(frame, mode) {
  const isPainted = ["texture", "luma"].includes(mode);
  return Promise.all([meshesAt(frame), isPainted ? appearancesAt(frame) : []]);
}

class Player {
  stage = new Stage();
  /** The frame that is asked for. It shows once it is unpacked. */
  wanted = index.start;
  isUnpacking = false;
  isPlaying = false;
  /** When the next frame is due, in milliseconds. */
  due = 0;
  /** The top of the scale that is not in use: that of luma, or that of distances. */
  otherTop = index.lumaTop;
  isOnLumaScale = false;

  /** @param {number} frame */
  seek(frame) {
    this.wanted = Math.max(index.start, Math.min(lastFrame, frame));
    input("scrub").value = String(this.wanted);
    if (!this.isUnpacking) this.catchUp().catch(complain);
  }

  async catchUp() {
    this.isUnpacking = true;
    let frame, mode;
    do {
      [frame, mode] = [this.wanted, select("mode").value];
      this.stage.show(frame, ...(await unpack(frame, mode)), mode);
    } while (frame !== this.wanted || mode !== select("mode").value);
    this.isUnpacking = false;
    this.drawTimeline();
    element("number").textContent = `frame ${index.firstNumber + frame}`;
    if (this.isPlaying) await unpack(this.after(1), mode);
  }

  /**
   * @param {number} steps
   * @returns {number} The frame so far from the wanted one, round the ends.
   */
  after(steps) {
    const count = index.frames.length;
    return index.start + ((this.wanted - index.start + steps + count) % count);
  }

  /** @param {number} frame */
  stopAt(frame) {
    this.play(false);
    this.seek(frame);
  }

  /** @param {boolean} isPlaying */
  play(isPlaying) {
    this.isPlaying = isPlaying;
    element("play").textContent = isPlaying ? "Pause" : "Play";
  }

  /**
   * A slow machine plays slowly and skips nothing, since a skipped frame would look like a codec's jitter.
   * @param {number} now
   */
  tick(now) {
    if (this.isPlaying && !this.isUnpacking && now >= this.due) {
      const period = 1000 / Math.max(0.1, input("rate").valueAsNumber || index.frameRate);
      this.due = now - this.due < period ? this.due + period : now + period;
      this.seek(this.after(1));
    }
    requestAnimationFrame((later) => this.tick(later));
  }

  drawTimeline() {
    drawTimeline(Number(select("metric").value), this.wanted);
  }

  restyle() {
    const mode = select("mode").value;
    if (this.isOnLumaScale !== (mode === "luma")) {
      [input("top").valueAsNumber, this.otherTop] = [this.otherTop, input("top").valueAsNumber];
      this.isOnLumaScale = !this.isOnLumaScale;
    }
    const usual = this.isOnLumaScale ? index.lumaTop : usualTop();
    const top = input("top").valueAsNumber > 0 ? input("top").valueAsNumber : usual;
    drawColourBar(top);
    element("scale").hidden = ["shaded", "wireframe", "texture"].includes(mode);
    element("unit").textContent = this.isOnLumaScale ? "levels of 255" : "% of the diagonal";
    input("lit").disabled = this.isOnLumaScale;
    this.stage.look.top = this.isOnLumaScale ? top : top * unitLength;
    this.stage.look.isLit = input("lit").checked;
    this.seek(this.wanted);
  }

  resetView() {
    this.stage.camera.follows = input("follow").checked;
    this.stage.camera.reset();
    this.stage.draw();
  }
}

/** @param {Player} player */
function fillControls(player) {
  const { copies } = index;
  const canShow = {
    distance: copies.length > 0,
    displacement: copies.some((copy) => copy.corresponds),
    texture: index.frames[0].meshes.some((_, track) => hasAppearance(track)),
    luma: hasAppearance(0) && copies.some((_, copy) => hasAppearance(copy + 1)),
  };
  for (const [mode, isPossible] of Object.entries(canShow)) {
    if (!isPossible) select("mode").querySelector(`[value=${mode}]`)?.remove();
  }
  select("mode").value = canShow.texture ? "texture" : canShow.distance ? "distance" : "shaded";
  index.metrics.forEach((title, metric) => {
    if (copies.some(({ errors }) => errors[metric].length > 0))
      select("metric").add(new Option(title, String(metric)));
  });
  element("errors").hidden = select("metric").length === 0;
  Object.assign(input("scrub"), { min: index.start, max: lastFrame });
  input("top").valueAsNumber = usualTop();
  input("rate").valueAsNumber = Number(index.frameRate.toFixed(2));
  input("follow").checked = player.stage.camera.follows;
  element("notice").textContent = `${index.shortfall}.`;
  element("notice").hidden = index.shortfall === null;
  element("footnote").textContent =
    "Drag to turn, scroll to zoom, and drag with Shift to move. " +
    `This page rounds each coordinate by at most ${inPercent(index.grid.step / 2)} of the diagonal.` +
    (canShow.texture
      ? " It holds images as JPEG, which moves their luma by under one level RMS."
      : "");
}

/** @param {Player} player */
function connectControls(player) {
  element("play").onclick = () => player.play(!player.isPlaying);
  element("back").onclick = () => player.stopAt(player.after(-1));
  element("forward").onclick = () => player.stopAt(player.after(1));
  element("worst").onclick = () => player.stopAt(worstFrame(Number(select("metric").value)));
  element("scrub").oninput = () => player.stopAt(input("scrub").valueAsNumber);
  element("metric").onchange = () => player.drawTimeline();
  element("reset").onclick = element("follow").onchange = () => player.resetView();
  element("mode").onchange =
    element("lit").onchange =
    element("top").oninput =
      () => player.restyle();
  watchTimeline((frame) => player.stopAt(frame));
  new ResizeObserver(() => player.drawTimeline()).observe(element("timeline"));
  const buttons = new Map([
    [" ", "play"],
    ["ArrowLeft", "back"],
    ["ArrowRight", "forward"],
    ["w", "worst"],
  ]);
  document.onkeydown = (event) => {
    const button = buttons.get(event.key);
    const isTyping =
      event.target instanceof Element &&
      event.target.matches("select, [type=number], [type=checkbox]");
    if (!button || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    element(button).click();
  };
}

try {
  const player = new Player();
  fillControls(player);
  connectControls(player);
  player.restyle();
  player.tick(0);
} catch (fault) {
  complain(fault);
}
