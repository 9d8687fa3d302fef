// Step 2: what netspot understood, on a map and decision by decision.
import { button, fill, folded, form, heading, hint, make, settled, showProblems, tick, unfold } from "./dom.js";
import { field } from "./fields.js";
import { perform, problemsOf } from "./server.js";
import { forms, go, isEmpty, passing, sharedKeys as keys, sharedOption as optionOf, state } from "./state.js";

const COLORS = ["#1f62b3", "#d1352b", "#8e3fb0", "#c77700"];
const OUTCOMES = ["In use", "Dropped"];

const reading = () => JSON.stringify([state.study.streets, state.study.events]);
export const isChecked = () => passing.checked?.reading === reading();

let checking = null;

// Inspect the files as they are now to be read, and give the problems.
export function inspect() {
  const now = reading();
  if (checking?.reading === now) return checking.done;
  const done = perform("Reading the files", "check", { study: state.study })
    .then((seen) => (passing.checked = { ...seen, reading: now, files: filesOf() }).problems)
    .catch(problemsOf)
    .finally(() => checking?.done === done && (checking = null));
  checking = { reading: now, done };
  return done;
}

const filesOf = () => JSON.stringify([state.study.streets.file, state.study.events.file]);

export function checkScreen() {
  const root = make("div", {}, heading("Were the files understood?"));
  const handed = passing.problems;
  if (passing.checked?.files !== filesOf()) passing.checked = null;

  function show(problems, focused) {
    const seen = passing.checked;
    const placed = new Map();
    const all =
      seen?.groups.flatMap((group) => group.decisions.map((decision) => ({ ...decision, title: group.title }))) ?? [];
    const outcomes = all.filter(({ topic, title }) => OUTCOMES.includes(topic) && title === "Events");
    async function next() {
      if (!(await settled(root)) || ![...root.querySelectorAll("form")].every((each) => each.reportValidity())) return;
      const left = isChecked() ? seen.problems : await readAgain();
      if (root.isConnected) left.length || !isChecked() ? show(left) : go("ask");
    }
    const groups = (seen?.groups ?? []).toSorted(
      (one, other) => (one.title === "Streets") - (other.title === "Streets"),
    );
    const decisions = groups.map(({ title }) =>
      section(
        title,
        all.filter((each) => each.title === title && !outcomes.includes(each)),
        placed,
      ),
    );
    const rest = Object.keys({ ...forms.events, ...(state.study.streets.file && forms.streets) }).filter(
      (name) => !placed.has(name),
    );
    const isWorthOpening = (name) => !isEmpty(keys.get(name));
    const others = folded("Other ways to read the files", rest.some(isWorthOpening), changes(rest, {}, placed));
    const map = seen?.map && make("div.map", { role: "img", "aria-label": "The events on the streets" });
    const legend = make("div.values");
    fill(
      root,
      heading("Were the files understood?"),
      make(
        "div.onward",
        {},
        make(
          "p.lead",
          {},
          "See that the events lie on the streets. If netspot has guessed wrongly, change its decision.",
        ),
        button("Next: ask a question", next, ".main"),
      ),
      make(
        "div.halves",
        {},
        make("div.beside", {}, map, legend),
        make(
          "div",
          {},
          seen?.warnings.map((warning) => make("p.caution", {}, warning)),
          outcomes.length && section("What is used", outcomes, placed),
          decisions,
          others,
        ),
      ),
    );
    if (map) requestAnimationFrame(() => root.isConnected && draw(map, legend, seen.map));
    (root.querySelector(`[data-key="${focused}"] :is(input:not([hidden]), select)`) ?? root.firstChild).focus({
      preventScroll: true,
    });
    showProblems(root, problems, (problem) => button("Choose other files", () => go("files", [problem])));
  }

  function readAgain() {
    // The two go together: whoever changes one means the other to stay, and whoever takes one back means both.
    const { groups, reading } = passing.checked ?? { groups: [], reading: "[{}, {}]" };
    const found = groups.flatMap((group) => group.decisions).find(({ options }) => options.x)?.options;
    const [x, y] = [keys.get("x"), keys.get("y")];
    const wereGiven = "x" in JSON.parse(reading)[1] && "y" in JSON.parse(reading)[1];
    if (!x !== !y) for (const axis of ["x", "y"]) keys.set(axis, wereGiven ? null : (keys.get(axis) ?? found?.[axis]));
    return inspect();
  }

  function section(title, decisions, placed) {
    return make(
      "section",
      {},
      make("h2", {}, title),
      decisions.map((decision) => row(decision, placed)),
    );
  }

  // An option has one field. Further decisions that it changes lead there.
  function row({ topic, value, why, options, title }, placed) {
    const names = title.startsWith("Controls") ? [] : Object.keys(options).filter(optionOf);
    const own = names.filter((name) => !placed.has(name));
    const said = [make("span.topic", {}, topic), make("span.said", {}, value, why && make("small", {}, why))];
    if (own.length) {
      const isChanged = own.some((name) => !isEmpty(keys.get(name)));
      const summary = make("summary.decision", {}, said, make("span.change", {}, isChanged ? "Changed" : "Change"));
      return make(
        "details.decided",
        { open: isChanged || value === "cannot be told" },
        summary,
        changes(own, options, placed),
      );
    }
    const lead = () => {
      unfold(placed.get(names[0]));
      placed.get(names[0]).querySelector("input:not([hidden]), select").focus();
    };
    return make(
      "div.decided",
      {},
      make(
        "div.decision",
        {},
        said,
        names.length && button("Change", lead, ".quiet", { "aria-label": `Change: ${value}` }),
      ),
    );
  }

  function changes(names, found, placed) {
    // What the user has given is not netspot's own choice.
    const automatic = (name) => (isEmpty(keys.get(name)) && optionOf(name).control !== "several" ? found[name] : null);
    for (const name of names) placed.set(name, field(optionOf(name), keys, automatic(name)));
    async function apply() {
      const problems = await readAgain();
      if (root.isConnected) show(problems, names[0]);
    }
    return form(
      apply,
      names.map((name) => placed.get(name)),
      make("button", {}, "Read again"),
    );
  }

  if (isChecked()) queueMicrotask(() => show(handed.length ? handed : passing.checked.problems));
  else {
    root.append(hint("The files are being read."));
    inspect().then((problems) => {
      if (!root.isConnected) return;
      // No decision mends a file that cannot be opened.
      const ofFiles = problems.filter((problem) => problem.keys.join() === "file");
      if (ofFiles.some(({ table }) => !passing.checked?.columns[table])) go("files", ofFiles);
      else show(problems.length ? problems : handed);
    });
  }
  return root;
}

