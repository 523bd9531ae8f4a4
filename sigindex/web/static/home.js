// The start view: where to drop a file, the named signers, and the archive by group.

import { get } from "./api.js";
import { archive } from "./archive.js";
import { counted, fill, h } from "./dom.js";
import { groupView } from "./group.js";
import { go } from "./navigation.js";
import { chooseButton, crop, empty, growingGrid, heading, loader, note } from "./parts.js";
import { resultsView } from "./results.js";
import { editSigner } from "./signers.js";

const GROUPS_AT_A_TIME = 48;

export function homeView() {
  const kinds = [...new Set([archive.encoders[0]?.kind ?? "signature", ...Object.keys(archive.regions)])];
  const [signers, news, area] = [h("section"), h("div"), h("div")];
  const load = loader(area);
  const tabs = kinds.map((each) => h("button", { onclick: () => showGroups(each) }, `${each}s`));
  let kind, grouped;

  function showGroups(chosen = kind) {
    [kind, grouped] = [chosen, archive.regions[chosen]];
    tabs.forEach((tab, position) => (tab.ariaPressed = kinds[position] === kind));
    fill(news);
    const fetchGroups = (offset) => get("groups", { kind: chosen, offset, limit: GROUPS_AT_A_TIME });
    const more = async (offset) => (await fetchGroups(offset)).groups.map(groupCard);
    load(`Grouping the ${kind}s…`, fetchGroups, ({ groups, total }) => {
      if (!total) return empty(`No ${kind}s yet`, "Add scans with “sigindex build FOLDER”, and they appear here.");
      const about = h("p.quiet", `${counted(total, "group")} of ${kind}s that look alike, largest first.`);
      return [about, growingGrid(groups.map(groupCard), total, more)];
    });
  }

  async function showSigners() {
    const named = await get("signers").catch(() => []); // The groups below report a server that is gone.
    const chips = named.map((signer) => signerChip(signer, showAll));
    fill(signers, named.length > 0 && [h("h2", "Named signers"), h("ul.chips", chips)]);
  }

  function showAll() {
    showSigners();
    showGroups(kind ?? kinds[0]);
  }

  function noticeChanges() {
    if (archive.regions[kind] === grouped || news.firstChild) return;
    if (!grouped) return showGroups();
    fill(news, note("The archive has changed. ", h("button.link", { onclick: () => showGroups() }, "Group it again")));
  }

  showAll();
  const switcher = kinds.length > 1 && h("div.tabs", { role: "group", "aria-label": "Kind" }, tabs);
  return h(
    "div.home",
    { onreturn: showAll, onarchive: noticeChanges },
    dropZone(),
    signers,
    h("section", h("div.bar", h("h2", "In this archive"), switcher), news, area),
  );
}

function dropZone() {
  return h(
    "section.drop",
    heading("Find every page that someone signed"),
    h("p", "Drop or paste a signature, a logo or a whole document."),
    chooseButton("Choose a file"),
    h("p.quiet.small", `An image, TIFF or PDF of up to ${archive.max_upload / 1e6} MB. It is not kept.`),
  );
}

function groupCard(group) {
  const name = h(group.name ? "bdi.name" : "span.name.quiet", group.name ?? `Group ${group.group}`);
  const caption = h("span.caption", name, h("span.quiet", counted(group.size, group.kind)));
  return h("li.card", h("button.face", { onclick: () => go(groupView(group)) }, crop(group.region), caption));
}

function signerChip({ name }, changed) {
  return h(
    "li",
    h("button", { onclick: () => go(resultsView({ signer: name })), "aria-label": `Search for ${name}` }, h("bdi", name)),
    h("button.edit", { onclick: () => editSigner(name, changed), "aria-label": `Edit ${name}` }, "Edit"),
  );
}
