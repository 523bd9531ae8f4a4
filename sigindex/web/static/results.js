// A search: the query and its settings beside the hits, with refining, naming and export.

import { call, post } from "./api.js";
import { archive } from "./archive.js";
import { announce, counted, fill, h } from "./dom.js";
import { finding, hitList } from "./hits.js";
import { go } from "./navigation.js";
import { action, heading, loader } from "./parts.js";
import { pickerView } from "./picker.js";
import { nameSigner } from "./signers.js";

const FIRST_HITS = 12;
const MOST_HITS = 1000; // The server's limit.

/** The query is a `file`, perhaps with `page`, `box` and `kind`; or a `signer`; or regions that it is `like`. */
export function resultsView({ file, page, box, kind, signer, like = [] }) {
  const marks = new Map(like.map((region) => [region, true]));
  const marked = (right) => [...marks.keys()].filter((region) => marks.get(region) === right);
  const [samples, area, messages] = [h("div.samples"), h("section.hits", { "aria-label": "Hits" }), h("div")];
  const load = loader(area);
  let top = FIRST_HITS;
  let shown; // The arguments of the hits on the screen, which an export repeats.

  const encoders = archive.encoders.map((each) => h("option", { value: each.name }, `${each.name} (${each.kind}s)`));
  const encoder = h("select", { onchange: changeEncoder }, encoders);
  const rerankers = archive.rerankers.map((name) => h("option", name));
  const reranker = h("select", { onchange: () => search() }, h("option", { value: "" }, "default"), rerankers);
  const tally = h("p.quiet.small");
  const again = h("button.primary", { onclick: () => search() }, "Search again");
  const name = h("button", { onclick: askName }, "Name signer");
  const exports = [
    action("button", "Export CSV", messages, () => download("csv", "hits.csv")),
    action("button", "Export report", messages, () => download("report", "hits.html")),
  ];
  encoder.selectedIndex = -1; // Until the server has said which it chose.

  const chosenEncoder = () => archive.encoders.find((each) => each.name === encoder.value);

  /** A file can be searched for as any kind, but marks hold only for the kind that they were made on. */
  function changeEncoder() {
    if (file && chosenEncoder().kind !== kind) marks.clear();
    if (file) kind = chosenEncoder().kind;
    search();
  }

  async function search() {
    const right = marked(true);
    const asked = {
      name: file?.name, page, box: box?.join(","), kind, signer, top,
      like: right.length ? right : like.filter((region) => !marks.has(region)),
      unlike: marked(false), encoder: encoder.value, rerank: reranker.value,
    };
    const slow = chosenEncoder()?.ready === false;
    shown = null;
    showState();
    await load(
      slow ? `Encoding the archive with ${encoder.value}. This happens once, and can take a while…` : "Searching…",
      () => post("search", asked, file),
      (result) => render(result, asked),
    );
  }

  function render(result, asked) {
    [shown, kind, encoder.value] = [asked, result.kind, result.encoder];
    const own = result.samples.filter((sample) => like.length || !asked.like.some((r) => sample.source === `region ${r}`));
    fill(samples, own.map((sample) => h("img.crop", { src: sample.crop, alt: `Query: ${sample.source}` })));
    announce(finding(result).join(". "));
    showState();
    const full = result.hits.length === top && top < MOST_HITS;
    const more = h("button", { onclick: showMore }, "Show more");
    const perhaps = result.hits.every((hit) => hit.match) && h("p.quiet", "Every page so far matches, so there may be more.");
    const hits = hitList({ ...result, samples: own }, marks, showState, file && otherKinds());
    return [hits, full && h("div.more", perhaps, more)];
  }

  /** A file that matches no signature may well be a logo. */
  function otherKinds() {
    const firsts = Object.keys(archive.regions).map((each) => archive.encoders.find((other) => other.kind === each));
    return firsts.filter((other) => other && other.kind !== kind).map((other) => {
      const onclick = () => {
        encoder.value = other.name;
        changeEncoder();
      };
      return h("button.link", { onclick }, `Search for it as a ${other.kind}`);
    });
  }

  async function showMore() {
    const seen = top;
    top = Math.min(top * 4, MOST_HITS);
    await search();
    area.querySelectorAll(".face")[seen]?.focus();
  }

  function showState() {
    const [right, wrong] = [marked(true).length, marked(false).length];
    tally.textContent = marks.size ? `${right} marked right, ${wrong} wrong.` : "Mark hits right or wrong to sharpen the search.";
    name.disabled = !right;
    for (const button of exports) button.disabled = !shown;
  }

  function askName() {
    nameSigner(marked(true), signer, (saved) => {
      tally.textContent = `Saved: ${saved.name} has ${counted(saved.samples, "sample")}.`;
    });
  }

  async function download(format, as) {
    const response = await call("POST", "search", { ...shown, format }, { body: file });
    const address = URL.createObjectURL(await response.blob());
    h("a", { href: address, download: as }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
    announce(`${as} is saved.`);
  }

  search();
  const source = file ? file.name + (page ? `, page ${page}` : "") : (signer ?? "Samples from a group");
  const pickAgain = () => (box ? history.back() : go(pickerView(file, true)));
  return h(
    "div.results",
    h(
      "aside.panel",
      { "aria-label": "The query" },
      h("section", heading("Query"), samples, h("p.source", h("bdi", source)),
        file && h("button.link", { onclick: pickAgain }, box ? "Pick another part" : "Pick a part of it")),
      h("section", tally, h("div.pair", again, name)),
      h("section.pair.method", h("label", "Encoder", encoder), h("label", "Re-ranker", reranker)),
      h("section", h("div.pair", exports), messages),
    ),
    area,
  );
}
