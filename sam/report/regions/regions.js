// The address decides what is shown: the overview, #country, #region=CODE, #product=CODE,
// #industry=CODE or #region=CODE&product=CODE. `part` names a section of a region's page.

const { element, link, number, table, figure, draw, marks, items } = page;
const data = page.data.regions;
const { pages, places, products, industries, unit } = data;
const FOUND = 10;

const overview = document.querySelector("main");
const detail = element("main", { id: "detail", hidden: "" });
const [title, subtitle] = [document.title, overview.querySelector("header p").textContent];
const statements = new Map(data.statements.map((own) => [own.id, own]));
const addressOf = (code) => (code === null ? { country: "" } : { region: code });
const placeOf = (code) => places.findIndex(([own]) => own === code);
const grid = (look, ...blocks) => element("div", { class: look }, blocks);
const note = (text) => text && element("p", { class: "note" }, text);

function shareOf(name, at) {
  const { figures, observed } = data.statements.find((own) => own.figures.includes(name));
  return observed[at * figures.length + figures.indexOf(name)];
}

function statement(id, at) {
  const own = statements.get(id);
  if (!own?.cells[at].some(([text]) => text && text !== "no source")) return null;
  const { caption, header, labels, strong, cells, observed } = own;
  const marked = (text, line, column) => (column ? (text === "no source" ? element("span", { class: "unknown" }, text) : text) : marks.byShare(text, observed[at * labels.length + line]));
  const rows = labels.map((label, line) => [label, ...cells[at][line].map((text, column) => marked(text, line, column))]);
  const numeric = [...header.keys()].slice(1);
  return element("div", {}, table({ id, caption: caption[0].toUpperCase() + caption.slice(1), header, rows, numeric, strong, whole: true }), note(own.note));
}

function header(name, ...facts) {
  document.title = `${name} · ${title}`;
  const about = [...facts, title, subtitle].filter(Boolean).flatMap((fact, at) => (at ? [" · ", fact] : [fact]));
  return [
    element("header", {}, element("h1", { tabindex: -1 }, name), element("p", {}, about)),
    data.audit === "failed" && element("p", { class: "callout bad" }, element("strong", {}, "The audit failed"), "Do not rely on these figures."),
  ];
}

function summary(at) {
  const { code, name, steps, doubts, population } = pages[at];
  const fact = (label, value) => element("div", {}, element("dt", {}, label), element("dd", {}, value));
  const headline = ([own, label]) =>
    data.steps.includes(own) && fact(label, marks.byShare(steps[data.steps.indexOf(own)].text, shareOf(own, at)));
  const told = data.flows.filter((flow) => Number.isFinite(flow.observed[at]));
  const bar = ({ name: flow, observed }) => {
    const share = 100 * observed[at];
    return { label: flow[0].toUpperCase() + flow.slice(1), parts: [share, 100 - share], text: `${number(share, 1)}% observed` };
  };
  const ofVisits = data.visited?.[at];
  const differs = Math.abs(ofVisits - data.flows.find((flow) => flow.name === "tourism").observed[at]) > 0.0005;
  const visited = differs && `Tourism counts trips in both directions. Of all that tourists spend here, on trips from inside or outside, ${number(100 * ofVisits, 1)}% is observed.`;
  const border = code === null ? "the regions' borders" : "the border";
  const general = code !== null && pages[0].code === null ? pages[0].doubts : [];
  const doubt = ([text, why]) => element("li", { class: "lines" }, text, " ", element("span", { class: "note" }, why));
  const regions = Object.fromEntries(places.map(([own, called]) => [own, { name: called }]));
  const map = { kind: "map", description: `Where ${name} lies`, regions, chosen: code, linked: true, width: 400, height: 420 };
  const facts = element(
    "div",
    {},
    element("dl", { class: "facts" }, Object.entries(data.headlines).map(headline), population && fact("Population", population)),
    products && [marks.legend(), note(marks.meaning)],
    doubts.length > 0 && element("div", { id: "doubts" }, element("h3", {}, "What not to rely on"), element("ul", {}, doubts.map(doubt))),
    general.length > 0 &&
      element("details", { id: "general-doubts" }, element("summary", {}, `${general.length} doubt${general.length > 1 ? "s" : ""} about every region`), element("ul", {}, general.map(doubt))),
    told.length > 0 && figure("observed", `How much of each flow across ${border} is observed`, { kind: "shares", keys: ["Observed", "Modelled"], rows: told.map(bar) }, visited),
  );
  return page.data.map?.codes.includes(code) ? grid("grid lead", facts, element("div", { id: "locator", class: "chart" }, draw(map))) : facts;
}

