// A region's whole page, with its box drawn and zoom. If the scan is gone, the stored crop stands in.

import { call, cropAddress, get } from "./api.js";
import { fileName, fill, h, place } from "./dom.js";
import { loader, note, openDialog } from "./parts.js";

const ZOOM_STEP = 1.5;
const MOST_ZOOM = 8;
const GONE = 410;
const MARGIN = 32;

/** Opens `items[position]`, each with region, path and page. `query` is a picture to compare with. */
export function openViewer(items, position, query) {
  const [title, path, level] = [h("h2"), h("p.quiet.small"), h("output.level", "100%")];
  const stage = h("div.stage", { tabindex: 0, autofocus: true, role: "region", "aria-label": "The page" });
  const load = loader(stage);
  const tool = (text, label, onclick) => h("button", { onclick, "aria-label": label, title: label }, text);
  const zoomTools = h(
    "fieldset.actions",
    tool("−", "Zoom out", () => zoomTo(zoom / ZOOM_STEP)),
    level,
    tool("+", "Zoom in", () => zoomTo(zoom * ZOOM_STEP)),
    tool("Fit", "Fit the page", () => zoomTo(1)),
  );
  const addresses = [];
  let zoom = 1;
  let paper, proportion;

  /** At 1 the whole page fits. The box stays in the middle. */
  function zoomTo(wanted) {
    zoom = Math.min(Math.max(wanted, 1), MOST_ZOOM);
    level.textContent = `${Math.round(zoom * 100)}%`;
    if (!paper) return;
    const fitting = Math.min(stage.offsetWidth - MARGIN, (stage.offsetHeight - MARGIN) * proportion);
    paper.style.width = `${fitting * zoom}px`;
    paper.lastChild.scrollIntoView({ block: "center", inline: "center" });
  }

  async function fetchPage({ region }) {
    try {
      const [where, response] = await Promise.all([get(`regions/${region}`), call("GET", `regions/${region}/page`)]);
      addresses.push(URL.createObjectURL(await response.blob()));
      return { where, src: addresses.at(-1) };
    } catch (error) {
      if (error.status === GONE) return { missing: error.message };
      throw error;
    }
  }

  async function show(wanted) {
    position = (wanted + items.length) % items.length;
    const item = items[position];
    const verdict = { true: "match", false: "no match" }[item.match];
    const facts = [`page ${item.page}`, item.score != null && `score ${item.score.toFixed(2)}`, verdict];
    fill(title, h("bdi", fileName(item.path)), h("span.quiet", ` ${facts.filter(Boolean).join(" · ")}`));
    path.textContent = item.path;
    paper = null;
    if (zoomTools.contains(document.activeElement)) stage.focus();
    zoomTools.disabled = true;
    await load("Opening the page…", () => fetchPage(item), ({ where, src, missing }) => {
      if (missing) {
        const stored = h("img.crop", { src: cropAddress(item.region), alt: "The stored crop" });
        return h("div.panel.missing", stored, note(`${missing} This is the crop that the index stored.`));
      }
      const { box, page_width: width, page_height: height } = where;
      const picture = h("img", { src, width, height, alt: `Page ${item.page}, with the ${where.kind} boxed` });
      [paper, proportion] = [h("div.paper", picture, place(h("div.outline"), box, width, height)), width / height];
      zoomTools.disabled = false;
      queueMicrotask(() => zoomTo(zoom)); // Once it is on the stage.
      return paper;
    });
  }

  function onkeydown(event) {
    const act = {
      "+": () => zoomTo(zoom * ZOOM_STEP),
      "=": () => zoomTo(zoom * ZOOM_STEP),
      "-": () => zoomTo(zoom / ZOOM_STEP),
      0: () => zoomTo(1),
      // While zoomed in, the arrows move about the page.
      ArrowLeft: zoom === 1 && (() => show(position - 1)),
      ArrowRight: zoom === 1 && (() => show(position + 1)),
    }[event.key];
    if (act && !(event.ctrlKey || event.metaKey || event.altKey)) act();
  }

  const steps = [tool("←", "Previous", () => show(position - 1)), tool("→", "Next", () => show(position + 1))];
  const dialog = h(
    "dialog.viewer",
    { "aria-label": "Page viewer", onkeydown, onclose: () => addresses.forEach(URL.revokeObjectURL) },
    h(
      "div.bar",
      h("div.about", title, path),
      h("div.actions", items.length > 1 && steps, zoomTools, h("button", { onclick: () => dialog.close() }, "Close")),
    ),
    stage,
    query && h("figure.inset", h("figcaption.quiet.small", "Query"), h("img.crop", { src: query, alt: "" })),
  );
  openDialog(dialog);
  new ResizeObserver(() => zoomTo(zoom)).observe(dialog);
  show(position);
}
