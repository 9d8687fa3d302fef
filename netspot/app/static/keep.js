// Step 5: the files of a result, the study, and how to do the same without the app.
import { edit, questionOf } from "./ask.js";
import { wayToCheck } from "./check.js";
import { button, fill, folded, heading, hint, make, showProblems } from "./dom.js";
import { field } from "./fields.js";
import { picker } from "./picker.js";
import { downloads, run, staleNote } from "./read.js";
import { perform, problemsOf } from "./server.js";
import { described, forms, go, hasFiles, isPath, passing, setKey, sharedKeys, state } from "./state.js";

export function keepScreen() {
  const study = make("section.card");
  const problems = passing.problems;
  const root = make(
    "div",
    { oninput: showIfStale },
    heading("Keep it"),
    make("div.halves", {}, state.result && resultCard(() => showStudy(study)), study),
  );
  showStudy(study);
  queueMicrotask(() => showProblems(study, problems, wayToCheck));
  return root;
}

const showIfStale = () => document.querySelector(".stale")?.replaceWith(staleNote());

function resultCard(added) {
  const { section, editing, kept, topic, command, python } = state.result;
  const sections = state.study.sections;
  const said = make("span", { role: "status" });
  function put(name) {
    const { title = topic, text } = sections[name] ?? {};
    sections[name] = { title, ...(text && { text }), ...structuredClone(section) };
    state.editing = null;
    Object.assign(state.result, { editing: null, kept: name });
    fill(adding, said);
    said.textContent = "It is in the study.";
    added()
      .querySelector(`[data-section="${CSS.escape(name)}"] input`)
      .focus();
  }
  function add() {
    const stem = section.command.replace(" ", "_");
    let name = stem;
    for (let number = 2; Object.hasOwn(sections, name); number++) name = `${stem}_${number}`;
    put(name);
  }
  const isEdited = editing && Object.hasOwn(sections, editing);
  const replace = isEdited && button(`Replace “${sections[editing].title ?? editing}”`, () => put(editing), ".main");
  const adding = section && make("div.row", {}, said);
  if (Object.hasOwn(sections, kept)) said.textContent = "It is in the study.";
  else if (section) fill(adding, replace, button("Add this analysis to the study", add, isEdited ? "" : ".main"), said);
  return make(
    "section.card",
    {},
    make("h2", {}, section ? "This analysis" : "The study’s report"),
    staleNote(),
    make("div.row", {}, downloads()),
    hint("The report opens in any browser, the workbook in Excel, and the GIS file in QGIS or ArcGIS."),
    adding,
    make("h2", {}, "The same without the app"),
    hint(
      `Run either in the folder that holds your files${command.includes("study.toml") ? " and the saved study" : ""}.`,
      section && command.includes("study.toml") && " For the command, add this analysis to the study first.",
    ),
    code("command", command),
    code("Python", python),
  );
}

function code(name, text) {
  const copy = button(
    `Copy the ${name}`,
    () => navigator.clipboard.writeText(text).then(() => (copy.textContent = "Copied")),
    ".quiet",
  );
  return make("div.code", {}, make("pre", { tabIndex: 0, "aria-label": `The ${name}` }, text), copy);
}

function words(tag, label, table, key) {
  const input = make(tag, { value: table[key] ?? "", oninput: () => setKey(table, key, input.value) });
  return make("label.words", {}, make("span.label", {}, label), input);
}

const ownText = (table, label) => folded("Your own text", Boolean(table.text), words("textarea", label, table, "text"));

// Where all analyses begin or end alike, one field changes that for all.
function period(name) {
  const sections = Object.values(state.study.sections);
  const dates = new Set(sections.map((section) => String(section[name] ?? sharedKeys.get(name) ?? "")));
  function set(_, date) {
    sharedKeys.set(name, date);
    for (const section of sections) delete section[name];
  }
  const option = { ...forms.events[name], label: `All analyses ${forms.events[name].label.toLowerCase()}` };
  return dates.size === 1 && field(option, { get: () => [...dates][0], set });
}

