// The dialogs that name a signer, and that rename or remove one.

import { call, get, post } from "./api.js";
import { announce, counted, fill, h } from "./dom.js";
import { action, crop, openDialog } from "./parts.js";

/** `save(name)` runs on Enter and on the main button; the dialog closes when it succeeds. */
function nameDialog({ title, text, name, extra, other, save }) {
  const known = h("datalist", { id: "known-signers" });
  const field = h("input", { value: name, maxlength: 200, list: known.id, autocomplete: "off", autofocus: true });
  const messages = h("div");
  const closing = (work) => async () => {
    await work(field.value);
    dialog.close();
  };
  const button = action("button.primary", "Save", messages, closing(save));
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    button.click();
  });
  const dialog = h(
    "dialog.form",
    { "aria-label": title },
    h("h2", title),
    h("p.quiet", text),
    extra,
    h("label", "Name", field, known),
    messages,
    h(
      "div.actions",
      other && action("button.danger", other.label, messages, closing(other.work)),
      h("button", { onclick: () => dialog.close() }, "Cancel"),
      button,
    ),
  );
  openDialog(dialog);
  return known;
}

export async function nameSigner(regions, name, saved) {
  const ticks = regions.map((region, position) =>
    h("input", { type: "checkbox", checked: true, value: region, "aria-label": `Keep sample ${position + 1}` }),
  );
  const known = nameDialog({
    title: "Name this signer",
    text: "The ticked crops are stored as samples. A name that is in use gains them.",
    name,
    extra: h("div.samples", ticks.map((tick) => h("label", crop(tick.value), tick))),
    async save(typed) {
      const region = ticks.filter((tick) => tick.checked).map((tick) => tick.value);
      if (!region.length) throw new Error("Tick at least one sample.");
      const signer = await post("signers", { name: typed || " ", region });
      announce(`${signer.name} has ${counted(signer.samples, "sample")}.`);
      saved(signer);
    },
  });
  const signers = await get("signers").catch(() => []); // Only suggestions.
  fill(known, signers.map((signer) => h("option", { value: signer.name })));
}

export function editSigner(name, changed) {
  async function remove() {
    if (confirm(`Remove ${name} and their samples? The scans stay as they are.`)) {
      await call("DELETE", "signers", { name }).then(changed);
    }
  }
  nameDialog({
    title: "Edit signer",
    text: "The name changes in the index, for the command line too.",
    name,
    other: { label: "Remove", work: remove },
    save: (typed) => call("PATCH", "signers", { name, new_name: typed || " " }).then(changed),
  });
}
