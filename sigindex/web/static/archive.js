// What the index holds, kept up to date while a build adds to it.

import { get } from "./api.js";
import { counted } from "./dom.js";

const POLL_MILLISECONDS = 10_000;

/** The last answer of /api/index. */
export const archive = {};

export async function refreshArchive() {
  Object.assign(archive, await get("index"));
  const parts = [`${counted(archive.pages, "page")} in ${counted(archive.files, "file")}`];
  if (archive.not_searched) parts.push(`${counted(archive.not_searched, "file")} not searched`);
  if (!archive.finished) parts.push("build not finished");
  document.getElementById("summary").textContent = parts.join(" · ");
  document.querySelector("main > *")?.dispatchEvent(new Event("archive"));
}

export function watchArchive() {
  setTimeout(async () => {
    // A failure here can wait until the user asks for something.
    if (!document.hidden) await refreshArchive().catch(() => {});
    watchArchive();
  }, POLL_MILLISECONDS);
}
