// The decisions made in one view. Each shows at once and is stored at once, in the order in which they were made.
// A region's mark is "confirmed", "rejected", "ignored" or null.

import { call } from "../core/api.js";
import { counted, shortName } from "../core/dom.js";
import { toast } from "./basics.js";

const ARGUMENTS = { confirmed: "confirm", rejected: "reject", null: "clear" };
let queue = Promise.resolve();
let unsent = 0;

addEventListener("beforeunload", (event) => unsent && event.preventDefault());

/** Resolves once every mark made so far is stored, or has failed. */
export const settled = () => queue;

export const isSettled = () => !unsent;

/** Marks that `store(changes)` keeps; without it they are only held here. `changed` is told of each change. */
export function markKeeper(store, changed) {
  const [shown, stored, history] = [new Map(), new Map(), []];
  const of = (hit) => shown.get(hit.region) ?? null;

  function apply(steps) {
    for (const { hit, to } of steps) shown.set(hit.region, to);
    if (store) {
      unsent++;
      queue = queue.then(() => send(steps));
    }
    changed();
  }

  async function send(steps) {
    try {
      await store(steps.map(({ hit, to }) => ({ region: hit.region, from: stored.get(hit.region) ?? null, to })));
      for (const { hit, to } of steps) {
        stored.set(hit.region, to);
        if (unsent === 1) shown.set(hit.region, to); // An earlier failure may have taken it off the screen.
      }
    } catch (error) {
      for (const { hit } of steps) shown.set(hit.region, stored.get(hit.region));
      if (history.includes(steps)) history.splice(history.indexOf(steps), 1);
      const what = steps.length > 1 ? counted(steps.length, "page") : `${shortName(steps[0].hit)}, page ${steps[0].hit.page}`;
      toast(`Your decision on ${what} was not stored. ${error.message}`, { bad: true });
    }
    unsent--;
    changed();
  }

  return {
    of,
    marked: (mark) => [...shown.keys()].filter((region) => shown.get(region) === mark),
    canUndo: () => history.length > 0,

    /** Takes the marks that a fresh list of hits came with. */
    learn(hits) {
      for (const map of [shown, stored]) {
        for (const [region, mark] of map) if (mark !== "ignored") map.delete(region);
        for (const hit of hits) map.set(hit.region, hit.review);
      }
    },

    set(hits, to) {
      const steps = hits.map((hit) => ({ hit, from: of(hit), to }));
      if (steps.some((step) => step.from !== to)) history.push(steps);
      apply(steps);
    },

    /** Takes the last step back, and gives the first hit of it. */
    undo() {
      const steps = history.pop();
      if (steps) apply(steps.map(({ hit, from }) => ({ hit, to: from })));
      return steps?.[0].hit;
    },
  };
}

/** Stores changes as a signer's decisions. */
export const storeFor = (name) => async (changes) => {
  const regions = (test) => [...new Set(changes.filter(test).map((change) => change.region))];

  async function send(path, parameters) {
    const { warnings } = await (await call("POST", path, parameters, { keepalive: true })).json();
    for (const warning of warnings) toast(warning, { lasting: true });
  }

  const [back, away] = [regions(({ from, to }) => from === "ignored" && to !== from), regions(({ to }) => to === "ignored")];
  if (back.length) await send("ignore", { region: back, undo: true });
  const decisions = {};
  for (const { region, from, to } of changes) {
    // An ignored region keeps no decision for the signer, so that it comes back without one.
    const kept = to === "ignored" ? null : to;
    if (kept || from === "confirmed" || from === "rejected") (decisions[ARGUMENTS[kept]] ??= []).push(region);
  }
  if (Object.keys(decisions).length) await send("review", { name, ...decisions });
  if (away.length) await send("ignore", { region: away });
};
