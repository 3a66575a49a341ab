// Choosing anything that has `data-spans` highlights those spans in the source beside it.
// A span is a line and a column, then those of its end, and then the position of its file.

// The text node and the offset in it of a column, which counts characters from 1.
function point(item, column) {
  let offset = [...item.textContent].slice(0, column - 1).join("").length;
  const texts = document.createTreeWalker(item, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    if (offset <= texts.currentNode.length) return [texts.currentNode, offset];
    offset -= texts.currentNode.length;
  }
  return [item, item.childNodes.length];
}

// The markup of each highlighted line, as it was before.
const unmarked = new Map();

function highlight(sources, spans) {
  for (const [item, markup] of unmarked) {
    if (!sources.contains(item)) continue;
    item.innerHTML = markup;
    unmarked.delete(item);
  }
  let first;
  for (const [top, from, bottom, to, file] of spans) {
    for (let line = top; line <= bottom; line++) {
      const item = sources.querySelectorAll(".source")[file].children[line - 1];
      if (!item) continue;
      if (!unmarked.has(item)) unmarked.set(item, item.innerHTML);
      const range = document.createRange();
      range.setStart(...point(item, line === top ? from : 1));
      range.setEnd(...point(item, line === bottom ? to : Infinity));
      const mark = document.createElement("mark");
      mark.append(range.extractContents());
      range.insertNode(mark);
      first ??= item;
    }
  }
  if (first) sources.scrollTop = first.offsetTop - sources.clientHeight / 3;
}

// A call of a history selects the columns with its events, in the timeline that comes next.
function select(figure, keys) {
  let timeline = figure.nextElementSibling;
  while (!timeline.matches("figure")) timeline = timeline.nextElementSibling;
  for (const column of timeline.querySelectorAll("[data-events]")) {
    column.classList.toggle("selected", column.dataset.events.split(" ").some((key) => key && keys.includes(key)));
  }
  const first = timeline.querySelector(".selected");
  if (first) first.closest(".strip").scrollLeft = first.getBBox().x - 40;
}

function choose(chosen) {
  if (!chosen) return;
  const spans = chosen.dataset.spans.split(" ").filter(Boolean).map((span) => span.split(",").map(Number));
  highlight(chosen.closest("section").querySelector("aside"), spans);
  const figure = chosen.closest("figure");
  if (!figure) return;
  for (const old of figure.querySelectorAll(".chosen")) old.classList.remove("chosen");
  chosen.classList.add("chosen");
  figure.querySelector(`.band[data-moment="${chosen.dataset.moment}"]`)?.classList.add("chosen");
  if (chosen.dataset.selects) select(figure, chosen.dataset.selects.split(" "));
  const pieces = chosen.getAttribute("aria-label").split("`").map((piece, at) =>
    at % 2 ? Object.assign(document.createElement("code"), { textContent: piece }) : piece);
  figure.querySelector("output").replaceChildren(...pieces);
}

for (const type of ["focusin", "click"]) {
  document.addEventListener(type, (event) => choose(event.target.closest("[data-spans]")));
}
// A band of a plot stands for the column of the same moment.
document.addEventListener("click", (event) => {
  if (!event.target.matches(".band")) return;
  const column = event.target.closest("figure").querySelector(`.segment[data-moment="${event.target.dataset.moment}"]`);
  column.focus();
  choose(column);
});
document.addEventListener("keydown", (event) => {
  if (!event.target.matches(".segment")) return;
  const segments = [...event.target.parentElement.querySelectorAll(".segment")];
  const at = segments.indexOf(event.target);
  const next = segments[{ ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: segments.length - 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  next.focus();
});

// Each chart opens on its failure, and each source on the first fault beside it.
for (const section of document.querySelectorAll("section")) {
  for (const failure of [...section.querySelectorAll(".fails")].reverse()) {
    const strip = failure.closest(".strip");
    const box = failure.getBBox();
    strip.scrollLeft = box.x + box.width - strip.clientWidth + 40;
    choose(failure);
  }
  const message = section.querySelector(".message");
  if (!message?.nextElementSibling?.querySelector(".fails")) choose(message?.querySelector("[data-spans]"));
}
