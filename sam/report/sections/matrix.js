// Opens a block of the SAM into its sums, and a sum into its cells.

const { element, number, decimalsFor, table } = page;
const { names, unit, parts, sums, values, blocks, codes, cut } = page.data.matrix;
const MOST_CELLS = 500;
const MOST_SUMS = 1000;
const panel = document.getElementById("block");

// The first half of the axes is the receiver's, and the second half the payer's.
const axes = ["receiving", "paying"].flatMap((side) => parts.map(({ name, labels }) => ({ name: `${side} ${name}`, labels })));

function cellTable(title, belongs) {
  const held = [...values.keys()].filter(belongs);
  const shown = held.slice(0, MOST_CELLS);
  const floor = Math.abs(values.at(-1));
  const extent =
    shown.length < held.length ? `only the ${shown.length} largest cells`
    : cut ? `only the cells of at least ${number(floor, decimalsFor([floor], 3))}`
    : shown.length === 1 ? "1 cell" : `all ${shown.length} cells`;
  const decimals = decimalsFor(shown.map((cell) => values[cell]), 7);
  const rows = shown.map((cell) => {
    const receiver = axes.map((axis, at) => axis.labels[codes[at][cell]]);
    const payer = receiver.splice(parts.length);
    return [payer.join(" · "), receiver.join(" · "), number(values[cell], decimals)];
  });
  return table({ id: "cells", caption: `${title}: ${extent}, ${unit}`, header: ["Paid by", "Paid to", "Amount"], rows, numeric: [2] });
}

function sumTable(key, at) {
  const [used, totals] = sums[key][at];
  const { name, labels } = axes[at];
  const decimals = decimalsFor(totals, 7);
  const lines = [...totals.keys()].sort((a, b) => Math.abs(totals[b]) - Math.abs(totals[a])).slice(0, MOST_SUMS);
  const rows = lines.map((line) => {
    const label = labels[used[line]];
    const click = () => {
      const cells = cellTable(label, (cell) => blocks[cell] === key && codes[at][cell] === used[line]);
      document.getElementById("cells").replaceWith(cells);
      cells.scrollIntoView({ block: "nearest" });
    };
    return [element("button", { "aria-controls": "cells", click }, label), number(totals[line], decimals)];
  });
  const extent = lines.length < used.length ? `: only the ${lines.length} largest of ${number(used.length)}` : "";
  const header = [name[0].toUpperCase() + name.slice(1), "Amount"];
  return table({ id: "sums", caption: `By ${name}${extent}, ${unit}`, header, rows, numeric: [1] });
}

function open(button) {
  document.querySelector("[data-block][aria-expanded=true]")?.setAttribute("aria-expanded", false);
  button.setAttribute("aria-expanded", true);
  const key = Number(button.dataset.block);
  const tables = element("div", { class: "grid" });
  const change = () =>
    tables.replaceChildren(sumTable(key, select.selectedIndex), cellTable("Whole block", (cell) => blocks[cell] === key));
  const select = element("select", { id: "breakdown", change }, axes.map((axis) => element("option", {}, axis.name)));
  select.selectedIndex = Math.max(0, sums[key].findIndex(([used]) => used.length > 1));
  change();
  const click = () => {
    panel.replaceChildren();
    button.setAttribute("aria-expanded", false);
    button.focus();
  };
  const total = sums[key][0][1].reduce((sum, own) => sum + own, 0);
  panel.replaceChildren(
    element("h3", {}, `${names[key % names.length]} → ${names[Math.floor(key / names.length)]}`),
    element("p", {}, `${number(total, decimalsFor([total], 7))} (${unit}). `, element("button", { class: "screen", click }, "Close this block")),
    element("p", {}, element("label", { for: "breakdown" }, "Add up by"), " ", select),
    tables,
  );
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}

for (const button of document.querySelectorAll("[data-block]")) {
  button.addEventListener("click", () => open(button));
}
