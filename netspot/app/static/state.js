// All that this tab has chosen. It lasts through a reload, and no other tab sees it.
import { ask } from "./server.js";

export const forms = await ask("forms");
export const emptyStudy = () => ({ streets: {}, events: {}, sections: {} });

export const state = {
  study: emptyStudy(),
  about: {}, // the layers of each chosen file, and a note on it
  command: forms.questions[0].command,
  common: {}, // the choices that go from one question to the next
  own: {}, // each question's other choices
  moved: null, // the condition that last went from one question's field to another's
  editing: null, // the study's section that is being changed
  running: null,
  result: null,
  ...JSON.parse(sessionStorage.getItem(location.pathname)),
};
addEventListener("pagehide", keep);
document.addEventListener("visibilitychange", keep);

export function keep() {
  sessionStorage.setItem(location.pathname, JSON.stringify(state));
}

// What is not worth keeping: the last inspection, and problems that a screen is yet to show.
export const passing = { checked: null, problems: [] };

export const isEmpty = (value) => value == null || value === "" || value.length === 0;
export const listOf = (value) => (isEmpty(value) ? [] : [value].flat());

export function setKey(table, key, value) {
  if (isEmpty(value)) delete table[key];
  else table[key] = value;
}

// The keys that all analyses share. The latest choice counts, so a change here also reaches the question's form.
export const sharedOption = (name) => forms.events[name] ?? forms.streets[name];
const tableOf = (name) => state.study[name in forms.streets || name in state.study.streets ? "streets" : "events"];
export const sharedKeys = {
  get: (name) => tableOf(name)[name],
  set(name, value) {
    setKey(tableOf(name), name, value === sharedOption(name).default ? null : value);
    delete state.common[name];
  },
};

const UPLOAD = /^.*netspot-app-[^\\/]+[\\/]([0-9a-f]{32})[\\/]/;
export const uploadOf = (path) => UPLOAD.exec(path)?.[1];
export const nameOf = (path) => String(path).replace(UPLOAD, "");
export const isPath = (text) => /^([a-z]:)?[\\/]/i.test(text);
export const isMissing = (path) => !isPath(path) && !/^(auto$|place:)/.test(path);

export function hasFiles() {
  const { streets, events } = state.study;
  return !isEmpty(events.file) && ![...listOf(streets.file), ...listOf(events.file)].some(isMissing);
}

// Tell some keys with their values, in the words of the forms.
export function described(entries) {
  const labelOf = (name) =>
    (sharedOption(name) ?? forms.questions.map(({ fields }) => fields[name]).find(Boolean))?.label ?? name;
  const worded = (value) =>
    typeof value === "boolean"
      ? value
        ? "yes"
        : "no"
      : nameOf(value instanceof Object ? JSON.stringify(value) : value);
  return entries
    .map(([name, value]) => `${labelOf(name)}: ${listOf(value).map(worded).join(", ") || "none"}`)
    .join(" · ");
}

export function go(step, problems = []) {
  passing.problems = problems;
  if (location.hash !== `#${step}`) history.pushState(null, "", `#${step}`);
  dispatchEvent(new Event("popstate"));
}

export const isAt = (step) => location.hash === `#${step}`;
