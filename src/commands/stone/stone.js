"use strict";

const HINT = "Point at a piece of any pane, or Tab to one and press ← or →. A click holds it; Esc lets go.";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const origin = (mark) => mark.dataset.from.split("-").map(Number);

// Scrolls only the pane, so that nothing moves under the pointer.
function reveal(mark) {
  const pane = mark.closest("pre");
  const outer = pane.getBoundingClientRect();
  const inner = mark.getClientRects()[0];
  if (!inner) return;
  if (inner.top < outer.top || inner.bottom > outer.bottom) pane.scrollTop += inner.top - outer.top - outer.height / 3;
  if (inner.left < outer.left || inner.left + Math.min(inner.width, 60) > outer.right) {
    pane.scrollLeft += inner.left - outer.left - outer.width / 2;
  }
}

function caption(piece, absent) {
  const text = piece.textContent.replace(/\s+/g, " ");
  const parts = [text.length > 30 ? `${text.slice(0, 29)}…` : text, piece.dataset.note];
  if (absent.length) parts.push(`It leaves no code of its own in ${absent.join(", ")}.`);
  return parts.filter(Boolean).join("\u2003");
}

function connect(stone) {
  const source = stone.querySelector(".source pre");
  const line = stone.querySelector(".caption");
  const marks = all("mark", stone);
  let current = null;
  let held = false;

  // A piece of the source lights all that its parts became. A piece of code lights what shares its origin.
  function light(pointed) {
    current = pointed;
    line.textContent = HINT;
    marks.forEach((mark) => mark.classList.remove("lit"));
    if (!pointed) return;
    const [start, end] = origin(pointed);
    const isInside = ([from, to]) => start <= from && to <= end;
    const isSame = (mark) => mark.dataset.from === pointed.dataset.from;
    const lit = marks.filter(source.contains(pointed) ? (mark) => isInside(origin(mark)) : isSame);
    lit.forEach((mark) => mark.classList.add("lit"));
    const absent = [];
    for (const pane of all("pre", stone)) {
      const first = lit.find((mark) => pane.contains(mark));
      const section = pane.closest(".pane");
      if (first && !pane.contains(pointed)) reveal(first);
      if (!first && section && !section.hidden) absent.push(section.dataset.name);
    }
    line.textContent = caption(all("mark", source).find(isSame) ?? pointed, absent);
  }

  function step(pane, by) {
    const own = all("mark", pane);
    const at = own.includes(current) ? own.indexOf(current) : own.findIndex((mark) => mark.classList.contains("lit"));
    const next = own.at(at < 0 ? Math.min(by, 0) : (at + by) % own.length);
    if (!next) return;
    held = true;
    light(next);
    reveal(next);
  }

  stone.addEventListener("mouseover", (event) => {
    const mark = event.target.closest("mark");
    if (mark && !held && mark !== current) light(mark);
  });
  stone.addEventListener("click", (event) => {
    const mark = event.target.closest("mark");
    held = Boolean(mark) && !(held && mark === current);
    light(mark);
  });
  stone.addEventListener("keydown", (event) => {
    const by = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    if (event.key === "Escape") {
      held = false;
      light(null);
    } else if (by && !event.altKey && !event.metaKey && !event.ctrlKey && !event.shiftKey) {
      event.preventDefault();
      step(event.target, by);
    }
  });
  light(null);

  // Each pane opens at the program, past any helpers.
  const open = () => all(".pane pre", stone).flatMap((pane) => all("mark", pane).slice(0, 1)).forEach(reveal);
  const entry = stone.closest("details");
  if (entry) entry.addEventListener("toggle", open);
  else open();
}

all(".stone").forEach(connect);

for (const box of all("input[type=checkbox]")) {
  const apply = () => all(".pane").filter((pane) => pane.dataset.name === box.value).forEach((pane) => (pane.hidden = !box.checked));
  box.addEventListener("change", apply);
  apply();
}

document.querySelector("input[type=search]")?.addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  all("details").forEach((entry) => (entry.hidden = !entry.firstChild.textContent.toLowerCase().includes(wanted)));
  all("h2").forEach((heading) => (heading.hidden = Boolean(wanted) && heading.nextElementSibling.matches("details")));
});

document.getElementById("theme").addEventListener("click", () => {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
});
