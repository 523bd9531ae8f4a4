// Shows one view at a time, and lets the browser's Back and Forward move between them.
// Views are held in memory: an address would put names and files into the browser's history.

import { fill } from "./dom.js";

const VIEWS_KEPT = 20;
const main = document.querySelector("main");
const visit = Math.random();
const views = new Map();
let latest = 0;
let makeFirst;

function show(view) {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  fill(main, view);
  view.querySelector("h1")?.focus({ preventScroll: true });
}

export function go(view) {
  history.pushState({ visit, view: ++latest }, "");
  views.delete(latest - VIEWS_KEPT);
  replace(view);
}

/** Takes the place of the current view, which Back then skips. */
export function replace(view) {
  views.set(history.state.view, view);
  show(view);
  scrollTo(0, 0);
}

export function begin(make) {
  makeFirst = make;
  history.replaceState({ visit, view: ++latest }, "", location.pathname);
  replace(make());
}

addEventListener("popstate", ({ state }) => {
  const view = state?.visit === visit && views.get(state.view);
  if (!view) return makeFirst && !location.hash && begin(makeFirst);
  show(view);
  view.dispatchEvent(new Event("return"));
});