// Lead from a problem that has no field on its own screen to the one that it has here.
export const wayToCheck = (problem) =>
  ["streets", "events"].includes(problem.table) || problem.keys.some(optionOf)
    ? button("Mend it under Check", () => go("check", [problem]))
    : null;

let drawn = null;

function draw(element, legend, { lines, points, corner }) {
  drawn?.remove();
  const settings = {
    crs: L.CRS.Simple,
    preferCanvas: true,
    minZoom: -24,
    maxZoom: 3,
    zoomSnap: 0.25,
    attributionControl: false,
  };
  const map = (drawn = L.map(element, settings).fitBounds([[0, 0], corner], { padding: [12, 12] }));
  L.polyline(lines, { color: "#a5adb8", weight: 1, interactive: false }).addTo(map);
  const keysOfPoints = points.map(({ reason, at }, number) => {
    const color = COLORS[reason ? 1 + ((number + 2) % 3) : 0];
    const look = {
      radius: reason ? 3.5 : at.length > 3000 ? 1.5 : 2.5,
      stroke: false,
      fillColor: color,
      fillOpacity: reason ? 0.9 : 0.55,
      interactive: false,
    };
    const layer = L.layerGroup(at.map((point) => L.circleMarker(point, look))).addTo(map);
    const dot = make("i.dot");
    dot.style.background = color;
    return tick([dot, reason ? `Dropped: ${reason}` : "Events"], true, (on) =>
      on ? layer.addTo(map) : layer.remove(),
    );
  });
  const everything = L.latLngBounds([[0, 0], corner]);
  for (const { at } of points) for (const point of at) everything.extend(point);
  const isWider = !map.getBounds().contains(everything);
  fill(
    legend,
    keysOfPoints,
    isWider && button("Show the far events too", () => map.fitBounds(everything, { padding: [12, 12] }), ".quiet"),
  );
}
