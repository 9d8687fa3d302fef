// Choosing files: by a dialog, by dropping them, or by a path.
import { button, fill, folded, hint, make, select, showProblems } from "./dom.js";
import { perform, problemsOf, Refusal, upload } from "./server.js";
import { forms, isMissing, listOf, nameOf, state, uploadOf } from "./state.js";

// `take` gets the paths. `joins` is an earlier upload, to which a shapefile's further parts are added.
export function picker(label, take, { joins = () => undefined, words = "Choose files" } = {}) {
  const name = `Taking ${label}`;
  async function attempt(work) {
    showProblems(root, []);
    try {
      const { files, parts } = await work();
      state.about[files[0]] = { parts };
      await take(files);
    } catch (error) {
      showProblems(
        root,
        problemsOf(error).map((problem) => ({ ...problem, keys: [] })),
      );
    }
  }
  function send(files, hasFolder) {
    const { gigabytes, side_files: endings } = forms.upload;
    const areParts = files.every((file) => endings.some((ending) => file.name.toLowerCase().endsWith(ending)));
    attempt(() => {
      if (hasFolder) throw new Refusal("A folder cannot be dropped. Give its path, or make a zip of it.");
      if (files.reduce((sum, file) => sum + file.size, 0) > gigabytes * 1e9) {
        throw new Refusal(`An upload may have ${gigabytes} GB at most. Give a larger file by its path.`);
      }
      return upload(name, files, areParts ? joins() : undefined);
    });
  }
  const input = make("input", { type: "file", multiple: true, hidden: true, "aria-label": `Files of ${label}` });
  input.onchange = () => {
    if (input.files.length) send([...input.files]);
    input.value = "";
  };
  const path = make("input", { type: "text", "aria-label": `Path of ${label}`, spellcheck: false });
  const byPath = () => path.value.trim() && attempt(() => perform(name, "choose", { path: path.value }));
  path.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    byPath();
  };
  const choose = button(words, () => input.click(), "", { "aria-label": `${words}: ${label}` });
  const zone = make("div.drop", {}, choose, " or drop them here", input);
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = ({ dataTransfer: { files, items } }) => {
    zone.classList.remove("over");
    if (files.length)
      send(
        [...files],
        [...items].some((item) => item.webkitGetAsEntry()?.isDirectory),
      );
  };
  const root = make(
    "div.picker",
    {},
    zone,
    folded("Give a path instead", false, make("div.row", {}, path, button("Use this path", byPath))),
  );
  return root;
}

// A picker that shows what was chosen, and lets one choose its layer or sheet. `set` also learns if the file is new.
export function fileChoice(label, value, set, { several = false } = {}) {
  const chosen = make("div.chosen", { role: "status" });
  function show() {
    const paths = listOf(value);
    const file = Object.keys(state.about).find((each) => paths[0] === each || paths[0]?.startsWith(`${each}:`));
    const { parts = [], note } = (paths.length === 1 && state.about[file]) || {};
    const layers = [[file, "The one that fits"], ...parts.map((part) => [`${file}:${part}`, part])];
    const remove = button("Remove", () => change(undefined), ".quiet", { "aria-label": `Remove ${label}` });
    fill(
      chosen,
      paths.length && make("div.row", {}, make("strong", {}, paths.map(nameOf).join(", ")), remove),
      paths.some(isMissing) &&
        make("p.caution", {}, "The study needs this file, but did not bring it. Choose it again."),
      parts.length > 1 &&
        make(
          "label.row",
          {},
          "Layer or sheet",
          select(layers, paths[0], (path) => set((value = path), false)),
        ),
      note && hint(note),
    );
  }
  function change(paths) {
    if (paths?.length > 1 && !several) {
      throw new Refusal(
        `Choose one file, with its parts if it is a shapefile. These are several: ${paths.map(nameOf).join(", ")}.`,
      );
    }
    const [before, after] = [listOf(value), paths ?? []];
    value = after.length > 1 ? after : after[0];
    set(value, !before.some(isMissing) && before[0] !== after[0]);
    show();
    if (!paths) root.querySelector("button")?.focus();
  }
  show();
  const joins = () => (/\.(shp|tab)$/i.test(value) ? uploadOf(value) : undefined);
  const root = make("div", {}, picker(label, change, { joins }), chosen);
  return Object.assign(root, { change });
}
