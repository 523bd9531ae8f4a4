// Starts the page: the token if one is needed, then the start view, and the ways to hand in a file.

import { call } from "./api.js";
import { refreshArchive, watchArchive } from "./archive.js";
import { fill, h } from "./dom.js";
import { homeView } from "./home.js";
import { begin, go } from "./navigation.js";
import { failure, heading, waiting } from "./parts.js";
import { pickerView } from "./picker.js";

const main = document.querySelector("main");
const input = document.getElementById("file");
let ready = false;

async function start(token) {
  fill(main, waiting("Opening the index…"));
  try {
    const headers = { Authorization: `Bearer ${token?.trim().replace(/[^!-~]/g, "?")}` };
    if (token) await call("POST", "session", {}, { headers });
    await refreshArchive();
  } catch (error) {
    fill(main, error.status === 401 ? tokenForm(Boolean(token)) : failure(error, () => start(token)));
    return main.querySelector("input")?.focus();
  }
  if (!ready) watchArchive();
  ready = true;
  document.body.classList.add("ready");
  begin(homeView);
}

function tokenForm(refused) {
  const field = h("input", { type: "password", required: true, autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    start(field.value);
  };
  return h(
    "form.panel.gate",
    { onsubmit },
    heading("This archive is private"),
    h("p.quiet", "Enter the token that the server was started with."),
    h("label", "Token", field),
    refused && failure(new Error("That is not the token.")),
    h("button.primary", { type: "submit" }, "Open"),
  );
}

/** The token comes after the #, which a browser never sends, and leaves the address bar at once. */
function startFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  history.replaceState(null, "", location.pathname);
  start(token);
}

function take(file) {
  if (file && ready) go(pickerView(file));
}

input.addEventListener("change", () => {
  take(input.files[0]);
  input.value = "";
});
document.getElementById("choose").addEventListener("click", () => input.click());
document.getElementById("home").addEventListener("click", (event) => {
  event.preventDefault();
  if (ready) go(homeView());
});
addEventListener("paste", (event) => take(event.clipboardData.files[0]));
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.toggle("dropping", ready);
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  take(event.dataTransfer.files[0]);
});
addEventListener("hashchange", startFromAddress);
startFromAddress();
