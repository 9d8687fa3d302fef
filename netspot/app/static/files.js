// Step 1: the streets and the events.
import { questionOf } from "./ask.js";
import { button, folded, form, heading, hint, make, select, settled, showProblems } from "./dom.js";
import { studyOpener } from "./keep.js";
import { fileChoice } from "./picker.js";
import { perform, problemsOf } from "./server.js";
import { forms, go, hasFiles, isAt, isMissing, listOf, passing, setKey, state } from "./state.js";

export function filesScreen() {
  const streets = fileChoice("the streets", state.study.streets.file, setFile("streets"));
  const events = fileChoice("the events", state.study.events.file, setFile("events"), { several: true });
  async function next() {
    if (!(await settled(root))) return;
    // A file that is given by its path may have been mended meanwhile.
    passing.checked = null;
    if (hasFiles()) return go("check");
    const lacking = listOf(state.study.streets.file).some(isMissing) ? "streets" : "events";
    showProblems(root, [{ text: "Choose a file first, or try the example town.", keys: [lacking] }]);
  }
  function swap() {
    const { study } = state;
    [study.streets.file, study.events.file] = [study.events.file, study.streets.file];
    go("check");
  }
  const problems = passing.problems.map((problem) => ({ ...problem, keys: [problem.table] }));
  const maySwap = new Set(problems.map(({ table }) => table)).size > 1 && !Array.isArray(state.study.events.file);
  async function example() {
    try {
      const town = await perform("Making the example town", "example", {});
      streets.change([town.streets]);
      events.change([town.events]);
      if (isAt("files")) go("check");
    } catch (error) {
      showProblems(root, problemsOf(error));
    }
  }
  const root = make(
    "div",
    {},
    heading("Which streets, and which events?"),
    make(
      "p.lead",
      {},
      "netspot tells where events gather on the streets, and where to act first. No data at hand? ",
      button("Try the example town", example),
    ),
    make(
      "div.halves",
      {},
      make(
        "section.card",
        { "data-key": "streets" },
        make("h2", {}, "Streets"),
        hint("Center lines: a GeoPackage, a zip, or all parts of a shapefile, for instance."),
        streets,
        download(streets),
      ),
      make(
        "section.card",
        { "data-key": "events" },
        make("h2", {}, "Events"),
        hint("Crashes, crimes or cases with coordinates: CSV, Excel or GIS files."),
        events,
      ),
    ),
    make(
      "div.onward",
      {},
      button("Next: check the files", next, ".main"),
      maySwap && button("Swap the two files", swap),
    ),
    hint(
      `Your files stay on this computer. An upload may have up to ${forms.upload.gigabytes} GB, and its copy is deleted when the app ends. A file that you give by its path is not copied, and may be larger.`,
    ),
    folded("Open a saved study", false, studyOpener()),
  );
  queueMicrotask(() => showProblems(root, problems));
  return root;
}

// What was decided about one file must not hold unseen for the next. A study's decisions are meant to last.
function setFile(table) {
  return (file, isNew) => {
    if (isNew && !Object.keys(state.study.sections).length) state.study[table] = {};
    // Whoever brings streets at last wants the questions on streets.
    if (table === "streets" && isNew && !questionOf(state.command).on_streets)
      state.command = forms.questions[0].command;
    setKey(state.study[table], "file", file);
    passing.checked = null;
    document.querySelector(`[data-key=${table}] > .problem`)?.remove();
    dispatchEvent(new Event("steps"));
  };
}

function download(streets) {
  const { choices, default: usual, label } = forms.streets.network_type;
  const place = make("input", {
    type: "text",
    required: true,
    placeholder: "Cambridge, Massachusetts",
    "aria-label": "Place to download",
  });
  const kind = select(
    choices.map((each) => [each, each]),
    usual,
    () => {},
    { "aria-label": label },
  );
  let arriving = null;
  async function get() {
    showProblems(root, []);
    try {
      const { files, note } = await perform("Downloading the streets", "download", {
        place: place.value,
        network_type: kind.value,
      });
      state.about[files[0]] = { note };
      streets.change(files);
      place.value = "";
      return true;
    } catch (error) {
      showProblems(
        root,
        problemsOf(error).map((problem) => ({ ...problem, keys: ["place"] })),
      );
      return false;
    }
  }
  // Nothing is sent unasked, so a name that is only typed is not downloaded.
  function settle() {
    if (arriving || !place.value.trim() || state.study.streets.file) return arriving ?? true;
    showProblems(root, [{ text: "Press Download to get these streets, or empty the field.", keys: ["place"] }]);
    return false;
  }
  const row = make("div", { "data-key": "place" }, make("div.row", {}, place, kind, make("button", {}, "Download")));
  const asking = form(() => (arriving = get().finally(() => (arriving = null))), row);
  const root = make("div.picker", { settle }, asking, hint("Only this name is sent, to OpenStreetMap."));
  return folded("Download the streets of a place", false, root);
}
