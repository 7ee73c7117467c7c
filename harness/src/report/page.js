const hint = document.getElementById("hint");
const hiddenCurves = new Set();

function toggle(curve) {
  const isOff = !hiddenCurves.delete(curve);
  if (isOff) hiddenCurves.add(curve);
  for (const group of document.querySelectorAll("g[data-curve]")) {
    if (group.dataset.curve === curve) group.classList.toggle("off", isOff);
  }
  for (const box of document.querySelectorAll(".switches input")) {
    if (box.value === curve) box.checked = !isOff;
  }
}

document.addEventListener("change", ({ target }) => {
  if (target.matches(".switches input")) toggle(target.value);
  if (target.matches(".charts select")) {
    target.parentElement.querySelectorAll("figure").forEach((figure, index) => {
      figure.hidden = index !== target.selectedIndex;
    });
  }
});

document.addEventListener("click", ({ target }) => {
  const key = target.closest("g.key");
  if (key) toggle(key.dataset.curve);
});

document.addEventListener("mouseover", ({ target, clientX, clientY }) => {
  const curve = target.closest("g[data-curve]:not(.off)")?.dataset.curve;
  for (const group of document.querySelectorAll("g.faint")) group.classList.remove("faint");
  for (const group of (curve && target.closest("svg").querySelectorAll("g[data-curve]")) || []) {
    group.classList.toggle("faint", group.dataset.curve !== curve);
  }
  hint.textContent = target.dataset.hint ?? "";
  hint.hidden = !target.dataset.hint;
  hint.style.left = `${Math.min(clientX + 12, innerWidth - hint.offsetWidth - 20)}px`;
  hint.style.top = `${clientY + 14}px`;
});
