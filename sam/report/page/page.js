// What every page has, and offers to its own scripts as `page`:
//   data                    what the page was given
//   element, link, table    new elements, whose strings stay text
//   figure, draw, charts    a chart under its title; a chart alone; the functions that draw them
//   number, decimalsFor     figures, written as in the page's tables
//   matches                 whether a text holds some words, whatever their case and accents
//   address                 the settings after the # of the page's address
// When the page is drawn, the root element has the attribute data-ready.

const SEARCHED_FROM = 16; // A table of so many rows can be searched.
const TYPES = { Float64: Float64Array, Float32: Float32Array, Int32: Int32Array, Int16: Int16Array, Uint8: Uint8Array };

const packed = atob(document.getElementById("arrays").textContent);
const bytes = new Uint8Array(packed.length);
for (let at = 0; at < packed.length; at++) bytes[at] = packed.charCodeAt(at);
const unpacked = (_, value) =>
  value?.$array ? new TYPES[value.$array[0]](bytes.buffer, ...value.$array.slice(1)) : value;
const content = JSON.parse(document.getElementById("content").textContent, unpacked);

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== undefined) made.setAttribute(name, value);
  }
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

// An attribute that is a function listens to the event of its name. Blank children are left out.
const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const link = (text, settings) => element("a", { href: `#${new URLSearchParams(settings)}` }, text);
const address = () => new URLSearchParams(location.hash.slice(1));

const formats = [];
function number(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  formats[decimals] ??= new Intl.NumberFormat("en", { ...digits, signDisplay: "negative", roundingMode: "halfEven" });
  return Number.isNaN(value) ? "" : formats[decimals].format(value).replace("-", "\u2212");
}

function decimalsFor(values, digits = 5) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  return largest ? Math.min(Math.max(0, digits - 1 - Math.floor(Math.log10(largest))), 15) : 0;
}

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const matches = (text, words) => plain(words).split(/\s+/).every((word) => plain(text).includes(word));

function searchable(holder) {
  const rows = [...holder.querySelector("tbody").rows];
  if (rows.length < SEARCHED_FROM || holder.matches(".matrix, .whole")) return holder;
  const count = element("span", { class: "note", role: "status" });
  const input = ({ target: { value } }) => {
    const found = rows.filter((row) => !(row.hidden = !matches([...row.cells].map((cell) => cell.textContent).join(" "), value)));
    count.textContent = value ? `Only the ${found.length} of ${rows.length} lines with “${value}”` : "";
  };
  const caption = holder.querySelector(".caption");
  const label = `Search: ${caption.textContent}`;
  const box = element("input", { type: "search", placeholder: "Search this table", "aria-label": label, input });
  caption.after(element("p", { class: "filter" }, box, count));
  holder.classList.add("long");
  return holder;
}

// The first column heads the rows. A `whole` table is read from top to bottom, and never searched.
function table({ id, caption, header, rows, numeric = [], strong = [], whole = false }) {
  const look = (at) => (numeric.includes(at) ? "number" : undefined);
  const cell = (text, at) => element(at ? "td" : "th", { scope: at ? undefined : "row", class: look(at) }, text);
  const line = (row, at) => element("tr", { class: strong.includes(at) ? "total" : undefined }, row.map(cell));
  const headings = header.map((text, at) => element("th", { scope: "col", class: look(at) }, text));
  const cells = element("table", {}, element("thead", {}, element("tr", {}, headings)), element("tbody", {}, rows.map(line)));
  const scroll = element("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": caption }, cells);
  const holder = { id, class: whole ? "table whole" : "table" };
  return searchable(element("div", holder, element("p", { class: "caption" }, caption), scroll));
}

const charts = {};
const draw = (chart) => charts[chart.kind](chart);
const figure = (id, title, chart, note) =>
  element(
    "figure",
    { id },
    element("figcaption", {}, title),
    element("div", { class: "chart" }, draw(chart)),
    note && element("p", { class: "note" }, note),
  );

// A link to a section or a fold opens it.
function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  target.querySelector(":scope.fold > details")?.setAttribute("open", "");
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
}

function start() {
  for (const [id, chart] of Object.entries(content.charts)) {
    document.getElementById(id).querySelector(".chart").replaceChildren(draw(chart));
  }
  addEventListener("hashchange", reveal);
  dispatchEvent(new Event("hashchange"));
  document.documentElement.dataset.ready = "";
}

document.querySelectorAll(".table").forEach(searchable);

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open], .behind)")];
  for (const fold of unfolded) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of unfolded) fold.open = false;
});

window.page = { data: content.data, element, shape, link, table, figure, draw, charts, number, decimalsFor, matches, address, start };
