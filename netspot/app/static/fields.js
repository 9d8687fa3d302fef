// A field for each kind of option.
import { conditions, weights, whenPicked } from "./conditions.js";
import { button, fill, make, newId, select, tick } from "./dom.js";
import { fileChoice } from "./picker.js";
import { places, placeSearch } from "./places.js";
import { lookUp } from "./server.js";
import { isEmpty, isMissing, listOf, passing, state } from "./state.js";

const UNITS = ["m", "km", "ft", "mi"];
const WORDS = { dmy: "day, month, year (dmy)", mdy: "month, day, year (mdy)", ymd: "year, month, day (ymd)" };
const columnsOfFiles = new Map();

// `keys` has get(name) and set(name, value). `found` is what netspot chose by itself.
export function field(option, keys, found = null) {
  const { name, label, help, control, required } = option;
  const id = newId();
  const body = make("div");
  const isGroup = ["condition", "file", "folder", "several"].includes(control);
  const title =
    control !== "switch" &&
    make(
      isGroup ? "span.label" : "label.label",
      { id: `${id}-label`, htmlFor: id },
      label,
      required && make("small", {}, " needed"),
    );
  const root = make(
    "div.field",
    { "data-key": name, "data-control": control },
    title,
    body,
    make("p.hint", { id: `${id}-help` }, help),
  );
  if (isGroup) Object.assign(root, { role: "group" }).setAttribute("aria-labelledby", title.id);

  function set(value) {
    keys.set(name, value);
    root.querySelector(":scope > .problem")?.remove();
    root.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
    for (const other of document.querySelectorAll(`[data-columns-of="${name}"]`)) other.refresh();
    const rival = option.instead_of && !isEmpty(value) && document.querySelector(`[data-key="${option.instead_of}"]`);
    if (rival) {
      keys.set(option.instead_of, null);
      rival.refresh();
    }
  }
  function draw(columns) {
    const given = { option, id, set, columns, value: keys.get(name), usual: found ?? option.default };
    fill(body, CONTROLS[control]?.(given) ?? text(given));
    body.querySelector(`#${id}`)?.setAttribute("aria-describedby", `${id}-help`);
  }
  root.refresh = () => {
    const file = option.columns_of && keys.get(option.columns_of);
    const isOfAFile = option.columns_of && (file || option.table !== "streets");
    draw(isOfAFile ? [] : (passing.checked?.columns[option.table] ?? []));
    if (typeof file !== "string" || isMissing(file)) return;
    if (!columnsOfFiles.has(file))
      columnsOfFiles.set(
        file,
        lookUp("columns", { file }).catch(() => []),
      );
    columnsOfFiles.get(file).then((columns) => keys.get(option.columns_of) === file && draw(columns));
  };
  if (option.columns_of) root.dataset.columnsOf = option.columns_of;
  root.refresh();
  return root;
}

function text({ option, id, set, value, usual }, read = (typed) => typed) {
  const oninput = ({ target }) => set(target.value.trim() && read(target.value.trim()));
  const known =
    option.choices.length &&
    make(
      "datalist",
      { id: newId() },
      option.choices.map((each) => make("option", { value: each })),
    );
  return [
    make("input", {
      type: "text",
      id,
      value: listOf(value).join(),
      placeholder: usual,
      oninput,
      list: known?.id,
      autocomplete: "off",
    }),
    known,
  ];
}

// What is no number goes on as text, so that netspot says what is wrong with it.
const number = (given) => text(given, (typed) => (/^-?\d*\.?\d+$/.test(typed) ? Number(typed) : typed));

function choice({ id, set, value, usual }, choices) {
  const first = ["", isEmpty(usual) ? "Not set" : `Automatic: ${WORDS[usual] ?? usual}`];
  return select([first, ...choices.map((each) => [each, WORDS[each] ?? each])], String(value ?? ""), set, { id });
}

const namesOf = (columns) => columns.filter((column) => !column.of_date).map((column) => column.name);
const partsOf = (value) => (typeof value === "string" ? value.split(",").filter(Boolean) : listOf(value));

