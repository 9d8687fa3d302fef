// Step 3: the question and its options.
import { inspect, isChecked, wayToCheck } from "./check.js";
import { fill, folded, form, heading, hint, make, settled, showProblems, tick } from "./dom.js";
import { field, unitsField } from "./fields.js";
import { run } from "./read.js";
import { described, forms, go, isEmpty, passing, setKey, sharedOption, state } from "./state.js";

export const questionOf = (command) => forms.questions.find((each) => each.command === command.toLowerCase());
const isCommon = (question, name) => name in question.fields && !question.own.includes(name) && name !== "title";

// The distances to start with are in meters, which data without a CRS do not know.
function ownOf({ command, start, fields }) {
  const fits = ([name]) => passing.checked?.has_crs !== false || fields[name].control !== "distance";
  return (state.own[command] ??= Object.fromEntries(Object.entries(start).filter(fits)));
}

// A question without streets has its own study area, which starts as that of the streets.
const borrowed = (question) =>
  Object.fromEntries(Object.entries(state.study.streets).filter(([name]) => question.own.includes(name)));

// A section's key replaces that of the files, so a field starts with that one, and an empty field takes it away.
function keysOf(question) {
  const inherited = (name) =>
    isCommon(question, name) ? (state.study.events[name] ?? state.study.streets[name]) : borrowed(question)[name];
  const tableOf = (name) => (isCommon(question, name) ? state.common : ownOf(question));
  return {
    get: (name) => tableOf(name)[name] ?? inherited(name),
    set(name, value) {
      setKey(tableOf(name), name, value === question.fields[name]?.default ? null : value);
      if (isEmpty(value) && !isEmpty(inherited(name))) tableOf(name)[name] = "";
    },
  };
}

export function sectionOf(question) {
  const common = Object.entries(state.common).filter(([name]) => isCommon(question, name));
  return structuredClone({
    command: question.command,
    ...Object.fromEntries(common),
    ...borrowed(question),
    ...ownOf(question),
  });
}

// Tell of the choices that this question has no field for: those that hold all the same, and those that do not.
function unseen(question) {
  const { streets, events } = state.study;
  const holds = (name) => name in forms.events || (name in forms.streets && question.on_streets);
  const chosen = Object.entries({ ...(question.on_streets && streets), ...events, ...state.common }).filter(
    ([name, value]) => name !== "file" && !isEmpty(value) && !isCommon(question, name),
  );
  const [held, unused] = [true, false].map((does) => described(chosen.filter(([name]) => holds(name) === does)));
  return [
    held && hint(`As you chose under Check: ${held}`),
    unused && make("p.caution", {}, `This question does not use these choices. ${unused}`),
  ];
}

// Whoever chose the severe events for one question means them for the next, which may have another field for that.
function turnTo(question) {
  const [from, to] = [questionOf(state.command).choosing, question.choosing];
  const { common } = state;
  const wasMoved = JSON.stringify(common[from]) === state.moved;
  if (from !== to && !isEmpty(common[from]) && isEmpty(common[to]) && (wasMoved || !(from in question.fields))) {
    common[to] = common[from];
    delete common[from];
    state.moved = JSON.stringify(common[to]);
  }
  Object.assign(state, { command: question.command, editing: null });
}

export function edit(name, problems = []) {
  const { command, title, text, ...keys } = structuredClone(state.study.sections[name]);
  const question = questionOf(command);
  if (!question) return go("keep", problems);
  const part = (common) =>
    Object.fromEntries(Object.entries(keys).filter(([key]) => isCommon(question, key) === common));
  Object.assign(state, { command: question.command, common: part(true), editing: name });
  state.own[question.command] = part(false);
  go("ask", problems);
}

export function askScreen() {
  const root = make("div", {}, heading("What do you want to know?"));
  const problems = passing.problems;
  const options = make("section.card.options");
  const offered = forms.questions.filter((question) => state.study.streets.file || !question.on_streets);
  if (!offered.includes(questionOf(state.command))) state.command = offered[0].command;

  function showOptions() {
    const question = questionOf(state.command);
    const keys = keysOf(question);
    // A study may give a section keys that the form would not offer.
    const further = Object.keys(ownOf(question));
    const other = (name) =>
      sharedOption(name) ?? { name, label: name, help: "", control: name === "file" ? "file" : "text", choices: [] };
    const fieldOf = (name) => field(question.fields[name] ?? other(name), keys);
    // Whatever has a value is in sight, so that nothing changes a result unseen.
    const all = [...new Set([...question.first, ...Object.keys(question.fields), ...further])];
    const isFirst = (name) => question.first.includes(name) || !isEmpty(keys.get(name));
    const first = all.filter(isFirst).map(fieldOf);
    const period = passing.checked?.period;
    if (period && !state.study.events.since && !state.study.events.until)
      first.find((each) => each.dataset.key === "since").append(hint(`The events cover ${period}.`));
    const edited = state.study.sections[state.editing];
    fill(
      options,
      make("h2", {}, question.question),
      make("p", {}, question.summary),
      edited &&
        make(
          "p.caution",
          {},
          `To change “${edited.title ?? state.editing}” in the study, run this, and then replace it under Keep.`,
        ),
      form(
        () => run(sectionOf(question)),
        make("div.fields", {}, first, unitsField()),
        unseen(question),
        make("div.onward", {}, make("button.main", {}, "Run")),
        folded("More options", false, make("div.fields", {}, all.filter((name) => !isFirst(name)).map(fieldOf))),
      ),
    );
  }

  function show() {
    const choose = (command) => async () => {
      await settled(options);
      turnTo(questionOf(command));
      showOptions();
    };
    const radio = ({ command, question }) =>
      tick(question, command === state.command, choose(command), { type: "radio", name: "question" });
    const topics = [...new Set(offered.map((question) => question.topic))];
    const group = (topic) => [make("h3", {}, topic), offered.filter((question) => question.topic === topic).map(radio)];
    const questions = make("div.questions", { role: "radiogroup", "aria-label": "Question" }, topics.map(group));
    // On a narrow screen the options lie below all the questions.
    questions.onclick = ({ detail: isByPointer, target }) => {
      if (isByPointer && target.closest(".tick") && options.offsetTop > questions.offsetTop) options.scrollIntoView();
    };
    if (offered.length < forms.questions.length) questions.append(hint("With streets, there are more questions."));
    showOptions();
    fill(root, root.firstChild, make("div.asking", {}, questions, options));
    root.firstChild.focus({ preventScroll: true });
    showProblems(options, problems, wayToCheck);
  }

  if (isChecked()) queueMicrotask(show);
  else {
    root.append(hint("The files are being read."));
    inspect().then((found) => root.isConnected && (found.length ? go("check", found) : show()));
  }
  return root;
}
