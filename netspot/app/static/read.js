// Step 4: running, and the report.
import { edit, questionOf, sectionOf } from "./ask.js";
import { button, folded, heading, hint, make } from "./dom.js";
import { problemsOf, resume, start } from "./server.js";
import { go, isAt, keep, state } from "./state.js";

const FILES = { report: "report", workbook: "workbook", gis: "GIS file" };

// All that a report depends on, as a text in which the order of keys does not count.
function basisOf(section) {
  const { streets, events, units, sections } = state.study;
  const sorted = (_, value) => (value?.constructor === Object ? Object.entries(value).sort() : value);
  return JSON.stringify(section ? [streets, events, units, section] : [state.study, Object.keys(sections)], sorted);
}

// An old report must not pass for the answer to the present choices.
export function staleNote() {
  const { section, basis } = state.result;
  const present = section?.command === state.command ? sectionOf(questionOf(state.command)) : section;
  const said = `This report was made before your last changes. To have them in it, run ${section ? "it" : "the whole study"} again.`;
  return make("p.caution.stale", { hidden: basisOf(present) === basis }, said);
}

// Run one section, or with none the whole study. The earlier result stays until there is a new one.
export async function run(section = null) {
  const study = section ? { ...state.study, sections: { analysis: section } } : state.study;
  const asked = { section, editing: state.editing, basis: basisOf(section) };
  try {
    state.running = { id: await start("run", { study, is_whole: !section }), ...asked };
  } catch (error) {
    return go(section ? "ask" : "keep", problemsOf(error));
  }
  keep();
  go("read");
  await awaitRun();
}

export async function awaitRun() {
  const running = state.running;
  const { id, section, editing, basis } = running;
  const worded = (stage) => (section ? stage.replace(/^Section analysis(: )?/, "") : stage);
  const ended = await resume("Running", id, worded).catch((error) => ({ problems: problemsOf(error) }));
  if (state.running !== running) return;
  state.running = null;
  const { problems } = ended;
  if (!problems) state.result = { ...ended, section, editing, basis };
  keep();
  const faulty = problems?.[0]?.table?.replace(/^sections\./, "");
  // Whoever has gone on to other work meanwhile is not torn from it.
  if (!problems && !isAt("read") && !isAt("keep")) dispatchEvent(new Event("steps"));
  else if (!problems) go("read");
  else if (!section && Object.hasOwn(state.study.sections, faulty))
    edit(
      faulty,
      problems.filter(({ table }) => table === problems[0].table),
    );
  else go(section ? "ask" : "keep", problems);
}

const addressOf = (path) => `results/${state.result.job}/${path.split("/").map(encodeURIComponent).join("/")}`;

export function downloads() {
  const kinds = Object.keys(FILES);
  const link = ({ kind, path }) => {
    const name = path.split("/")[0];
    const section = name === path ? "" : ` of “${state.study.sections[name]?.title ?? name}”`;
    return make("a.button", { href: addressOf(path), download: "" }, `Download the ${FILES[kind]}${section}`);
  };
  return state.result.files.toSorted((one, other) => kinds.indexOf(one.kind) - kinds.indexOf(other.kind)).map(link);
}

export function readScreen() {
  if (state.running) {
    return make(
      "div",
      {},
      heading("Working on it"),
      hint("The first run of each question takes some seconds longer. Cancelling loses nothing."),
    );
  }
  const { warnings, section } = state.result;
  const shown = `${addressOf("report.html")}?shown`;
  return make(
    "div.reading",
    {},
    make(
      "div.onward",
      {},
      heading("The report"),
      section && button("Change the options", () => go("ask")),
      downloads().slice(0, section ? 3 : 2),
      make("a.button", { href: shown, target: "_blank" }, "Open alone"),
      button("Next: keep it", () => go("keep"), ".main"),
    ),
    staleNote(),
    warnings.length &&
      folded(
        `netspot has ${warnings.length === 1 ? "a warning" : `${warnings.length} warnings`} for you`,
        true,
        warnings.map((text) => make("p.caution", {}, text)),
      ),
    make("iframe", { title: "The report", sandbox: "allow-scripts allow-modals", src: shown }),
  );
}
