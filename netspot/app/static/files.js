// Step 1: the streets and the events.
import { button, folded, form, heading, hint, make, select, showProblems } from "./dom.js";
import { studyOpener } from "./keep.js";
import { fileChoice } from "./picker.js";
import { perform, problemsOf } from "./server.js";
import { forms, go, hasFiles, isAt, setKey, state } from "./state.js";

export function filesScreen() {
  const streets = fileChoice("the streets", state.study.streets.file, setFile("streets"));
  const events = fileChoice("the events", state.study.events.file, setFile("events"), { several: true });
  const need = () => ({
    text: "Choose a file first, or try the example town.",
    keys: [state.study.events.file ? "streets" : "events"],
  });
  const next = () => (hasFiles() ? go("check") : showProblems(root, [need()]));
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
    make("div.onward", {}, button("Next: check the files", next, ".main")),
    hint(
      `Your files stay on this computer. An upload may have up to ${forms.upload.gigabytes} GB, and its copy is deleted when the app ends. A file that you give by its path is not copied, and may be larger.`,
    ),
    folded("Open a saved study", false, studyOpener()),
  );
  return root;
}

// What was decided about one file must not hold unseen for the next. A study's decisions are meant to last.
function setFile(table) {
  return (file, isNew) => {
    if (isNew && !Object.keys(state.study.sections).length) state.study[table] = {};
    setKey(state.study[table], "file", file);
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
  async function get() {
    showProblems(root, []);
    try {
      const { files, note } = await perform("Downloading the streets", "download", {
        place: place.value,
        network_type: kind.value,
      });
      state.about[files[0]] = { note };
      streets.change(files);
    } catch (error) {
      showProblems(
        root,
        problemsOf(error).map((problem) => ({ ...problem, keys: ["place"] })),
      );
    }
  }
  const row = make("div", { "data-key": "place" }, make("div.row", {}, place, kind, make("button", {}, "Download")));
  const root = folded(
    "Download the streets of a place",
    false,
    form(get, row),
    hint("Only this name is sent, to OpenStreetMap."),
  );
  return root;
}
