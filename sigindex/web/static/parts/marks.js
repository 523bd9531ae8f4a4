// The decisions made in one view. Each shows at once and is stored at once, in the order in which they were made.
// A region's mark is "confirmed", "rejected", "ignored" or null.

import { call } from "../core/api.js";
import { counted, shortName } from "../core/dom.js";
import { toast } from "./basics.js";

const ARGUMENTS = { confirmed: "confirm", rejected: "reject", null: "clear" };
let queue = Promise.resolve();
let unsent = 0;

const placeOf = (hit) => `${shortName(hit)}, page ${hit.page}`;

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
      const before = await store(steps.map(({ hit, to }) => ({ region: hit.region, from: stored.get(hit.region) ?? null, to })));
      for (const step of steps) {
        const { hit, to } = step;
        const theirs = before[hit.region];
        if (theirs && theirs !== stored.get(hit.region)) {
          step.from = theirs; // So that to undo this step is not to erase their decision.
          const undo = () => keeper.set([hit], theirs);
          if (theirs !== to) toast(`Someone else had ${theirs} ${placeOf(hit)}. Your decision has replaced theirs.`, { lasting: true, undo });
        }
        stored.set(hit.region, to);
        if (unsent === 1) shown.set(hit.region, to); // An earlier failure may have taken it off the screen.
      }
    } catch (error) {
      for (const { hit } of steps) shown.set(hit.region, stored.get(hit.region));
      if (history.includes(steps)) history.splice(history.indexOf(steps), 1);
      const what = steps.length > 1 ? counted(steps.length, "page") : placeOf(steps[0].hit);
      toast(`Your decision on ${what} was not stored. ${error.message}`, { bad: true });
    }
    unsent--;
    changed();
  }

  const keeper = {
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
  return keeper;
}

/** Stores changes as a signer's decisions, and gives by region those that were there before. */
export const storeFor = (name) => async (changes) => {
  const regions = (test) => [...new Set(changes.filter(test).map((change) => change.region))];

  async function send(path, parameters) {
    const { warnings, before } = await (await call("POST", path, parameters, { keepalive: true })).json();
    for (const warning of warnings) toast(warning, { lasting: true });
    return before;
  }

  const [back, away] = [regions(({ from, to }) => from === "ignored" && to !== from), regions(({ to }) => to === "ignored")];
  if (back.length) await send("ignore", { region: back, undo: true });
  const decisions = {};
  for (const { region, from, to } of changes) {
    // An ignored region keeps no decision for the signer, so that it comes back without one.
    const kept = to === "ignored" ? null : to;
    if (kept || from === "confirmed" || from === "rejected") (decisions[ARGUMENTS[kept]] ??= []).push(region);
  }
  const before = Object.keys(decisions).length ? await send("review", { name, ...decisions }) : {};
  if (away.length) await send("ignore", { region: away });
  return before;
};
