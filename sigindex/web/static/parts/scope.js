// What a list of hits rests on: the folder that it is limited to, and the printed name that was used.

import { archive } from "../core/archive.js";
import { folderOf, h } from "../core/dom.js";
import { suggesting } from "./basics.js";

const MOST_SUGGESTIONS = 500;
const SOURCES = {
  given: "as you typed it",
  hits: "as printed with the surest hits",
  query: "as printed with the sample",
  signer: "from the signer's name",
};

export const LEADS = {
  title: "Same name, different hand",
  about: "These leads are no matches. Someone else may have signed above the name, so look at each.",
  look: "leads",
};

/** A field for a folder. `learn` is given things with a path, whose folders it then suggests. */
export function folderField(changed) {
  const { field, list, suggest } = suggesting({ type: "search", placeholder: "Everywhere", onchange: () => changed() });
  const folders = new Set();

  function learn(places) {
    for (const path of archive.paths) folders.add(path);
    for (const { path } of places) {
      if (folders.size >= MOST_SUGGESTIONS) break;
      const within = (folder) => archive.paths.some((root) => folder.startsWith(root));
      for (let folder = folderOf(path); within(folder) && !folders.has(folder); folder = folderOf(folder)) folders.add(folder);
    }
    suggest([...folders].sort());
  }
  return { element: h("label", "Only in the folder", field, list), value: () => field.value.trim(), learn };
}

export function nameUsed({ printed_name: name, name_source: source }) {
  return name ? ["Printed name used: ", h("bdi.strong", name), `, ${SOURCES[source]}.`] : "No printed name was used.";
}
