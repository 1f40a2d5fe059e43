// A region's partners in each flow, in both directions.

const { element, link, number, table, figure, marks } = page;
const { decimalsFor } = marks;
const { places, pages, unit } = page.data.regions;
const FIRST = 8;
const ARROWS = 5;
const hasPage = new Set(pages.map((own) => own.code));

page.placeName = (at, more = {}) => (hasPage.has(places[at][0]) ? link(places[at][1], { region: places[at][0], ...more }) : places[at][1]);

// Side 0 is the money that comes to a place, and side 1 the money that leaves it.
function linesOf({ ends, values, observed, depth }, side, at) {
  const lines = [];
  ends[side].forEach((place, n) => place === at && lines.push({ place: ends[1 - side][n], value: values[n], observed: observed[n] }));
  return lines.sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, depth);
}

// The largest partners, the rest in one line, and the total. A button shows all that the page has.
function partnerTable(flow, side, at, all = false) {
  const [id, [title, partner]] = [`${flow.name}-${side ? "out" : "in"}`, flow.words[side]];
  const { counts, totals, observed } = flow.routes.sides[side];
  const [every, count, total] = [linesOf(flow.routes, side, at), counts[at], totals[at]];
  if (!count) return element("div", { id, class: "table" }, element("p", { class: "caption" }, `${title}: none`));
  const shown = all || count <= FIRST + 1 ? every : every.slice(0, FIRST);
  const decimals = decimalsFor([total, every[0].value]);
  const row = (name, value, share) => [name, marks.byShare(number(value, decimals), share), total ? number((100 * value) / total, 1) : ""];
  const rows = shown.map((line) => row(page.placeName(line.place), line.value, line.observed));
  if (shown.length < count) {
    const click = () => {
      const longer = partnerTable(flow, side, at, true);
      document.getElementById(id).replaceWith(longer);
      longer.querySelector(".scroll").focus();
    };
    const others = `${number(count - shown.length)} others`;
    rows.push(row(all ? others : element("button", { click }, others), shown.reduce((rest, line) => rest - line.value, total)));
  }
  rows.push(row("Total", total, observed[at]));
  return table({ id, caption: title, header: [partner, "Amount", "%"], rows, numeric: [1, 2], strong: [rows.length - 1] });
}

// Each partner is shaded by what the region receives from it, less what the region pays to it.
function flowMap({ name, routes }, at) {
  const [chosen] = places[at];
  const sides = [0, 1].map((side) => linesOf(routes, side, at));
  const [incoming, outgoing] = sides.map((lines) => lines.filter((line) => page.data.map.codes.includes(places[line.place][0])));
  if (!incoming.length && !outgoing.length) return null;
  const net = new Map(incoming.map((line) => [line.place, line.value]));
  for (const line of outgoing) net.set(line.place, (net.get(line.place) ?? 0) - line.value);
  const decimals = decimalsFor([...net.values()], 4);
  // A route that the page has no room for may be as large as the smallest that it lists. Such a
  // partner's balance is not written, and is shaded only if its sign is sure.
  const lacks = (n) => (lines, side) => lines.length < routes.sides[side].counts[at] && !lines.some((line) => line.place === n);
  const region = ([code, own], n) => {
    const [cut, value] = [sides.find(lacks(n)), net.get(n) ?? 0];
    const share = cut && Math.abs(value) <= Math.abs(cut.at(-1).value) ? 0 : value;
    return [code, { name: own, share, text: net.has(n) && !cut && number(value, decimals) }];
  };
  const arrow = (from, to, value) => ({ from: from[0], to: to[0], value, text: `${from[1]} → ${to[1]}: ${number(value, decimals)}` });
  const arrows = [
    ...incoming.slice(0, ARROWS).map((line) => arrow(places[line.place], places[at], line.value)),
    ...outgoing.slice(0, ARROWS).map((line) => arrow(places[at], places[line.place], line.value)),
  ].sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
  const main = arrows.filter((own) => Math.abs(own.value) > 0.05 * Math.abs(arrows[0].value));
  const limit = Math.max(...[...net.values()].map(Math.abs)) || 1;
  const regions = Object.fromEntries(places.map(region));
  const chart = { kind: "map", description: `A map of ${name}`, regions, limit, unit: "", arrows: main, chosen, linked: true, width: 330, height: 380 };
  return figure(`map-${name}`, "Received from a region, less paid to it", chart);
}

page.partners = (flow, at) => {
  const { name, told, unsourced, routes } = flow;
  const heading = element("h3", {}, name[0].toUpperCase() + name.slice(1), routes && `, ${unit}`);
  if (!routes) {
    const reason = !told ? `This SAM cannot tell ${name} from other flows.` : unsourced ? `No source gives ${name} across the border.` : `No ${name} crosses the border.`;
    return [heading, element("p", {}, reason)];
  }
  const tables = [0, 1].map((side) => partnerTable(flow, side, at));
  const map = page.data.map?.codes.includes(places[at][0]) && flowMap(flow, at);
  return element("div", { class: "flow" }, heading, element("div", { class: map ? "grid three" : "grid" }, map, tables));
};
