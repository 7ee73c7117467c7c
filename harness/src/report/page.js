// The report's controls. The page reads without them.

const hint = /** @type {HTMLElement} */ (document.getElementById("hint"));
const commandBar = /** @type {HTMLElement} */ (document.getElementById("command"));
const command = /** @type {HTMLElement} */ (commandBar.querySelector("code"));

/** @type {Set<string>} */
const hiddenCurves = new Set();

/**
 * @param {ParentNode} within
 * @returns {NodeListOf<SVGElement>}
 */
function curveGroups(within) {
  return within.querySelectorAll("g[data-curve]");
}

/** @param {string} curve */
function toggle(curve) {
  const isOff = !hiddenCurves.delete(curve);
  if (isOff) hiddenCurves.add(curve);
  for (const group of curveGroups(document)) {
    if (group.dataset.curve === curve) group.classList.toggle("off", isOff);
  }
  for (const box of document.querySelectorAll(".switches input")) {
    if (box instanceof HTMLInputElement && box.value === curve) box.checked = !isOff;
  }
}

/**
 * @param {Element} control One that chooses among a block's charts.
 * @param {number} chosen
 */
function showChart(control, chosen) {
  const block = control.closest(".charts");
  block?.querySelectorAll("figure").forEach((figure, index) => {
    figure.hidden = index !== chosen;
  });
  block?.querySelectorAll(".tabs button").forEach((tab, index) => {
    tab.setAttribute("aria-pressed", String(index === chosen));
  });
}

/**
 * Fades the other curves of a chart, or of all charts when a curve's switch is pointed at.
 * @param {Element} target
 */
function fadeOthers(target) {
  for (const group of document.querySelectorAll("g.faint")) group.classList.remove("faint");
  const curve =
    target.closest("g[data-curve]")?.getAttribute("data-curve") ??
    target.closest(".switches label")?.querySelector("input")?.value;
  if (curve === undefined || hiddenCurves.has(curve)) return;
  for (const group of curveGroups(target.closest("svg") ?? document)) {
    group.classList.toggle("faint", group.dataset.curve !== curve);
  }
}

/**
 * A page that was opened from disk knows its folder, so its commands can work from any other.
 * @param {string} text
 * @returns {string}
 */
function withFullPath(text) {
  if (location.protocol !== "file:") return text;
  const run = new URL("run.json", location.href);
  const path = decodeURIComponent(run.pathname).replace(/^\/(?=[A-Za-z]:)/, "");
  return text.replace("run.json", () => `'${path.replaceAll("'", "'\\''")}'`);
}

document.addEventListener("change", ({ target }) => {
  if (target instanceof HTMLInputElement) toggle(target.value);
  if (target instanceof HTMLSelectElement) showChart(target, target.selectedIndex);
});

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof Element)) return;
  const key = target.closest("g.key")?.getAttribute("data-curve");
  if (key) toggle(key);
  if (target.matches(".tabs button")) {
    showChart(target, [...(target.parentElement?.children ?? [])].indexOf(target));
  }
  const text = target.getAttribute("data-command");
  if (text) {
    command.textContent = withFullPath(text);
    commandBar.hidden = false;
  }
  if (target.id === "copy") {
    getSelection()?.selectAllChildren(command);
    // Where the clipboard is closed to the page, the selection is left for the user to copy.
    navigator.clipboard?.writeText(command.textContent ?? "").catch(() => {});
  }
  if (target.id === "close") commandBar.hidden = true;
});

document.addEventListener("mouseover", ({ target, clientX, clientY }) => {
  if (!(target instanceof Element)) return;
  fadeOthers(target);
  const text = target.getAttribute("data-hint") ?? "";
  hint.textContent = target.hasAttribute("data-command") ? `${text}. Click to watch it.` : text;
  hint.hidden = !text;
  hint.style.left = `${Math.min(clientX + 12, innerWidth - hint.offsetWidth - 20)}px`;
  hint.style.top = `${clientY + 14}px`;
});
