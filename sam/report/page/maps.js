// A map of the regions in page.data.map. A chart of this kind may have:
//   regions   by code: a `name`, a `text` and, to shade the region, a `share` of `limit`
//   arrows    flows `from` one code `to` another, each with a `value` and a `text`
//   circles   each with a `code`, a `share` of the largest circle's area, a `name` and a `text`
//   width     and `height`: about how many pixels it will have, so that its text has the right size
//   chosen    the code of a region to outline. The map closes in on it and on the arrows

const { charts, element, shape } = page;
const [TALLEST, MARGIN] = [500, 14];
const FEW = 12; // So many regions are all named, and always shown whole.
const SMALL = 3.5; // A region that would be smaller than this radius gets a dot.
const INSET = 150;

let places;
function placesOf({ codes, points, rings, corners }) {
  let at = 0;
  const ring = (count) => `M${corners.subarray(at, (at += 2 * count)).join(" ")}Z`;
  const place = (code, n) => {
    const [[x, y, room], first, path] = [points[n], at, rings[n].map(ring).join("")];
    return [code, { code, x, y, room, path, corners: corners.subarray(first, at) }];
  };
  return new Map(codes.map(place));
}

// Fits the square or oblong around some points of the plane into a box on the page.
function view(points, width, height, margin) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const scale = Math.min((width - 2 * margin) / (right - left || 1), (height - 2 * margin) / (top - bottom || 1));
  const [dx, dy] = [width / 2 - (scale * (left + right)) / 2, height / 2 + (scale * (bottom + top)) / 2];
  const at = (place) => [dx + scale * place.x, dy - scale * place.y];
  return { scale, at, transform: `matrix(${scale} 0 0 ${-scale} ${dx} ${dy})` };
}

const around = (place, room) => [[place.x - room, place.y - room], [place.x + room, place.y + room]];
const cornersOf = ({ corners }) => Array.from({ length: corners.length / 2 }, (_, n) => corners.subarray(2 * n, 2 * n + 2));
const isSmall = (place, { scale }) => place.room * scale < SMALL;

function areas({ regions = {}, limit, chosen, linked }, seen, shown, dotted = shown) {
  const drawn = (tag, place, attributes) => {
    const { name, text, share } = regions[place.code] ?? {};
    const fill = !limit ? `var(${place.code === chosen ? "--up" : "--neutral"})` : Number.isFinite(share) ? page.shade(share / limit) : "var(--rule)";
    const click = linked ? () => (location.hash = new URLSearchParams({ region: place.code })) : undefined;
    const title = name && shape("title", {}, text ? `${name}: ${text}` : name);
    return shape(tag, { ...attributes, class: linked ? "area linked" : "area", style: `fill: ${fill}`, click }, title);
  };
  const dot = (place, r) => ({ cx: seen.at(place)[0], cy: seen.at(place)[1], r });
  const own = places.get(chosen);
  const outline = (look) => shape("path", { d: own.path, class: look });
  return [
    shape("g", { transform: seen.transform }, shown.map((place) => place.path && drawn("path", place, { d: place.path }))),
    dotted.map((place) => isSmall(place, seen) && drawn("circle", place, dot(place, SMALL))),
    own && shape("g", { transform: seen.transform }, outline("halo"), outline("chosen")),
    own && own.room * seen.scale < 2 * SMALL && shape("circle", { ...dot(own, 11), class: "chosen" }),
  ];
}

// Where small regions crowd, as in a capital, they are drawn again, larger, in the emptiest corner.
function inset(chart, seen, width, height) {
  const all = [...places.values()];
  const small = all.filter((place) => place.path && place.room * seen.scale < 0.7 * SMALL);
  const near = (place) => small.filter((other) => Math.hypot(other.x - place.x, other.y - place.y) * seen.scale < 9);
  const crowd = small.map(near).reduce((most, own) => (own.length > most.length ? own : most), []);
  if (crowd.length < 6) return { crowd: [] };
  const covered = ([x, y]) => all.map(seen.at).filter(([px, py]) => px > x - 15 && px < x + INSET + 15 && py > y - 15 && py < y + INSET + 15).length;
  const corners = [width - INSET - 1, 1].flatMap((x) => [height / 4, 1, height - INSET - 1].map((y) => [x, y]));
  const [x, y] = corners.reduce((best, own) => (covered(own) < covered(best) ? own : best));
  if (covered([x, y])) return { crowd: [] };
  const close = view(crowd.flatMap((place) => around(place, 1.2 * place.room)), INSET, INSET, 2);
  const side = (INSET * seen.scale) / close.scale;
  const [left, top] = [0, 1].map((axis) => seen.at(crowd[0])[axis] - (close.at(crowd[0])[axis] * side) / INSET);
  const within = all.filter((place) => close.at(place).every((own) => Math.abs(own - INSET / 2) < INSET + 2 * place.room * close.scale));
  const box = { x, y, width: INSET, height: INSET };
  const drawn = shape(
    "g",
    { class: "inset" },
    shape("line", { x1: left + side / 2, y1: top + (y < top ? 0 : side), x2: x + INSET / 2, y2: y + INSET / 2, class: "frame" }),
    shape("rect", { ...box, class: "sea" }),
    shape("svg", box, areas(chart, close, within), arrows(chart.arrows, close, (place) => crowd.includes(place))),
    shape("rect", { ...box, class: "frame" }),
    shape("rect", { x: left, y: top, width: side, height: side, class: "frame" }),
  );
  return { crowd, drawn };
}

