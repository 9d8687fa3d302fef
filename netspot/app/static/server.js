// Asking the server, with progress and a way to cancel.
import { button, make } from "./dom.js";

export class Refusal extends Error {
  constructor(problems) {
    super();
    this.problems = typeof problems === "string" ? [{ text: problems, keys: [] }] : problems;
  }
}

const GONE = "The app has ended. Start it again, and use the page that it opens.";

export async function ask(address, method = "GET", body = undefined) {
  const response = await fetch(address, { method, body: JSON.stringify(body) }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!answer || answer.problems) throw new Refusal(answer?.problems ?? GONE);
  return answer;
}

// A cancelled task ends as one that is refused for no reason.
export const problemsOf = (error) => error.problems ?? [{ text: `The page failed: ${error}`, keys: [] }];

const busy = new Map();

// Show some work at the top of the page. Other work of the same name is cancelled.
async function shown(name, work) {
  busy.get(name)?.abort();
  const stop = new AbortController();
  const [stage, bar] = [make("span.stage"), make("progress", { "aria-label": name })];
  const row = make(
    "div.activity",
    {},
    make("strong", {}, name),
    stage,
    bar,
    button("Cancel", () => stop.abort()),
  );
  const tell = (text, share) => {
    if (stage.textContent !== text) stage.textContent = text;
    if (share == null) bar.removeAttribute("value");
    else bar.value = share;
  };
  busy.set(name, stop);
  document.getElementById("activities").append(row);
  try {
    return await work(stop.signal, tell);
  } finally {
    row.remove();
    if (busy.get(name) === stop) busy.delete(name);
  }
}

async function follow(id, signal, tell) {
  try {
    for (;;) {
      const news = await ask(`jobs/${id}`);
      if (signal?.aborted) throw new Refusal([]);
      if ("answer" in news) return news.answer;
      tell?.(news.stage ?? "", news.share);
    }
  } finally {
    await ask(`jobs/${id}`, "DELETE").catch(() => null);
  }
}

export const start = async (task, values) => (await ask(`tasks/${task}`, "POST", values)).id;
export const resume = (name, id, worded) =>
  shown(name, (signal, tell) => follow(id, signal, (stage, share) => tell(worded(stage), share)));
export const perform = (name, task, values) =>
  shown(name, async (signal, tell) => follow(await start(task, values), signal, tell));
export const lookUp = async (task, values) => follow(await start(task, values));

export function upload(name, files, id) {
  return shown(name, async (signal, tell) => {
    id ??= (await ask("uploads", "POST")).id;
    for (const file of files) {
      await new Promise((resolve, reject) => {
        const request = new XMLHttpRequest();
        request.open("PUT", `uploads/${id}?name=${encodeURIComponent(file.name)}`);
        request.responseType = "json";
        request.upload.onprogress = ({ loaded, total }) => tell(file.name, total ? loaded / total : null);
        request.onload = () =>
          request.status === 200 ? resolve() : reject(new Refusal(request.response?.problems ?? GONE));
        request.onerror = () =>
          reject(new Refusal(`${file.name} could not be copied. Is the app still running, and the file closed?`));
        request.onabort = () => reject(new Refusal([]));
        signal.onabort = () => request.abort();
        if (signal.aborted) reject(new Refusal([]));
        else request.send(file);
      });
    }
    return follow(await start("choose", { upload: id }), signal, tell);
  });
}
