// One group: its members, to look through, name or search by.

import { get } from "./api.js";
import { counted, h } from "./dom.js";
import { go } from "./navigation.js";
import { growingGrid, heading, loader, regionButton } from "./parts.js";
import { resultsView } from "./results.js";
import { nameSigner } from "./signers.js";
import { openViewer } from "./viewer.js";

const MEMBERS_AT_A_TIME = 60;
// Enough to show how a signature varies; each further sample slows every search for that signer.
const SAMPLES = 5;

export function groupView({ group, name, kind, region }) {
  const title = heading(name ?? `Group ${group}`);
  const [about, actions, area] = [h("p.quiet"), h("div.actions"), h("div")];
  const members = [];
  const fetchMembers = (offset) => get(`regions/${region}/group`, { offset, limit: MEMBERS_AT_A_TIME });

  function cards(found) {
    return found.members.map((member) => {
      const position = members.push(member) - 1;
      return h("li.card", regionButton(member, () => openViewer(members, position)));
    });
  }

  function samples() {
    const typical = members.slice(0, Math.max(SAMPLES, Math.ceil(members.length / 2)));
    const step = Math.max(1, Math.floor(typical.length / SAMPLES));
    return typical.filter((_, position) => position % step === 0).slice(0, SAMPLES).map((each) => each.region);
  }

  function askName() {
    nameSigner(samples(), name, (signer) => (title.textContent = name = signer.name));
  }

  loader(area)("Fetching the group…", fetchMembers, (found) => {
    about.textContent = `${counted(found.size, kind)}, the most typical first.`;
    actions.append(
      h("button", { onclick: () => go(resultsView({ like: samples() })) }, "Search for more"),
      h("button.primary", { onclick: askName }, "Name this group"),
    );
    return growingGrid(cards(found), found.size, async (offset) => cards(await fetchMembers(offset)));
  });
  const back = h("button.link.back", { onclick: () => history.back() }, "← All groups");
  return h("div", back, h("div.bar", h("div", title, about), actions), area);
}
