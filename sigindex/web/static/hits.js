// The hits of a search: matches apart from mere neighbours, each with buttons to mark it.

import { counted, fileName, h } from "./dom.js";
import { empty, note, regionButton } from "./parts.js";
import { openViewer } from "./viewer.js";

/** What a result comes to, as a heading and a sentence. */
export function finding({ hits, kind }) {
  const matches = hits.filter((hit) => hit.match).length;
  if (!hits.length) return ["Nothing matches", `The index holds no ${kind}.`];
  if (hits[0].match === null) return ["The nearest pages", "This method has no threshold for a match; judge by eye."];
  if (!matches) return ["Nothing matches", `No ${kind} in the archive is close enough. These are only the nearest.`];
  return [`${counted(matches, "page")} ${matches === 1 ? "matches" : "match"}`, "Best first. Click one to see its page."];
}

/** `marks` maps a region to true for right and false for wrong; `marked` is told of each change.
 * `advice` is shown when nothing matches. */
export function hitList(result, marks, marked, advice) {
  const matches = result.hits.filter((hit) => hit.match);
  const others = result.hits.filter((hit) => !hit.match);
  const ordered = [...matches, ...others];
  const [title, text] = finding(result);
  const toggles = [];

  function toggle(hit, right) {
    const word = right ? "Right" : "Wrong";
    const onclick = () => {
      if (marks.get(hit.region) === right) marks.delete(hit.region);
      else marks.set(hit.region, right);
      showMarks();
      marked();
    };
    const label = `${word}: ${fileName(hit.path)}, page ${hit.page}`;
    const button = h(`button.mark.${word.toLowerCase()}`, { onclick, "aria-label": label }, word);
    toggles.push(() => (button.ariaPressed = marks.get(hit.region) === right));
    return button;
  }

  const showMarks = () => toggles.forEach((show) => show());

  function card(hit) {
    const open = () => openViewer(ordered, ordered.indexOf(hit), result.samples[0].crop);
    const score = h("span.score", h("span.unseen", "Score "), hit.score.toFixed(2));
    const foot = h("div.foot", score, toggle(hit, true), toggle(hit, false));
    return h(hit.match ? "li.card.match" : "li.card", regionButton(hit, open), foot);
  }

  const list = [
    result.warning && note(result.warning.replaceAll("`", "")),
    matches.length || result.hits[0]?.match === null ? [h("h2.finding", title), h("p.quiet", text)] : empty(title, text, advice),
    matches.length > 0 && h("ul.cards", { "aria-label": "Matches" }, matches.map(card)),
    matches.length > 0 && others.length > 0 && h("h2.divide", "Nearest, but no match"),
    others.length > 0 && h("ul.cards", { "aria-label": "Nearest pages" }, others.map(card)),
  ];
  showMarks();
  return list;
}
