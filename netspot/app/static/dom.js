// Building the page. Text only ever becomes text nodes, so nothing in a user's file is taken for markup.

export function make(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.className = classes.join(" ");
  element.append(...present(children));
  for (const [key, value] of Object.entries(properties)) {
    if (value == null) continue;
    if (/^(data-|aria-|role$|list$|sandbox$)/.test(key)) element.setAttribute(key, value);
    else element[key] = value;
  }
  return element;
}

const present = (children) => children.flat(3).filter(Boolean);
export const fill = (element, ...children) => element.replaceChildren(...present(children));
export const button = (text, onclick, kind = "", more = {}) =>
  make(`button${kind}`, { type: "button", onclick, ...more }, text);
export const hint = (...text) => make("p.hint", {}, ...text);
export const heading = (text) => make("h1", { tabIndex: -1 }, text);
export const folded = (summary, open, ...children) =>
  make("details", { open }, make("summary", {}, summary), ...children);
export const form = (onsubmit, ...children) =>
  make(
    "form",
    {
      onsubmit: async (event) => {
        event.preventDefault();
        if (await settled(event.target)) onsubmit();
      },
    },
    ...children,
  );

// Nothing goes on without a file that is still on its way, or whose path is only typed. Tell if all have arrived.
export async function settled(root) {
  const arrived = await Promise.all([...root.querySelectorAll(".picker")].map((picker) => picker.settle()));
  return root.isConnected && arrived.every(Boolean);
}

let ids = 0;
export const newId = () => `id${++ids}`;

export function select(choices, value, onchange, more = {}) {
  const known = choices.some(([key]) => key === value) ? choices : [...choices, [value, value]];
  const options = known.map(([key, text]) => make("option", { value: key }, text));
  return make("select", { value, onchange: (event) => onchange(event.target.value), ...more }, options);
}

export function tick(text, checked, onchange, more = {}) {
  const input = make("input", { type: "checkbox", checked, onchange: () => onchange(input.checked), ...more });
  return make("label.tick", {}, input, make("span", {}, text));
}

// A problem stands beside the first of its fields that this screen has, or else at the top, with a way on.
export function showProblems(root, problems, wayOn = () => null) {
  root.querySelectorAll(".problem").forEach((old) => old.remove());
  root.querySelectorAll("[aria-invalid]").forEach((old) => old.removeAttribute("aria-invalid"));
  let above = root.querySelector("h1, h2") ?? root.firstChild;
  const targets = problems.map((problem) => {
    const fields = problem.keys.map((key) => root.querySelector(`[data-key="${CSS.escape(key)}"]`));
    const field = fields.find(Boolean);
    const details =
      problem.details && folded("Details, for a report of the fault", false, make("pre", {}, problem.details));
    const note = make(
      "div.problem",
      { id: newId(), role: "alert", tabIndex: -1 },
      make("p", {}, problem.text),
      details,
    );
    if (!field) {
      note.append(wayOn(problem) ?? "");
      above.after(note);
      return (above = note);
    }
    field.append(note);
    const input = field.querySelector("input:not([hidden]), select, button");
    input?.setAttribute("aria-invalid", "true");
    input?.setAttribute("aria-describedby", note.id);
    fields.filter(Boolean).forEach(unfold);
    return input ?? note;
  });
  targets[0]?.focus({ preventScroll: true });
  root.querySelector(".problem")?.scrollIntoView({ block: "center" });
}

export function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}
