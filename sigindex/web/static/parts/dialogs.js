// Dialogs that ask for something and then do it.

import { archive } from "../core/archive.js";
import { h } from "../core/dom.js";
import { action } from "./basics.js";

export const READ_ONLY = "This index is read-only, so it cannot keep decisions.";

/** Opens a modal dialog, which leaves the document when it closes. Toasts move into it, to stay in reach. */
export function openDialog(dialog) {
  const tray = document.getElementById("toasts");
  dialog.addEventListener("close", () => {
    const others = [...document.querySelectorAll("dialog[open]")];
    (others.at(-1) ?? document.body).append(tray);
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
  dialog.append(tray);
}

/** `save` runs on Enter and on the main button. The dialog closes when it succeeds, unless it gives false.
 * `other` is a second choice, with a label and work. One that `writes` is not offered on a read-only index. */
export function formDialog({ title, text, body, label = "Save", danger, other, save, writes = true }) {
  const messages = h("div");
  const closing = (work) => async () => (await work()) === false || dialog.close();
  const button = save && action(danger ? "button.primary.danger" : "button.primary", label, messages, closing(save));
  const refused = button && writes && !archive.writable;
  if (refused) button.disabled = true;

  function onkeydown(event) {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input")) return;
    event.preventDefault();
    button?.click();
  }

  const dialog = h(
    "dialog.form",
    { "aria-label": title, onkeydown },
    h("h2", title),
    text && h("p.quiet", text),
    body,
    refused && h("p.note", READ_ONLY),
    messages,
    h(
      "div.actions",
      other && action("button.other", other.label, messages, closing(other.work)),
      h("button", { onclick: () => dialog.close() }, save ? "Cancel" : "Close"),
      button,
    ),
  );
  openDialog(dialog);
  dialog.querySelector("input[autofocus]")?.select();
  return dialog;
}

export const choice = (type, label, attributes) => h("label.choice", h("input", { type, ...attributes }), h("span", label));