// An arrow bends to its right, clear of the flow the other way.
function arrows(flows = [], seen, belongs = () => true) {
  const largest = Math.max(...flows.map((flow) => Math.abs(flow.value)));
  return flows.map(({ from, to, value, text }) => {
    const ends = [places.get(from), places.get(to)];
    if (!ends.every((place) => place && belongs(place))) return null;
    const [[x1, y1], [x2, y2]] = ends.map(seen.at);
    if (Math.hypot(x2 - x1, y2 - y1) < 12) return null;
    const [bx, by] = [(x1 + x2) / 2 - 0.16 * (y2 - y1), (y1 + y2) / 2 + 0.16 * (x2 - x1)];
    const along = (t, a, b, c) => (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t ** 2 * c;
    const angle = (Math.atan2(0.4 * (by - y1) + 0.6 * (y2 - by), 0.4 * (bx - x1) + 0.6 * (x2 - bx)) * 180) / Math.PI;
    const width = Math.max(0.8, (4 * Math.abs(value)) / largest);
    const d = `M${x1} ${y1}Q${bx} ${by} ${x2} ${y2}`;
    const head = `translate(${along(0.6, x1, bx, x2)} ${along(0.6, y1, by, y2)}) rotate(${angle}) scale(${2.6 + 0.8 * width})`;
    return shape(
      "g",
      { class: "arrow" },
      shape("title", {}, text),
      shape("path", { d, class: "halo", style: `stroke-width: ${width + 1.4}` }),
      shape("path", { d, style: `stroke-width: ${width}` }),
      shape("polygon", { points: "1.2,0 -0.8,0.9 -0.8,-0.9", transform: head }),
    );
  });
}

// Names in order of importance. One that would cover another is moved up or down, or left out.
function labels(named, seen, width, height) {
  const taken = [];
  return named.map(([code, name, figure = ""]) => {
    if (!places.has(code)) return null;
    const text = (name.length > 30 ? `${name.slice(0, 28).trimEnd()}…` : name) + figure;
    const [px, py] = seen.at(places.get(code));
    const half = 3.3 * text.length;
    const x = Math.min(Math.max(px, half), width - half);
    const isFree = (y) => y > 10 && y < height && taken.every((own) => Math.abs(own.y - y) > 13 || Math.abs(own.x - x) > own.half + half);
    const y = [py - 13, py + 20].find(isFree);
    if (y === undefined) return null;
    taken.push({ x, y, half });
    return shape("text", { x, y }, text);
  });
}

function legend({ limit, unit }) {
  const stops = [-1, 0, 1].map(page.shade).join(", ");
  const end = (value) => `${value > 0 ? "+" : ""}${page.number(value, page.decimalsFor([value], 2))}${unit}`;
  const scale = element("span", { class: "scale", style: `background: linear-gradient(to right in oklab, ${stops})` });
  return element("p", { class: "legend centred" }, end(-limit), scale, end(limit));
}

charts.map = (chart) => {
  const { map } = page.data;
  places ??= placesOf(map);
  const { regions = {}, circles = [], arrows: flows = [], chosen, width = 480 } = chart;
  const ends = [...new Set([chosen, ...flows.flatMap((flow) => [flow.from, flow.to])])].filter((code) => places.has(code));
  const closer = places.size > FEW && places.has(chosen) && ends.length > 1;
  const tall = Math.min(TALLEST, Math.max(240, (width * map.extent[1]) / (map.extent[0] || 1)));
  const height = closer ? width : Math.min(tall, chart.height ?? tall);
  const frame = closer
    ? [...cornersOf(places.get(chosen)), ...ends.flatMap((code) => around(places.get(code), places.get(code).room))]
    : [[0, 0], map.extent];
  const seen = view(frame, width, height, map.corners.length ? MARGIN : 3 * MARGIN);
  const { crowd, drawn } = closer || !chart.limit ? { crowd: [] } : inset(chart, seen, width, height);
  const all = [...places.values()];
  const dotted = !chart.limit && map.corners.length ? [] : all.filter((place) => !crowd.includes(place));
  const circle = ({ code, share, name, text }) => {
    const [cx, cy] = seen.at(places.get(code));
    return shape("circle", { cx, cy, r: 26 * Math.abs(share) ** 0.5, class: `effect ${share < 0 ? "down" : "up"}` }, shape("title", {}, `${name}: ${text}`));
  };
  const codes = [...(closer ? ends : [chosen]), ...(places.size > FEW || !chart.limit ? [] : places.keys())];
  const named = circles.length
    ? circles.slice(0, 5).map(({ code, name, text }) => [code, name, ` ${text}`])
    : [...new Set(codes)].filter((code) => regions[code]).map((code) => [code, regions[code].name]);
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, class: closer ? "map closer" : "map", role: "img", "aria-label": chart.description },
    areas(chart, seen, all, dotted),
    arrows(flows, seen),
    circles.map(circle),
    drawn,
    labels(named, seen, width, height),
  );
  return element("div", {}, svg, chart.limit && legend(chart));
};