function showStudy(root) {
  const { study } = state;
  const names = Object.keys(study.sections);
  const periods = ["since", "until"].map(period).filter(Boolean);
  const told = (keys) =>
    described(Object.entries(keys).filter(([key]) => !periods.some((each) => each.dataset.key === key)));
  const { file, ...shared } = { ...study.streets, ...study.events };
  function arrange(order, focused) {
    study.sections = Object.fromEntries(order.map((name) => [name, study.sections[name]]));
    go("keep");
    const entry = document.querySelector(`[data-section="${CSS.escape(focused)}"]`);
    (entry?.querySelector("[aria-label^='Move up']") ?? entry?.querySelector("input"))?.focus();
  }
  function entry(name, at) {
    const { command, title, text, ...keys } = study.sections[name];
    const remove = () =>
      (!study.sections[name].text || confirm("Remove this analysis, with your text?")) &&
      arrange(names.toSpliced(at, 1));
    const act = (verb, onclick) => button(verb, onclick, ".quiet", { "aria-label": `${verb}: ${title ?? name}` });
    return make(
      "li",
      { "data-section": name },
      words("input", "Heading", study.sections[name], "title"),
      hint([questionOf(command)?.question ?? command, told(keys)].filter(Boolean).join(" · ")),
      ownText(study.sections[name], "Text under the heading"),
      make(
        "div.row",
        {},
        hasFiles() && act("Change", () => edit(name)),
        at && act("Move up", () => arrange(names.toSpliced(at - 1, 2, name, names[at - 1]), name)),
        act("Remove", remove),
      ),
    );
  }
  async function save(withFiles) {
    try {
      const { job, path } = await perform("Saving the study", "save", { study, with_files: withFiles });
      make("a", { href: `results/${job}/${path}`, download: "" }).click();
    } catch (error) {
      showProblems(root, problemsOf(error));
    }
  }
  fill(
    root,
    make("h2", {}, "The study"),
    hint("A study holds several analyses of the same files, and makes one report of them."),
    names.length
      ? [
          words("input", "Title", study, "title"),
          ownText(study, "Text under the title"),
          make("div.fields", {}, periods),
          told(shared) && hint(`For all analyses, as under Check: ${told(shared)}`),
          make("ol.sections", {}, names.map(entry)),
          make(
            "div.row",
            {},
            button("Run the whole study", () => (isComplete() ? run() : go("files")), ".main"),
            button("Ask another question", () => {
              state.editing = null;
              go("ask");
            }),
          ),
          make(
            "div.row",
            {},
            button("Save the study", () => save(false)),
            button("Save it with its files", () => save(true)),
          ),
          hint(
            "The study alone only names your files: keep it in their folder. With its files it is a zip, which holds the data that you uploaded.",
          ),
        ]
      : make("p", {}, "It has no analysis yet."),
    folded("Open a saved study", false, studyOpener()),
  );
  return root;
}

// A study that was written by hand may give each section its own events.
const isComplete = () => hasFiles() || Object.values(state.study.sections).every((section) => section.file);

export function studyOpener() {
  async function open(files) {
    const { streets, events, sections } = state.study;
    const known = [streets, events, ...Object.values(sections)].flatMap(Object.values).flat().filter(isPath);
    const study = await perform("Opening the study", "reopen", { files, known });
    const [before, after] = [state.study, study].map((each) => JSON.stringify(each.sections));
    if (
      before !== "{}" &&
      before !== after &&
      !confirm("Replace the study in this tab? What you have not saved of it is lost.")
    )
      return;
    Object.assign(state, { study, common: {}, own: {}, editing: null, result: null });
    go(isComplete() ? "keep" : "files");
  }
  return [
    picker("the study", open, { words: "Choose a study" }),
    hint("Choose its zip, or its .toml together with the files that it names."),
  ];
}
