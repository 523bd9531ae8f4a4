// Small parts that several views use.

import { cropAddress } from "./api.js";
import { announce, fileName, fill, h } from "./dom.js";

export const heading = (text) => h("h1", { tabindex: -1 }, text);

export const waiting = (message) => h("p.waiting", { role: "status" }, h("span.spinner"), message);

export const note = (...content) => h("p.note", content);

export const empty = (title, text, advice) => h("div.empty", h("h2", title), h("p", text), advice);

export const chooseButton = (label) =>
  h("button.primary", { onclick: () => document.getElementById("file").click() }, label);

export function failure(error, retry) {
  const button = retry && h("button", { onclick: () => retry() }, "Try again");
  return h("div.failure", { role: "alert" }, h("p", error.message), button);
}

/** A function that fills `area` from `work`, showing the wait and any failure. Only its latest call counts. */
export function loader(area) {
  let latest = 0;
  return async function load(message, work, render) {
    const turn = ++latest;
    fill(area, waiting(message));
    try {
      const value = await work();
      if (turn === latest) fill(area, render(value));
    } catch (error) {
      const lasting = error.status >= 400 && error.status < 500;
      if (turn === latest) fill(area, failure(error, !lasting && (() => load(message, work, render))));
    }
  };
}

/** A button that runs `work` once at a time, and shows its failure in `messages`. */
export function action(selector, label, messages, work) {
  const button = h(selector, { onclick: run }, label);
  async function run() {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    fill(messages);
    try {
      await work(button);
    } catch (error) {
      fill(messages, failure(error));
    }
    button.ariaBusy = null;
  }
  return button;
}

/** A grid of `cards`, which grows by `more(offset)` until it has `total`. */
export function growingGrid(cards, total, more) {
  const grid = h("ul.cards", cards);
  const messages = h("div");
  const button = action("button", "Show more", messages, async () => {
    const added = await more(grid.children.length);
    grid.append(...added);
    added[0]?.querySelector("button").focus();
    announce(`${added.length} more are shown.`);
    if (!added.length || grid.children.length >= total) button.remove();
  });
  return [grid, cards.length < total && h("div.more", button, messages)];
}

export const crop = (region) => h("img.crop", { src: cropAddress(region), alt: "", loading: "lazy" });

/** A region's crop over its file and page. `open` shows the page. */
export function regionButton({ region, path, page }, open) {
  return h(
    "button.face",
    { onclick: open, title: path, "aria-label": `Open ${fileName(path)}, page ${page}` },
    crop(region),
    h("span.caption", h("bdi.name", fileName(path)), h("span.quiet", `page ${page}`)),
  );
}

/** Opens a modal dialog, which leaves the document when it closes. */
export function openDialog(dialog) {
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}
