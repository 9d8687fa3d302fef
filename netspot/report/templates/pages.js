// Page numbers for the contents. CSS cannot give them, but a browser that prints tells where each section falls, for
// the paper, the margins and the scale that were chosen. One that does not number its pages gets none.
function numberContents(isPrinting) {
  const top = (element) => element.getBoundingClientRect().top + window.scrollY;
  const height = document.getElementById("page-height").offsetHeight;
  // The first section begins a page, which gives the exact height of one, and shows that the layout is that of pages.
  const first = top(document.getElementById("section-1"));
  const pitch = first / Math.round(first / height);
  const isPaged = isPrinting && "CSSMarginRule" in window && Math.abs(pitch - height) <= 2;
  for (const link of document.querySelectorAll("#contents a"))
    link.dataset.page = isPaged ? Math.floor((top(document.querySelector(`${link.hash} .chapter`)) + 2) / pitch) + 1 : "";
}
window.matchMedia("print").addEventListener("change", ({ matches }) => numberContents(matches));
