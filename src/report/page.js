// Choosing anything that has `data-spans` highlights those spans in the source beside it.

function highlight(source, spans) {
  for (const mark of source.querySelectorAll("mark")) mark.replaceWith(mark.textContent);
  const lines = new Set(spans.flatMap(([first, , last]) => Array.from({ length: last - first + 1 }, (_, n) => first + n)));
  for (const line of lines) {
    const item = source.children[line - 1];
    if (!item) continue;
    const covers = (column) => spans.some(([first, from, last, to]) =>
      (line > first || (line === first && column >= from)) && (line < last || (line === last && column < to)));
    const characters = [...item.textContent];
    item.replaceChildren();
    characters.forEach((character, at) => {
      if (!covers(at + 1)) return item.append(character);
      if (item.lastChild?.nodeName !== "MARK") item.append(document.createElement("mark"));
      item.lastChild.append(character);
    });
  }
  const first = source.querySelector("mark")?.parentElement;
  if (first) source.scrollTop = first.offsetTop - source.clientHeight / 3;
}

function choose(event) {
  const chosen = event.target.closest("[data-spans]");
  if (!chosen) return;
  const spans = chosen.dataset.spans.split(" ").filter(Boolean).map((span) => span.split(",").map(Number));
  highlight(chosen.closest("section").querySelector(".source"), spans);
  const caption = chosen.closest("figure")?.querySelector("output");
  if (caption) caption.textContent = chosen.getAttribute("aria-label");
}

document.addEventListener("focusin", choose);
document.addEventListener("click", choose);
document.addEventListener("keydown", (event) => {
  if (!event.target.matches(".segment")) return;
  const segments = [...event.target.parentElement.querySelectorAll(".segment")];
  const at = segments.indexOf(event.target);
  const next = segments[{ ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: segments.length - 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  next.focus();
});
