// Choosing files: by a dialog, by dropping them, or by a path.
import { button, fill, folded, hint, make, select, showProblems, tick, unfold } from "./dom.js";
import { perform, problemsOf, Refusal, upload } from "./server.js";
import { forms, isMissing, listOf, nameOf, state, uploadOf } from "./state.js";

// `take` gets the paths. `joins` is an earlier upload, to which a shapefile's further parts are added.
export function picker(label, take, { joins = () => undefined, words = "Choose files", isFolder = false } = {}) {
  const name = `Taking ${label}`;
  let arriving = null;
  async function receive(work) {
    showProblems(root, []);
    try {
      const { files, ...about } = await work();
      state.about[files[0]] = about;
      await take(files);
      path.value = "";
      return true;
    } catch (error) {
      unfold(root);
      showProblems(
        root,
        problemsOf(error).map((problem) => ({ ...problem, keys: [] })),
      );
      return false;
    }
  }
  function attempt(work) {
    const own = receive(work).finally(() => arriving === own && (arriving = null));
    return (arriving = own);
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
  const typing = make("div.row", {}, path, button("Use this path", byPath));
  const root = make("div.picker", {}, isFolder ? typing : [zone, folded("Give a path instead", false, typing)]);
  return Object.assign(root, { settle: () => arriving ?? (byPath() || true) });
}

// A picker that shows what was chosen, and lets one choose its layer or sheet. `set` also learns if the file is new.
export function fileChoice(label, value, set, { several = false, isFolder = false } = {}) {
  const chosen = make("div.chosen", { role: "status" });
  function show(replaced = []) {
    const paths = listOf(value);
    const file = Object.keys(state.about).find(
      (each) => paths.length && paths.every((path) => path === each || path.startsWith(`${each}:`)),
    );
    const { parts = [], note } = state.about[file] ?? {};
    const names = (file && parts.length > 1 ? [file] : paths).map(nameOf).join(", ");
    const remove = button("Remove", () => change([]), ".quiet", { "aria-label": `Remove ${label}` });
    function useBoth() {
      change([...replaced, ...listOf(value)]);
      root.querySelector("button").focus();
    }
    fill(
      chosen,
      paths.length && make("div.row", {}, make("strong", {}, names), remove),
      paths.some(isMissing) &&
        make("p.caution", {}, "The study needs this file, but did not bring it. Choose it again."),
      parts.length > 1 && layers(file, parts),
      note && hint(note),
      replaced.length &&
        hint(`In place of ${replaced.map(nameOf).join(", ")}. `, button("Use both", useBoth, ".quiet")),
    );
  }
  function layers(file, parts) {
    const all = parts.map((part) => [`${file}:${part}`, part]);
    const pick = (paths) => set((value = paths.length > 1 ? paths : (paths[0] ?? file)), false);
    const toggle = (path) => (on) =>
      pick(all.map(([each]) => each).filter((each) => (each === path ? on : listOf(value).includes(each))));
    return several
      ? make(
          "div.row",
          { role: "group", "aria-label": "Layer or sheet" },
          "Layer or sheet",
          all.map(([path, part]) => tick(part, listOf(value).includes(path), toggle(path))),
        )
      : make(
          "label.row",
          {},
          "Layer or sheet",
          select([[file, "The one that fits"], ...all], value, (path) => pick([path])),
        );
  }
  function change(paths) {
    if (paths.length > 1 && !several) {
      throw new Refusal(
        `Choose one file, with its parts if it is a shapefile. These are several: ${paths.map(nameOf).join(", ")}.`,
      );
    }
    const before = listOf(value);
    value = paths.length > 1 ? paths : paths[0];
    set(value, !before.some(isMissing) && before[0] !== paths[0]);
    const isGone = (old) => !isMissing(old) && !paths.some((path) => nameOf(old).startsWith(nameOf(path)));
    show(several && paths.length ? before.filter(isGone) : []);
    if (!paths.length) root.querySelector("button").focus();
  }
  show();
  const joins = () => (/\.(shp|tab)$/i.test(value) ? uploadOf(value) : undefined);
  const root = make("div", {}, picker(label, change, { joins, isFolder }), chosen);
  return Object.assign(root, { change });
}
