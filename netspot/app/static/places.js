// Searching for places by their names.
import { button, fill, folded, hint, make, newId } from "./dom.js";
import { picker } from "./picker.js";
import { lookUp, problemsOf } from "./server.js";
import { listOf, nameOf, state } from "./state.js";

// What stands in the box counts as it is, also if it was not picked from the list.
export function placeSearch(value, typed, picked, id) {
  const list = make("ul.suggestions", { id: newId(), role: "listbox", "aria-label": "Places", hidden: true });
  const note = make("p.hint", { role: "status" });
  const input = make("input", {
    type: "text",
    id,
    value: value ?? "",
    autocomplete: "off",
    role: "combobox",
    "aria-controls": list.id,
  });
  let [names, at, isSearching] = [[], -1, false];
  function show(found, marked = -1) {
    [names, at] = [found, marked];
    const option = (name, number) => {
      const onmousedown = (event) => {
        event.preventDefault();
        pick(name);
      };
      return make(
        "li",
        { id: `${list.id}-${number}`, role: "option", "aria-selected": number === at, onmousedown },
        name.endsWith(" ") ? `${name}…` : name,
      );
    };
    fill(list, names.map(option));
    list.hidden = !names.length;
    input.ariaExpanded = !list.hidden;
    input.setAttribute("aria-activedescendant", list.children[at]?.id ?? "");
    list.children[at]?.scrollIntoView({ block: "nearest" });
  }
  function pick(name) {
    typed((input.value = name));
    show([]);
    if (name.endsWith(" ")) search();
    else picked(input);
  }
  async function search() {
    if (isSearching) return;
    const text = input.value;
    [isSearching, note.textContent] = [true, "Searching…"];
    try {
      const found = await lookUp("places", { study: state.study, typed: text });
      note.textContent = found.length || !text.trim() ? "" : "No street or intersection has such a name.";
      if (text === input.value && document.activeElement === input) show(found);
    } catch (error) {
      note.textContent = problemsOf(error)[0]?.text;
    }
    isSearching = false;
    if (text !== input.value) search();
  }
  input.oninput = () => {
    typed(input.value);
    search();
  };
  input.onblur = () => show([]);
  input.onkeydown = (event) => {
    if (list.hidden) return;
    if (event.key === "ArrowDown") show(names, (at + 1) % names.length);
    else if (event.key === "ArrowUp") show(names, (at < 1 ? names.length : at) - 1);
    else if (event.key === "Enter") pick(names[Math.max(at, 0)]);
    else if (event.key === "Escape") show([]);
    else return;
    event.preventDefault();
  };
  show([]);
  return make("div.search", {}, input, list, note);
}

export function places(value, set, id) {
  let [chosen, pending] = [listOf(value), ""];
  const list = make("div");
  const store = () => set([...chosen, pending.trim()].filter(Boolean));
  function change(all) {
    chosen = [...new Set(all)];
    const remove = (place) =>
      button(
        "Remove",
        () => {
          change(chosen.filter((each) => each !== place));
          store();
        },
        ".quiet",
        { "aria-label": `Remove ${nameOf(place)}` },
      );
    fill(
      list,
      chosen.map((place) => make("div.row", {}, make("strong", {}, nameOf(place)), remove(place))),
    );
  }
  const picked = (input) => {
    change([...chosen, input.value]);
    pending = input.value = "";
    store();
  };
  const search = placeSearch(
    "",
    (text) => {
      pending = text;
      store();
    },
    picked,
    id,
  );
  change(chosen);
  const file = picker("the places", (paths) => {
    change([...chosen, ...paths]);
    store();
  });
  return make(
    "div",
    {},
    search,
    list,
    folded("From a file", false, file, hint("Its own column of dates may stand in for the date.")),
  );
}
