// Figures by product and by industry: of one region, or of one item in every region.

const { element, link, number, table, figure, marks } = page;
const { decimalsFor } = marks;
const { products, industries, places, unit } = page.data.regions;
const QUOTED = 3;
const MAIN = 10;
const VIEW = ["The command ", "spatial-sam view RESULT", " shows every figure, and follows it through its formula."];
const OVERVIEW = { households: "Households' everyday spending", output: "Output", bought_away: "From other regions", imports: "Imported" };

const lines = new Map(products?.lines.map((line) => [line.id, line]));
const viewNote = (first = "") => element("p", { class: "note" }, first, VIEW[0], element("code", {}, VIEW[1]), VIEW[2]);

// The position of a place's item in the arrays, or -1 if the page has no room for it.
function slot({ held, each }, place, item) {
  const found = held.subarray(place * each, (place + 1) * each).indexOf(item);
  return found < 0 ? -1 : place * each + found;
}
const slotsOf = ({ each }, place) => Array.from({ length: each }, (_, n) => place * each + n);
const cellOf = (line, at, rank = 0) => ({ value: line.values[at * line.depth + rank], status: line.status[at * line.depth + rank] });
const written = ({ value, status }, decimals) => marks.byStatus(value, decimals, status);
const isUsed = (at) => products.lines.some((line) => cellOf(line, at).value);
const isCut = ({ each, codes }) => each < codes.length;

// The main lines side by side. Each of the `slots` is a row, which `name` heads.
function overview(id, caption, heading, slots, name) {
  const shown = Object.keys(OVERVIEW).filter((own) => lines.has(own));
  const used = slots.filter(isUsed);
  const cells = used.map((at) => shown.map((own) => cellOf(lines.get(own), at)));
  const decimals = decimalsFor(cells.flat().map((cell) => cell.value));
  const rows = used.map((at, n) => [name(at), ...cells[n].map((cell) => written(cell, decimals))]);
  return table({ id, caption, header: [heading, ...shown.map((own) => OVERVIEW[own])], rows, numeric: [1, 2, 3, 4] });
}

function quotes(cited, chosen) {
  if (!cited.axes) return cited.files.map((file) => element("li", {}, element("code", {}, file)));
  const bears = (line) => cited.axes.every(({ of, codes, members }) => codes[line] < 0 || members[codes[line]].includes(chosen[of]));
  const found = [...cited.sizes.keys()].filter(bears).sort((a, b) => cited.sizes[b] - cited.sizes[a]);
  const more = found.reduce((count, line) => count + cited.counts[line], 0) - QUOTED;
  const quote = (line, n) =>
    element(
      "li",
      {},
      element("code", {}, `${cited.files[cited.file[line]]}, ${/^[A-Z]+\d+$/.test(cited.cell[line]) ? "cell " : ""}${cited.cell[line]}`),
      ": ",
      element("strong", {}, cited.text[line]),
      element("span", { class: "note" }, ` (${cited.labels[line]})`, more > 0 && n === QUOTED - 1 && `, and ${number(more)} more cells`),
    );
  return found.slice(0, QUOTED).map(quote);
}

function basis(line, chosen) {
  const cites = new Set(line.sources.flatMap((source) => source.cites));
  const items = [...cites].flatMap((at) => quotes(products.cited[at], chosen));
  const follows = [...new Set(line.sources.flatMap((source) => source.follows))];
  const methods = line.sources.map((source) => source.method).join(" ").trim();
  return element(
    "div",
    { class: "basis" },
    items.length > 0 && element("ul", {}, items),
    follows.length > 0 && element("p", { class: "note" }, `It follows the result's ${follows.length > 1 ? "tables" : "table"} ${follows.map((name) => `“${name}”`).join(", ")}.`),
    methods && element("details", { class: "behind" }, element("summary", {}, "Method"), element("p", {}, methods)),
  );
}

function lineTable(id, caption, shown, at, chosen) {
  const decimals = decimalsFor(shown.map((line) => cellOf(line, at).value));
  const row = (line) => {
    const cell = cellOf(line, at);
    return [line.label, written(cell, decimals), cell.value ? marks.STATUSES[cell.status] : "", cell.value ? basis(line, chosen) : ""];
  };
  return table({ id, caption, header: ["Item", "Amount", "Status", "Source cells that it draws on"], rows: shown.map(row), numeric: [1] });
}

// The region itself, its largest partners, the rest, abroad, and the total.
function partnerTable(id, caption, heading, [here, away, abroad], at, product) {
  const [own, others, foreign] = [here, away, abroad].map((name) => (lines.has(name) ? cellOf(lines.get(name), at) : { value: 0 }));
  const total = own.value + others.value + foreign.value;
  if (!lines.has(away) || !total) return null;
  const line = lines.get(away);
  const largest = [1, 2, 3].map((rank) => [page.placeName(line.partners[at * line.depth + rank], { product }), cellOf(line, at, rank)]);
  const rest = { ...others, value: largest.reduce((left, [, cell]) => left - cell.value, others.value) };
  if (Math.abs(rest.value) < 1e-6 * Math.abs(others.value)) rest.value = 0;
  const parts = [["The region itself", own], ...largest, ["Other regions", rest], ["Abroad", foreign]].filter(([, cell]) => cell.value);
  parts.push(["Total", { value: total, status: Math.max(...parts.map(([, cell]) => cell.status)) }]);
  const decimals = decimalsFor(parts.map(([, cell]) => cell.value));
  const rows = parts.map(([name, cell]) => [name, written(cell, decimals), number((100 * cell.value) / total, 1)]);
  return table({ id, caption: `${caption}, ${unit}`, header: [heading, "Amount", "%"], rows, numeric: [1, 2], strong: [rows.length - 1] });
}

