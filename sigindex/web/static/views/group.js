// One group: its members, to look through, to name, to search by, and to rid of a wrong one.

import { get, post } from "../core/api.js";
import { archive } from "../core/archive.js";
import { counted, fill, h, shortName } from "../core/dom.js";
import { go, replace } from "../core/navigation.js";
import { action, backButton, growingGrid, heading, loader, regionButton, toast } from "../parts/basics.js";
import { groupTitle, nameGroup } from "../parts/groups.js";
import { viewAmong } from "../parts/viewer.js";

const MEMBERS_AT_A_TIME = 60;
// Enough to show how a signature varies; each further sample slows the search.
const SAMPLES = 5;

export function groupView(group) {
  const [about, actions, area] = [h("p.quiet"), h("div.actions"), h("div")];
  const members = [];
  const out = new Set();
  const inside = () => members.filter((member) => !out.has(member));
  /** A group goes by any region that is still in it. */
  const region = () => inside()[0]?.region ?? group.region;
  const fetchMembers = (offset) => get(`regions/${region()}/group`, { offset: offset && offset - out.size, limit: MEMBERS_AT_A_TIME });

  function card(member) {
    const position = members.push(member) - 1;
    const [stamp, foot] = [h("span.stamp"), h("div.foot")];
    const item = h("li.card", regionButton(member, () => viewAmong(members, position)), stamp, foot);

    function button(label, path, state) {
      const made = action("button.mark", label, null, async () => {
        await post(path, { region: member.region, undo: !state });
        out[state ? "add" : "delete"](member);
        item.classList.toggle("out", Boolean(state));
        stamp.textContent = state ?? "";
        fill(foot, state ? button("Undo", path) : choices()).firstChild.focus();
        showAbout();
      });
      return Object.assign(made, { ariaLabel: `${label}: ${shortName(member)}, page ${member.page}`, disabled: !archive.writable });
    }

    const choices = () => [button("Take out", "groups/remove", group.name ? "Rejected" : "Taken out"), button("Ignore", "ignore", "Ignored")];
    fill(foot, choices());
    return item;
  }

  function samples() {
    const typical = inside().slice(0, Math.max(SAMPLES, Math.ceil(inside().length / 2)));
    const step = Math.max(1, Math.floor(typical.length / SAMPLES));
    return typical.filter((_, position) => position % step === 0).slice(0, SAMPLES).map((each) => each.region);
  }

  function showAbout() {
    const printed = group.printed_name && [" Printed name: ", h("bdi.strong", group.printed_name), "."];
    fill(about, `${counted(group.size - out.size, group.kind)}, the most typical first.`, printed);
    for (const button of actions.children) button.disabled = !inside().length;
  }

  async function hide(button) {
    await post("groups/hide", { region: region(), undo: group.hidden });
    group.hidden = !group.hidden;
    button.textContent = group.hidden ? "Show again" : "Hide";
    toast(group.hidden ? "The group is hidden. A search still finds its members." : "The group is shown again.");
  }

  loader(area)("Fetching the group…", () => fetchMembers(0), (found) => {
    group = found;
    const cards = found.members.map(card);
    const named = (name) => replace("signer", { name });
    fill(
      actions,
      action("button", group.hidden ? "Show again" : "Hide", null, hide),
      group.name
        ? h("button.primary", { onclick: () => go("signer", { name: group.name }) }, "Review this signer")
        : [
            h("button", { onclick: () => go("results", { like: samples() }) }, "Search for more"),
            h("button.primary", { onclick: () => nameGroup({ ...group, region: region() }, named) }, "Name this group"),
          ],
    );
    showAbout();
    return growingGrid(cards, found.size, async (offset) => (await fetchMembers(offset)).members.map(card));
  });
  return h("div", { "data-tab": "groups" }, backButton(), h("div.bar", h("div", heading(h("bdi", groupTitle(group))), about), actions), area);
}
