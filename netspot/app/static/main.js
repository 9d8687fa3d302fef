// The five steps, and the way between them.
import { askScreen } from "./ask.js";
import { checkScreen } from "./check.js";
import { fill, heading, hint, make, settled, unfold } from "./dom.js";
import { filesScreen } from "./files.js";
import { keepScreen } from "./keep.js";
import { awaitRun, readScreen } from "./read.js";
import { ask } from "./server.js";
import { go, hasFiles, keep, passing, state } from "./state.js";

const STEPS = {
  files: { title: "Files", screen: filesScreen, isOpen: () => true },
  check: { title: "Check", screen: checkScreen, isOpen: hasFiles },
  ask: { title: "Ask", screen: askScreen, isOpen: hasFiles },
  read: { title: "Read", screen: readScreen, isOpen: () => state.result || state.running },
  keep: { title: "Keep", screen: keepScreen, isOpen: () => state.result || Object.keys(state.study.sections).length },
};
const [main, nav] = ["main", "nav"].map((tag) => document.querySelector(tag));

function showSteps() {
  const link = ([name, { title, isOpen }], at) => {
    const properties = {
      type: "button",
      disabled: !isOpen(),
      onclick: async () => (await settled(main.firstChild)) && go(name),
      "aria-current": location.hash === `#${name}` ? "step" : null,
    };
    return make("button", properties, make("span", { "aria-hidden": true }, String(at + 1)), title);
  };
  fill(nav, Object.entries(STEPS).map(link));
}

function show() {
  const asked = location.hash.slice(1);
  const name = Object.hasOwn(STEPS, asked) && STEPS[asked].isOpen() ? asked : "files";
  history.replaceState(null, "", `#${name}`);
  document.title = `${STEPS[name].title} – netspot`;
  showSteps();
  fill(main, STEPS[name].screen());
  passing.problems = [];
  scrollTo(0, 0);
  main.querySelector("h1").focus();
  keep();
}

addEventListener("popstate", show);
addEventListener("steps", showSteps);
addEventListener("invalid", ({ target }) => unfold(target), true);
// A file that is dropped beside its place would otherwise replace the page.
for (const event of ["dragover", "drop"]) addEventListener(event, (dragged) => dragged.preventDefault());

document.getElementById("end").onclick = async () => {
  if (
    !confirm(
      "End the app, for all its tabs? Uploads are deleted, and so are results and studies that you have not saved.",
    )
  )
    return;
  await ask("end", "POST").catch(() => null);
  fill(
    document.body,
    make("main", {}, heading("The app has ended"), hint("Its uploads are deleted. You can close this tab.")),
  );
  for (const key of Object.keys(state)) delete state[key];
  keep();
};

show();
if (state.running) awaitRun();