function productIn(place, item) {
  const at = slot(products, place, item);
  if (at < 0) return viewNote(`This report has room for only the ${products.each} largest products of each region. `);
  const [chosen, code] = [{ region: place, product: item }, products.codes[item]];
  const made = products.lines.findIndex((line) => line.id === "output");
  return [
    element("h2", {}, "Who buys it"),
    lineTable("spending", `${products.prices}, ${unit}`, products.lines.slice(0, made), at, chosen),
    element("h2", {}, "Partners"),
    element(
      "div",
      { class: "grid three" },
      partnerTable("shops", "Where households buy it", "Place", ["shopped_here", "shopped_away"], at, code),
      partnerTable("suppliers", "Where it comes from", "Supplier", ["sold_here", "bought_away", "imports"], at, code),
      partnerTable("markets", "Where the output is sold", "Market", ["sold_here", "sold_away", "exports"], at, code),
    ),
    element("h2", {}, "Who supplies it"),
    lineTable("supply", `At basic prices, ${unit}`, products.lines.slice(made), at, chosen),
    viewNote("A source cell is shown as its file prints it, in that file's unit. Output and inputs cite the industry that makes or uses most. "),
  ];
}

const everywhere = (items, item) => places.map((_, place) => slot(items, place, item)).filter((at) => at >= 0);
const cutNote = (items, what) => isCut(items) && `This report has room for only the ${items.each} largest ${what} of each region. `;

function productEverywhere(item) {
  const name = (at) => page.placeName(Math.floor(at / products.each), { product: products.codes[item] });
  return [overview("by-region", `By region, ${unit}`, "Region", everywhere(products, item), name), viewNote(cutNote(products, "products"))];
}

function productsOf(place) {
  const name = (at) => link(products.names[products.held[at]], { region: places[place][0], product: products.codes[products.held[at]] });
  const caption = `Products, the largest first, ${unit}`;
  if (!slotsOf(products, place).some(isUsed)) return element("p", {}, "No product is made or bought here.");
  return [
    element("p", { class: "screen" }, "Choose a product to see who buys it, its partners, and its source cells."),
    overview("products", caption, "Product", slotsOf(products, place), name),
    viewNote(cutNote(products, "products")),
  ];
}

function industryTable(id, caption, heading, slots, name) {
  const { values, status, held, each, byPlace, byIndustry } = industries;
  const used = slots.filter((at) => values[at]).sort((a, b) => values[b] - values[a]);
  const decimals = decimalsFor(used.map((at) => values[at]));
  const share = (part, whole) => (whole > 0 ? number((100 * part) / whole, 1) : "");
  const row = (at) => [
    name(at),
    marks.byStatus(values[at], decimals, status[at]),
    share(values[at], byPlace[Math.floor(at / each)]),
    share(values[at], byIndustry[held[at]]),
  ];
  const header = [heading, "Value added", "% of the region's", "% of the industry's"];
  return table({ id, caption, header, rows: used.map(row), numeric: [1, 2, 3] });
}

function industryEverywhere(item) {
  const name = (at) => page.placeName(Math.floor(at / industries.each));
  const caption = `Value added by region, the largest first, ${unit}`;
  return [industryTable("by-region", caption, "Region", everywhere(industries, item), name), viewNote(cutNote(industries, "industries"))];
}

// Of a place, or of the whole country.
function industriesOf(place) {
  const { values, status, held, names, codes, byIndustry } = industries;
  const every =
    place < 0
      ? [...byIndustry].map((value, item) => ({ item, value, modelled: false }))
      : slotsOf(industries, place).map((at) => ({ item: held[at], value: values[at], modelled: status[at] > 1 }));
  const main = every.filter((own) => own.value).sort((a, b) => b.value - a.value).slice(0, MAIN);
  if (!main.length) return element("p", {}, "No industry produces here.");
  const decimals = decimalsFor(main.map((own) => own.value));
  const bar = ({ item, value, modelled }) => {
    const text = place < 0 ? number(value, decimals) : marks.byStatus(value, decimals, modelled ? 2 : 0);
    return { label: names[item], to: { industry: codes[item] }, end: value, modelled, text };
  };
  const name = (at) => link(names[held[at]], { industry: codes[held[at]] });
  const all = place >= 0 && industryTable("industries", `Value added by industry, ${unit}`, "Industry", slotsOf(industries, place), name);
  return [
    figure("main-industries", `The largest industries by value added, ${unit}`, { kind: "bars", rows: main.map(bar) }),
    all && element("details", { class: "behind" }, element("summary", {}, isCut(industries) ? `The ${industries.each} largest` : "All industries"), all),
  ];
}

page.items = { productIn, productEverywhere, productsOf, industryEverywhere, industriesOf };