function severalColumns({ option, id, set, value, usual, columns }) {
  let chosen = option.is_list ? listOf(value) : partsOf(value);
  const root = make("div.row");
  function show(all) {
    chosen = all;
    const change = (others) => {
      show(others);
      set(option.is_list ? others : others.join());
      root.lastChild.focus();
    };
    const first = chosen.length ? "And another…" : isEmpty(usual) ? "Choose a column…" : `Automatic: ${usual}`;
    const others = select(
      [
        ["", first],
        ...namesOf(columns)
          .filter((name) => !chosen.includes(name))
          .map((name) => [name, name]),
      ],
      "",
      () => {},
      { id },
    );
    whenPicked(others, (name) => change([...chosen, name]));
    const chip = (name) =>
      button(`${name} ×`, () => change(chosen.filter((each) => each !== name)), ".chip", {
        "aria-label": `Remove ${name}`,
      });
    fill(root, chosen.map(chip), others);
  }
  show(chosen);
  return root;
}

// A bare number would be meters, so the unit is always sent along. Data without a CRS have none.
function distance(given) {
  const { option, id, set, value, usual } = given;
  if (passing.checked?.has_crs === false) return null;
  const parts = listOf(value)
    .join()
    .split(",")
    .map((part) => /^(.*?)\s*(km|m|ft|mi)?$/.exec(part.trim()));
  if (parts.some(([, size, unit]) => unit !== parts[0][2] || /[a-z]/i.test(size))) return null;
  let unit = parts[0][2] ?? (isEmpty(value) && state.study.units === "us" ? "ft" : "m");
  const several = option.control === "distances";
  const sizes = () => (several ? input.value.split(",") : [input.value]).map((size) => size.trim()).filter(Boolean);
  const store = () =>
    set(
      sizes()
        .map((size) => (/[a-z]$/i.test(size) ? size : size + unit))
        .join(),
    );
  const shown = parts.map((part) => part[1]).join(", ");
  const input = make("input", {
    type: "text",
    id,
    value: shown,
    placeholder: usual && `${usual} m`,
    oninput: store,
    autocomplete: "off",
  });
  const units = select(
    UNITS.map((each) => [each, each]),
    unit,
    (picked) => {
      unit = picked;
      store();
    },
    { "aria-label": `Unit of ${option.label}` },
  );
  units.followUnits = () => input.value || (units.value = unit = state.study.units === "us" ? "ft" : "m");
  return make("div.row", {}, input, units);
}

const CONTROLS = {
  switch: ({ option, id, set, value }) => tick(option.label, value ?? option.default, (on) => set(on), { id }),
  "whole number": number,
  number,
  distance,
  distances: distance,
  choice: (given) => (given.option.choices.length > 20 ? null : choice(given, given.option.choices)),
  column: (given) => (given.columns.length ? choice(given, namesOf(given.columns)) : null),
  columns: (given) => (given.columns.length ? severalColumns(given) : null),
  several({ option, set, value }) {
    const chosen = new Set(partsOf(value));
    const toggle = (each) => (on) => {
      if (on) chosen.add(each);
      else chosen.delete(each);
      set([...chosen].join());
    };
    return make(
      "div.values",
      {},
      option.choices.map((each) => tick(each, chosen.has(each), toggle(each))),
    );
  },
  condition: ({ value, set, columns }) => conditions(value, set, columns),
  weights: ({ value, set, columns, id }) => weights(value, set, columns, id),
  file: ({ option, value, set }) => fileChoice(option.label.toLowerCase(), value, set),
  folder: ({ option, value, set }) => fileChoice(option.label.toLowerCase(), value, set, { isFolder: true }),
  place: ({ value, set, id }) =>
    placeSearch(
      value,
      (typed) => set(typed.trim()),
      () => {},
      id,
    ),
  places: ({ value, set, id }) => places(value, set, id),
};

export function unitsField() {
  const name = newId();
  function radio(units, words) {
    function change() {
      state.study.units = units;
      for (const list of document.querySelectorAll("select")) list.followUnits?.();
    }
    return tick(words, (state.study.units ?? "metric") === units, change, { type: "radio", name });
  }
  const radios = make("div.values", {}, radio("metric", "Meters and kilometers"), radio("us", "Feet and miles"));
  return make(
    "div.field",
    { role: "radiogroup", "aria-label": "Units", "data-key": "units" },
    make("span.label", {}, "Units of the report"),
    radios,
  );
}
