// Opens a block of the SAM into its sums, and a sum into its cells.

const { element, number } = page;
const { names, labels, axes, depth, unit, blocks } = page.data.matrix ?? {};
const MOST_ROWS = 500;
const panel = document.getElementById("block");
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const cellsIn = (count) => `${number(count, 0)} cell${count === 1 ? "" : "s"}`;

function table(id, caption, header, figures, rows) {
  const align = (at) => ({ class: at >= header.length - figures ? "number" : "" });
  const heading = (text, at) => element("th", { scope: "col", ...align(at) }, text);
  const line = (row) => element("tr", {}, ...row.map((cell, at) => element("td", align(at), cell)));
  const head = element("thead", {}, element("tr", {}, ...header.map(heading)));
  const body = element("tbody", {}, ...rows.map(line));
  const scroll = { class: "scroll", tabindex: 0, role: "group", "aria-label": caption };
  return element(
    "div",
    { id, class: "table long" },
    element("p", { class: "caption" }, caption),
    element("div", scroll, element("table", {}, head, body)),
  );
}

// Of each sum the page has every cell, or at least the `depth` largest.
function cellTable(block, title, count, belongs) {
  const held = [...block.values.keys()].filter(belongs);
  const shown = held.slice(0, Math.min(held.length === count ? count : depth, MOST_ROWS));
  const extent =
    shown.length < count
      ? `only the ${shown.length} largest of ${cellsIn(count)}`
      : `${count > 1 ? "all " : ""}${cellsIn(count)}`;
  // The first half of the axes is the receiver's, and the second half the payer's.
  const rows = shown.map((cell) => {
    const parts = axes.map((axis, at) => labels[axis.labels][block.codes[at][cell]]);
    const payer = parts.splice(parts.length / 2);
    return [payer.join(" · "), parts.join(" · "), number(block.values[cell], block.decimals)];
  });
  const header = ["Paid by", "Paid to", "Amount"];
  return table("cells", `${title}: ${extent}, ${unit}`, header, 1, rows);
}

function sumTable(block, at) {
  const { of, codes, counts, totals } = block.sums[at];
  const rows = codes.map((code, line) => {
    const label = labels[axes[at].labels][code];
    const button = element("button", { "aria-controls": "cells" }, label);
    button.addEventListener("click", () => {
      const cells = cellTable(block, label, counts[line], (c) => block.codes[at][c] === code);
      document.getElementById("cells").replaceWith(cells);
      cells.scrollIntoView({ block: "nearest" });
    });
    return [button, number(counts[line], 0), number(totals[line], block.decimals)];
  });
  const extent = codes.length < of ? `: only the ${codes.length} largest of ${number(of, 0)}` : "";
  const header = [capital(axes[at].name), "Cells", "Amount"];
  return table("sums", `By ${axes[at].name}${extent}, ${unit}`, header, 2, rows);
}

function open(button) {
  document.querySelector("[data-block][aria-expanded=true]")?.setAttribute("aria-expanded", false);
  button.setAttribute("aria-expanded", true);
  const key = Number(button.dataset.block);
  const block = blocks[key];
  const options = axes.map((axis) => element("option", {}, axis.name));
  const select = element("select", { id: "breakdown" }, ...options);
  const tables = element("div", { class: "grid" });
  const show = () =>
    tables.replaceChildren(
      sumTable(block, select.selectedIndex),
      cellTable(block, "Whole block", block.count, () => true),
    );
  select.selectedIndex = Math.max(0, block.sums.findIndex((sums) => sums.of > 1));
  select.addEventListener("change", show);
  show();
  const close = element("button", { class: "screen" }, "Close this block");
  close.addEventListener("click", () => {
    panel.replaceChildren();
    button.setAttribute("aria-expanded", false);
    button.focus();
  });
  panel.replaceChildren(
    element("h3", {}, `${names[key % names.length]} → ${names[Math.floor(key / names.length)]}`),
    element("p", {}, `${number(block.total, block.decimals)} (${unit}) in ${cellsIn(block.count)}. `, close),
    element("p", {}, element("label", { for: "breakdown" }, "Add up by"), " ", select),
    tables,
  );
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}

for (const button of document.querySelectorAll("[data-block]")) {
  button.addEventListener("click", () => open(button));
}
