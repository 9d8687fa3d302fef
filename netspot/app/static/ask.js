// Step 3: the question and its options.
import { inspect, isChecked } from "./check.js";
import { button, fill, folded, form, heading, hint, make, showProblems, tick } from "./dom.js";
import { field, unitsField } from "./fields.js";
import { run } from "./read.js";
import { forms, go, isEmpty, passing, setKey, state } from "./state.js";

export const questionOf = (command) => forms.questions.find((each) => each.command === command.toLowerCase());
const isCommon = (question, name) => name in question.fields && !question.own.includes(name) && name !== "title";
const ownOf = (question) => (state.own[question.command] ??= { ...question.start });

// A section's key replaces that of the files, so a field starts with that one, and an empty field takes it away.
function keysOf(question) {
  const inherited = (name) =>
    isCommon(question, name) ? (state.study.events[name] ?? state.study.streets[name]) : undefined;
  const tableOf = (name) => (isCommon(question, name) ? state.common : ownOf(question));
  return {
    get: (name) => tableOf(name)[name] ?? inherited(name),
    set(name, value) {
      setKey(tableOf(name), name, value === question.fields[name]?.default ? null : value);
      if (isEmpty(value) && !isEmpty(inherited(name))) tableOf(name)[name] = "";
    },
  };
}

function sectionOf(question) {
  const common = Object.entries(state.common).filter(([name]) => isCommon(question, name));
  return structuredClone({ command: question.command, ...Object.fromEntries(common), ...ownOf(question) });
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
  const { command, ...keys } = structuredClone(state.study.sections[name]);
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
    const further = Object.keys(ownOf(question)).filter((name) => name !== "text");
    const other = (name) =>
      forms.events[name] ??
      forms.streets[name] ?? { name, label: name, help: "", control: name === "file" ? "file" : "text", choices: [] };
    const fieldOf = (name) => field(question.fields[name] ?? other(name), keys);
    // Whatever has a value is in sight, so that nothing changes a result unseen.
    const all = [...new Set([...question.first, ...Object.keys(question.fields), ...further])];
    const isFirst = (name) => question.first.includes(name) || !isEmpty(keys.get(name));
    const first = all.filter(isFirst).map(fieldOf);
    const period = passing.checked?.period;
    if (period) first.find((each) => each.dataset.key === "since").append(hint(`The events cover ${period}.`));
    fill(
      options,
      make("h2", {}, question.question),
      make("p", {}, question.summary),
      form(
        () => run(sectionOf(question)),
        make("div.fields", {}, first, unitsField()),
        make("div.onward", {}, make("button.main", {}, "Run")),
        folded("More options", false, make("div.fields", {}, all.filter((name) => !isFirst(name)).map(fieldOf))),
      ),
    );
  }

  function show() {
    const choose = (command) => () => {
      turnTo(questionOf(command));
      showOptions();
    };
    const radio = ({ command, question }) =>
      tick(question, command === state.command, choose(command), { type: "radio", name: "question" });
    const topics = [...new Set(offered.map((question) => question.topic))];
    const group = (topic) => [make("h3", {}, topic), offered.filter((question) => question.topic === topic).map(radio)];
    const questions = make("div.questions", { role: "radiogroup", "aria-label": "Question" }, topics.map(group));
    if (offered.length < forms.questions.length) questions.append(hint("With streets, there are more questions."));
    showOptions();
    fill(root, root.firstChild, make("div.asking", {}, questions, options));
    root.firstChild.focus({ preventScroll: true });
    showProblems(
      options,
      problems,
      (problem) =>
        (["streets", "events"].includes(problem.table) && button("Check the files", () => go("check", [problem]))) ||
        null,
    );
  }

  if (isChecked()) queueMicrotask(show);
  else {
    root.append(hint("The files are being read."));
    inspect().then((found) => root.isConnected && (found.length ? go("check", found) : show()));
  }
  return root;
}
