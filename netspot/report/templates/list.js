// The report's list: sorting it, and showing the place that is chosen. The page gives each column's `orders`.
const rows = [...root.querySelectorAll(".ranking tbody tr")];
const headers = [...root.querySelectorAll(".ranking th")];
const panel = part("place");

headers.forEach((header, column) => {
  const title = header.textContent;
  header.replaceChildren(element("button", "", title));
  rows.forEach((row) => (row.cells[column].dataset.title = title));
  header.addEventListener("click", () => {
    const wasSorted = header.getAttribute("aria-sort");
    const rises = wasSorted ? wasSorted === "descending" : column === 0 || !header.classList.contains("most-first");
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", rises ? "ascending" : "descending");
    const order = [...rows.keys()].sort((i, k) => (rises ? 1 : -1) * (orders[column][i] - orders[column][k]));
    rows[0].parentNode.append(...order.map((i) => rows[i]));
  });
});
headers[0]?.setAttribute("aria-sort", "ascending");

drawing.hotspots.forEach(({ color }, i) => {
  rows[i].tabIndex = 0;
  rows[i].style.setProperty("--color", color);
  rows[i].addEventListener("click", () => choose(i));
  rows[i].addEventListener("keydown", (event) => event.key === "Enter" && choose(i));
});

function element(kind, className, ...children) {
  const made = Object.assign(document.createElement(kind), { className });
  made.append(...children);
  return made;
}

function choose(i) {
  part("chosen")?.classList.remove("chosen");
  rows[i].classList.add("chosen");
  const [rank, where, ...others] = rows[i].cells;
  const figures = [rank, ...others].map((cell) => element("span", "", `${cell.dataset.title}: ${cell.textContent}`));
  const close = Object.assign(element("button", "close", "×"), { ariaLabel: "Close", onclick: () => (panel.hidden = true) });
  panel.replaceChildren(close, element("h3", "", where.textContent), element("p", "figures", ...figures), ...breakdownOf(i + 1));
  panel.hidden = false;
  zoomTo(i);
  labels.show(i);
  const isBeside = panel.getBoundingClientRect().left >= map.getContainer().getBoundingClientRect().right;
  if (isBeside) rows[i].scrollIntoView({ block: "nearest" });
  (isBeside ? panel : map.getContainer()).scrollIntoView({ block: isBeside ? "nearest" : "start" });
}

function breakdownOf(rank) {
  const { rows: counts, yearColumn, years, hasTarget } = drawing.breakdown;
  const columns = new Map();
  for (const [, column, value, events, targets] of counts.filter((row) => row[0] === rank))
    columns.set(column, [...(columns.get(column) ?? []), { value, events, targets }]);
  const parts = [...columns].map(([column, values]) => {
    if (column !== yearColumn) return bars(`By ${column}`, "values", values, ({ value }) => (value === null ? "all others" : value || "empty"));
    const none = years.filter((year) => !values.some(({ value }) => value === year)).map((value) => ({ value, events: 0, targets: 0 }));
    const byYear = [...values, ...none].sort((one, other) => (one.value || 1e9) - (other.value || 1e9));
    return bars("By year", "years", byYear, ({ value }) => value || "no date");
  });
  if (hasTarget && parts.length) parts.push(element("p", "aside", panel.dataset.key));
  return parts;
}

function bars(title, className, values, nameOf) {
  const most = Math.max(...values.map(({ events }) => events));
  const items = values.map((counts) => {
    const bar = element("span", "bar", element("i", ""));
    bar.style.setProperty("--all", counts.events / most);
    bar.style.setProperty("--part", drawing.breakdown.hasTarget ? counts.targets / (counts.events || 1) : 1);
    const [events, targets] = [counts.events, counts.targets].map((count) => count.toLocaleString("en"));
    const count = drawing.breakdown.hasTarget ? [targets, element("small", "", ` of ${events}`)] : [events];
    return element("li", "", element("span", "value", nameOf(counts)), bar, element("span", "count", ...count));
  });
  return element("section", className, element("h4", "", title), element("ul", "", ...items));
}
