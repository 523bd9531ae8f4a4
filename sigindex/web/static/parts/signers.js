// The dialogs that name, rename, merge and remove signers.

import { call, get, post } from "../core/api.js";
import { counted, h, shortName } from "../core/dom.js";
import { suggesting, toast } from "./basics.js";
import { formDialog } from "./dialogs.js";

/** Asks for the name of a new or known signer, and gives it to `save`, with whether it is known. */
export function askSigner({ name, kind, extra, save, ...rest }) {
  const { field, list, suggest } = suggesting({ value: name, maxlength: 200, autofocus: true });
  const known = get("signers").then(
    (signers) => signers.filter((signer) => !kind || signer.kind === kind).map((signer) => signer.name),
    () => [], // Saving will report a server that is gone.
  );
  known.then(suggest);
  formDialog({
    ...rest,
    body: [extra, h("label", "Name", field, list)],
    async save() {
      const typed = field.value.trim().normalize();
      if (!typed) throw new Error("Type a name.");
      return save(typed, (await known).includes(typed));
    },
  });
}

export function renameSigner(name, renamed) {
  askSigner({
    title: "Rename signer",
    text: "The name changes in the index, for the command line too.",
    name,
    async save(typed, known) {
      if (known && typed !== name) throw new Error(`There already is a signer named ${typed}. If they are one person, use Merge.`);
      await call("PATCH", "signers", { name, new_name: typed });
      renamed(typed);
    },
  });
}

export function removeSigner(name, removed) {
  formDialog({
    title: "Remove signer",
    text: `This erases the samples of ${name} and all your decisions for them, and cannot be undone. The scans stay as they are.`,
    label: "Remove",
    danger: true,
    save: () => call("DELETE", "signers", { name }).then(removed),
  });
}

/** Merges the signers of these `names` into one of the `targets`, whose name `merged` is given. */
export function mergeSigners(names, targets, merged) {
  const into = h("select", targets.map((target) => h("option", { value: target }, target)));

  async function save() {
    const conflicts = [];
    for (const name of names.filter((each) => each !== into.value)) {
      conflicts.push(...(await post("signers/merge", { name, into: into.value })).conflicts);
    }
    await merged(into.value);
    if (!conflicts.length) return toast(`Merged into ${into.value}.`);
    const places = conflicts.map((each) => `${each.path ? shortName(each) : "a document that is gone"}, page ${each.page}`);
    const what = `${counted(conflicts.length, "region")} that you had confirmed for one and rejected for the other`;
    toast(`Merged into ${into.value}, with ${what}. Now confirmed: ${places.join("; ")}.`, { lasting: true });
  }

  formDialog({
    title: "Merge signers",
    text: targets.length
      ? `The samples and decisions of ${names.join(" and ")} go to the signer whom you choose. This cannot be undone.`
      : "There is no other signer to merge with.",
    body: targets.length > 0 && h("label", "Merge into", into),
    label: "Merge",
    save: targets.length > 0 && save,
  });
}