function regionPage(at) {
  const { code, name, within, steps } = pages[at];
  const place = placeOf(code);
  const step = (row, n) => {
    const share = shareOf(data.steps[n], at);
    return { ...row, text: marks.byShare(row.text, share), modelled: share < 0.5 };
  };
  const waterfall = { kind: "bars", rows: steps.map(step) };
  const accounts = ["production", "income", "border"].map((id) => statement(id, at));
  const parts = {
    income: [
      "From GDP to saving",
      figure("waterfall", `From GDP to disposable income and saving, ${unit}`, waterfall, data.note),
      element("details", {}, element("summary", {}, "The accounts in full"), grid("columns", accounts)),
    ],
    people: products && [
      "People, visitors and government",
      grid("columns", ["people", "households", "tourism", "government"].map((id) => statement(id, at))),
      data.lacking.map(note),
    ],
    industries: products && ["Main industries", items.industriesOf(place)],
    partners: place >= 0 && ["Partners", data.flows.map((flow) => page.partners(flow, place))],
    products: products && place >= 0 && ["Products", items.productsOf(place)],
  };
  const present = Object.entries(parts).filter(([, own]) => own);
  return [
    header(name, code !== name && code, within.length > 0 && `in ${within.join(", ")}`),
    element(
      "nav",
      { "aria-label": "Sections of this page" },
      present.map(([part, [heading]]) => link(heading, { ...addressOf(code), part })),
      element("button", { click: () => print() }, "Print this page"),
    ),
    summary(at),
    present.map(([part, [heading, ...blocks]]) => element("section", { id: `part-${part}` }, element("h2", {}, heading), blocks)),
  ];
}

function itemPage(kind, list, code, at) {
  const item = list?.codes.indexOf(code) ?? -1;
  if (item < 0) return missing(kind, code);
  const [name, place] = [list.names[item], kind === "product" && at >= 0 ? placeOf(pages[at].code) : -1];
  const coded = `${kind === "product" ? "Product" : "Industry"} ${code}`;
  if (place < 0) return [header(name, coded), marks.legend(), items[`${kind}Everywhere`](item)];
  const others = element("nav", {}, link(`All of ${pages[at].name}`, addressOf(pages[at].code)), link("This product in every region", { product: code }));
  return [header(`${pages[at].name}: ${name}`, coded), others, marks.legend(), items.productIn(place, item)];
}

const missing = (kind, code) => [header("Not in this report"), element("p", {}, `There is no ${kind} “${code}”. Choose or search for one above.`)];

// The page of the chosen region in `pages`, or -1.
function chosen() {
  const address = page.address();
  if (address.has("region")) return pages.findIndex((own) => own.code === address.get("region"));
  return address.has("country") ? 0 : -1;
}

function content() {
  const [address, at] = [page.address(), chosen()];
  if (address.has("region") && at < 0) return missing("region", address.get("region"));
  if (address.has("product")) return itemPage("product", products, address.get("product"), at);
  if (address.has("industry")) return itemPage("industry", industries, address.get("industry"), at);
  return at >= 0 && regionPage(at);
}

// A product stays chosen when the region changes.
function change() {
  const product = page.address().get("product");
  const region = pages[select.selectedIndex - 1];
  location.hash = region ? new URLSearchParams({ ...addressOf(region.code), ...(product && { product }) }) : "top";
}
const options = [element("option", {}, "Overview"), pages.map((own) => element("option", {}, own.name))];
const select = element("select", { id: "region", autocomplete: "off", change }, options);

function search({ target: { value } }) {
  const here = pages[chosen()]?.code;
  const named = (list, kind, more) => list?.codes.map((code, at) => [list.names[at], code, kind, { ...more, [kind]: code }]) ?? [];
  const every = [
    ...pages.map(({ name, code }) => [name, code ?? "", "region", addressOf(code)]),
    ...named(products, "product", typeof here === "string" && { region: here }),
    ...named(industries, "industry"),
  ];
  const found = every.filter(([name, code]) => page.matches(`${name} ${code}`, value));
  found.sort(([a], [b]) => a.length - b.length);
  const lines = found.slice(0, FOUND).map(([name, , kind, to]) => element("li", {}, link(name, to), element("span", { class: "note" }, kind)));
  if (found.length !== lines.length || !found.length) {
    lines.push(element("li", { class: "note" }, found.length ? `and ${found.length - FOUND} more` : "Nothing has that name."));
  }
  results.replaceChildren(...(value.trim() ? lines : []));
}

function keydown(event) {
  const stops = [box, ...results.querySelectorAll("a")];
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (move) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + move]?.focus();
  }
  if (event.key === "Enter" && event.target === box) stops[1]?.click();
}
const sought = products ? "Find a region, product or industry" : "Find a region";
const box = element("input", { id: "search", type: "search", placeholder: sought, "aria-label": sought, autocomplete: "off", input: search });
const results = element("ul", { id: "found", "aria-live": "polite" });
const back = element("a", { href: "#top", hidden: "" }, "← Overview");

let shown;
function show() {
  const address = page.address();
  const part = address.get("part");
  address.delete("part");
  if (shown !== String(address)) {
    const [blocks, first] = [content(), shown === undefined];
    const moved = Boolean(blocks) || !detail.hidden;
    detail.replaceChildren(element("div", {}, blocks));
    [overview.hidden, detail.hidden, back.hidden] = [Boolean(blocks), !blocks, !blocks];
    if (!blocks) document.title = title;
    select.selectedIndex = chosen() + 1;
    shown = String(address);
    box.value = "";
    results.replaceChildren();
    if (moved) scrollTo(0, 0);
    if (blocks && !first && document.activeElement !== select) detail.querySelector("h1").focus({ preventScroll: true });
  }
  document.getElementById(`part-${part}`)?.scrollIntoView();
}

const choice = element("div", {}, element("label", { for: "region" }, "Region"), select);
overview.before(element("div", { class: "toolbar" }, choice, element("div", { class: "search", role: "search", keydown }, box, results), back));
overview.after(detail);
addEventListener("hashchange", show);
