// An uploaded document: its pages with the detected regions. Click one, or drag a box.

import { post } from "./api.js";
import { archive } from "./archive.js";
import { counted, fill, h, place } from "./dom.js";
import { go, replace } from "./navigation.js";
import { action, chooseButton, heading, loader, note } from "./parts.js";
import { resultsView } from "./results.js";

// A drag shorter than this, in pixels of the screen, was a click that slipped.
const LEAST_DRAG = 8;

/** A cut-out is searched at once, unless the user has asked `toPick` a part of it. */
export function pickerView(file, toPick = false) {
  const [about, tools, area, messages] = [h("p.quiet"), h("div.actions"), h("div"), h("div")];
  const title = heading(file.name);
  const view = h("div.picker", h("div.bar", h("div", title, about), tools), area);
  const sheets = h("div.sheets");
  const pick = (page, box, kind) => go(resultsView({ file, page, box, kind }));

  async function preview(page) {
    if (file.size > archive.max_upload) {
      const limit = `${archive.max_upload / 1e6} MB`;
      throw Object.assign(new Error(`${file.name} is over this server's limit of ${limit}.`), { status: 413 });
    }
    return post("preview", { page, name: file.name }, file);
  }

  function render({ pages, page_count: count }) {
    if (pages[0].cutout && !toPick && view.isConnected) return replace(resultsView({ file }));
    let last = 0;
    const more = action("button", "Show the next pages", messages, async () => add((await preview(last + 1)).pages));
    const number = h("input", { type: "number", min: 1, max: count, value: 1, "aria-label": "Page to go to" });
    const jump = action("button", "Go to page", messages, async () => {
      const found = await preview(number.value);
      fill(sheets);
      add(found.pages);
    });

    function add(found) {
      sheets.append(...found.map((page) => sheet(page, pick)));
      last = found.at(-1).page;
      more.hidden = last >= count;
      const regions = sheets.querySelectorAll(".region").length;
      about.textContent = regions
        ? `${counted(count, "page")}. Click a marked signature or logo, or drag a box around any other.`
        : `${counted(count, "page")}. Nothing is marked here; drag a box around what to search for.`;
    }

    add(pages);
    fill(tools, count > pages.length && [number, jump]);
    return [sheets, h("div.more", more, messages)];
  }

  loader(area)("Reading the file…", () => preview(1), render).then(() => {
    if (area.querySelector(".failure")) area.append(chooseButton("Choose another file"));
  });
  return view;
}

function sheet(page, pick) {
  if (page.error) return h("section", h("h2", `Page ${page.page}`), note(`This page cannot be read: ${page.error}.`));
  const regions = page.regions.map(({ kind, box }, position) => {
    const label = `Search for ${kind} ${position + 1} on page ${page.page}`;
    const button = h("button.region", { onclick: () => pick(page.page, box, kind), "aria-label": label }, h("span", kind));
    return place(button, box, page.width, page.height);
  });
  const size = { width: page.width, height: page.height };
  const paper = h("div.paper", h("img", { src: page.image, alt: `Page ${page.page}`, draggable: "false", ...size }), regions);
  allowDragging(paper, page, (box) => pick(page.page, box));
  const onclick = ({ target }) => (target.ariaPressed = paper.classList.toggle("drawing"));
  const byTouch = h("button.link.touch", { onclick, "aria-pressed": "false" }, "Draw a box");
  const section = h("section", h("div.bar", h("h2", `Page ${page.page}`), byTouch), paper, boxForm(page, pick));
  section.style.setProperty("--proportion", page.width / page.height);
  return section;
}

function allowDragging(paper, page, chosen) {
  const outline = h("div.outline");
  let start;

  function pointOf(event) {
    const { left, top, width, height } = paper.getBoundingClientRect();
    const within = (share, whole) => Math.round(Math.min(Math.max(share, 0), 1) * whole);
    return [within((event.clientX - left) / width, page.width), within((event.clientY - top) / height, page.height)];
  }

  function boxTo(event) {
    const [[x1, y1], [x2, y2]] = [start, pointOf(event)];
    return [Math.min(x1, x2), Math.min(y1, y2), Math.abs(x2 - x1), Math.abs(y2 - y1)];
  }

  function stop() {
    start = null;
    outline.remove();
  }

  paper.addEventListener("pointerdown", (event) => (start = event.button === 0 && pointOf(event)));
  paper.addEventListener("pointermove", (event) => {
    if (!event.buttons) stop();
    if (!start) return;
    const box = boxTo(event);
    if (!outline.isConnected && (Math.max(box[2], box[3]) * paper.clientWidth) / page.width >= LEAST_DRAG) {
      paper.setPointerCapture(event.pointerId); // Only now, or a region's button would never get its click.
      paper.append(outline);
    }
    place(outline, box, page.width, page.height);
  });
  paper.addEventListener("pointerup", (event) => {
    const box = outline.isConnected && boxTo(event);
    stop();
    if (box && box[2] && box[3]) chosen(box);
  });
  paper.addEventListener("pointercancel", stop);
}

/** The keyboard's way to draw a box. */
function boxForm(page, pick) {
  const values = { Left: 0, Top: 0, Width: page.width, Height: page.height };
  const labels = Object.entries(values).map(([name, value]) =>
    h("label", name, h("input", { type: "number", min: Math.min(value, 1), value, required: true })),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    pick(page.page, labels.map((label) => label.control.valueAsNumber));
  };
  const form = h("form", { onsubmit }, labels, h("button", { type: "submit" }, "Search"));
  return h("details", h("summary", "Type a box, in pixels"), form);
}
