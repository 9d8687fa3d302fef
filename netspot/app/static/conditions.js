// Picking conditions and weights from a file's own columns and values.
import { button, fill, hint, make, newId, select, tick } from "./dom.js";
import { listOf } from "./state.js";

const OPERATORS = [
  ["=", "is"],
  ["!=", "is not"],
  [">=", "is at least"],
  ["<=", "is at most"],
  [">", "is above"],
  ["<", "is below"],
];
const MOST_TICKED = 40;
const YES = /^(1|y|yes|true)$/i;

const isShort = (column) => column?.is_whole && column.values.length <= MOST_TICKED;
const counted = ([value, rows]) => [
  value || "(empty)",
  rows && make("small", {}, ` (${rows.toLocaleString("en")} ${rows === 1 ? "row" : "rows"})`),
];
const longestFirst = (columns) => [...columns].sort((one, other) => other.name.length - one.name.length);

// Conditions on one column with one operator make a row. What is written in another way stays as it is written.
function rowsOf(conditions, columns) {
  const rows = [];
  for (const condition of conditions) {
    const column = longestFirst(columns).find(
      ({ name }) => condition.startsWith?.(name) && /^(!=|[<>=])/.test(condition.slice(name.length)),
    );
    const [, operator, value] = column ? /^([!<>]=|[<>=])(.*)$/s.exec(condition.slice(column.name.length)) : [];
    const row = column && rows.find((each) => each.column === column && each.operator === operator);
    if (row) row.values.push(value);
    else rows.push(column ? { column, operator, values: [value] } : { written: condition });
  }
  return rows;
}

export function conditions(value, set, columns) {
  const rows = rowsOf(listOf(value), columns);
  const root = make("div");
  function store() {
    const all = rows.flatMap(
      ({ column, operator, values, written }) => written ?? values.map((each) => column.name + operator + each),
    );
    set(all.length === 1 ? all[0] : all);
  }
  function add(name) {
    const column = columns.find((each) => each.name === name);
    const yes = column.values.length <= 3 ? column.values.filter(([each]) => YES.test(each)) : [];
    rows.push({ column, operator: "=", values: yes.map(([each]) => each) });
    show(rows.length - 1, "input");
  }
  function show(focused, tag) {
    const offered = columns
      .filter((column) => column.hint != null && !rows.length)
      .sort((one, other) => one.hint - other.hint);
    const choices = [
      ["", rows.length ? "And another column…" : offered.length ? "Another column…" : "Choose a column…"],
    ];
    const other = select([...choices, ...columns.map(({ name }) => [name, name])], "", () => {}, {
      "aria-label": "Column of a condition",
    });
    whenPicked(other, add);
    fill(
      root,
      rows.map(rowOf),
      make(
        "div.row",
        {},
        offered.slice(0, 5).map(({ name }) => button(name, () => add(name), ".chip")),
        other,
      ),
    );
    if (tag) {
      store();
      (root.children[focused] ?? root.lastChild).querySelector(tag)?.focus();
    }
  }
  function rowOf(row, at) {
    const { column, written } = row;
    const name = column?.name ?? (typeof written === "string" ? written : JSON.stringify(written));
    const remove = button(
      "Remove",
      () => {
        rows.splice(at, 1);
        show(rows.length, "select");
      },
      ".quiet",
      { "aria-label": `Remove ${name}` },
    );
    function compare(operator) {
      Object.assign(row, { operator, values: /[<>]/.test(operator + row.operator) ? [] : row.values });
      show(at, "select");
    }
    const how = column && select(OPERATORS, row.operator, compare, { "aria-label": `How ${name} is compared` });
    const head = make("div.row", {}, make("strong", {}, name), how, remove);
    return make("div.condition", { role: "group", "aria-label": name }, head, column && valuesOf(row, store));
  }
  show();
  return root;
}

// Arrow keys change a closed list's value at every step, so by keyboard only Enter, or leaving it, picks one.
export function whenPicked(list, pick) {
  let isByKey = false;
  const picked = () => {
    const { value } = list;
    list.value = "";
    if (value) pick(value);
  };
  list.onpointerdown = () => (isByKey = false);
  list.onkeydown = (event) => {
    if (event.key === "Enter" && list.value) {
      event.preventDefault();
      picked();
    } else isByKey = true;
  };
  list.onchange = () => isByKey || picked();
  list.onblur = picked;
}

// A row without a value would be passed over, so the form is not sent until it has one.
function valuesOf(row, store) {
  const { column, operator } = row;
  const isEquality = !/[<>]/.test(operator);
  const root = make("div.values");
  const demand = () =>
    root.querySelector("input").setCustomValidity(row.values.length ? "" : "Pick a value, or remove this condition.");
  function read() {
    row.values = [...root.querySelectorAll("input")].flatMap((input) =>
      input.type === "text" ? input.value.trim() || [] : input.checked ? input.value : [],
    );
    store();
    demand();
  }
  const known = make(
    "datalist",
    { id: newId() },
    column.values.map(([value]) => make("option", { value })),
  );
  const box = (value) =>
    make("input", { type: "text", value, list: known.id, oninput: read, "aria-label": `Value of ${column.name}` });
  const more = button(
    "Or another",
    () => {
      more.before(box(""));
      more.previousSibling.focus();
    },
    ".quiet",
  );
  if (isEquality && isShort(column)) {
    const unknown = row.values
      .filter((value) => !column.values.some(([each]) => each === value))
      .map((value) => [value]);
    const ticked = (each) => tick(counted(each), row.values.includes(each[0]), read, { value: each[0] });
    const ofSample = column.is_sample && [
      more,
      hint("These are from a sample of the rows, so a rare value may be missing."),
    ];
    fill(root, [...column.values, ...unknown].map(ticked), ofSample);
  } else fill(root, known, (row.values.length ? row.values : [""]).map(box), isEquality && more);
  demand();
  return root;
}

// A column of numbers, or COLUMN:VALUE=NUMBER,... Null if the value is written in another way.
export function weights(value, set, columns, id) {
  const [text = "", ...others] = listOf(value);
  let column = longestFirst(columns).find(({ name }) => text === name || text.startsWith(`${name}:`));
  if (others.length || (text && !column)) return null;
  let given = new Map(
    [...text.slice(column?.name.length + 1).matchAll(/(.*?)=\s*([^,=]+)(?:,\s*|$)/g)].map(([, key, weight]) => [
      key,
      weight,
    ]),
  );
  const table = make("div.weights");
  function store() {
    const entries = [...given].filter(([, weight]) => weight).map((entry) => entry.join("="));
    set(column && column.name + (entries.length ? `:${entries}` : ""));
  }
  function show() {
    const values = new Set([
      ...(isShort(column) ? column.values.map(([each]) => each).filter(Boolean) : []),
      ...given.keys(),
    ]);
    const box = (key) =>
      make("input", {
        type: "number",
        min: 0,
        step: "any",
        value: given.get(key) ?? "",
        oninput: ({ target }) => {
          given.set(key, target.value);
          store();
        },
      });
    fill(
      table,
      [...values].map((key) => make("label.row", {}, make("span", {}, key), box(key))),
    );
  }
  const own = columns.filter((each) => !each.of_date);
  const pick = (name) => {
    column = own.find((each) => each.name === name);
    given = new Map();
    store();
    show();
  };
  show();
  return make(
    "div",
    {},
    select([["", "None"], ...own.map(({ name }) => [name, name])], column?.name ?? "", pick, { id }),
    table,
  );
}
