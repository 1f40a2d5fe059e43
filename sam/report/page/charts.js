// Bars, shares, lines and tiles. Their colours are those of page.css, and so follow the theme.

const { charts, element, link, shape } = page;
const percent = (share) => `${(100 * share).toFixed(2)}%`;

// From the colour of a loss at -1 to that of a gain at 1.
page.shade = (share) =>
  `color-mix(in oklab, var(${share < 0 ? "--down" : "--up"}) ${percent(Math.min(Math.abs(share), 1))}, var(--neutral))`;

function row({ label, text, to, strong }, ...marks) {
  return element(
    "div",
    { class: strong ? "bar strong" : "bar", role: "listitem" },
    element("span", { class: "label" }, to ? link(label, to) : label),
    element("span", { class: "track" }, marks),
    element("span", { class: "number" }, text),
  );
}

// A row runs from `start`, or zero, to `end`. `low` and `high` are the ends of its interval.
charts.bars = ({ rows, reach = 0 }) => {
  const ends = rows.flatMap((own) => [own.start, own.end, own.low, own.high]).filter(Number.isFinite);
  const least = Math.min(0, ...ends);
  const span = Math.max(reach, ...ends) - least || 1;
  const mark = (look, from, to) =>
    element("span", {
      class: look,
      style: `left: ${percent((Math.min(from, to) - least) / span)}; width: ${percent(Math.abs(to - from) / span)}`,
    });
  const drawn = rows.map((own) => {
    const { start = 0, end } = own;
    const tone = own.strong ? "sum" : end < start ? "down" : "up";
    const bar = end !== start && mark(`fill ${tone}${own.modelled ? " pale" : ""}`, start, end);
    return row(own, mark("zero", 0, 0), bar, Number.isFinite(own.low) && mark("range", own.low, own.high));
  });
  return element("div", { class: "bars", role: "list" }, drawn);
};

// Each row's `parts` are percentages, one for each of the `keys`, which name their looks.
charts.shares = ({ keys, rows }) => {
  const part = (share, at) =>
    share > 0 && element("span", { class: `part ${keys[at].toLowerCase()}`, style: `flex: ${share}`, title: `${keys[at]}: ${share.toFixed(1)}%` });
  const key = (name) => element("span", {}, element("span", { class: `part ${name.toLowerCase()}` }), name);
  return element(
    "div",
    {},
    element("p", { class: "legend" }, keys.map(key)),
    element("div", { class: "bars shares", role: "list" }, rows.map((own) => row(own, own.parts.map(part)))),
  );
};

// Points by year. The scale always takes in zero.
charts.line = ({ description, points }) => {
  const [width, height, side, top] = [480, 150, 36, 22];
  const [years, values] = ["year", "value"].map((key) => points.map((point) => point[key]));
  const [first, least] = [Math.min(...years), Math.min(0, ...values)];
  const x = (year) => side + ((year - first) / (Math.max(...years) - first || 1)) * (width - 2 * side);
  const y = (value) => height - 24 - ((value - least) / (Math.max(0, ...values) - least || 1)) * (height - 24 - top);
  const every = Math.ceil(points.length / 7);
  const marks = points.map(({ year, value, text, odd }, at) => [
    shape("circle", { cx: x(year), cy: y(value), r: odd ? 5.5 : 3.5, class: odd ? "down" : "up" }, shape("title", {}, `${year}: ${text}`)),
    (points.length - 1 - at) % every === 0 && [
      shape("text", { x: x(year), y: y(value) - 9 }, text),
      shape("text", { x: x(year), y: height - 5, class: "muted" }, String(year)),
    ],
  ]);
  return shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, class: "line", role: "img", "aria-label": description },
    shape("line", { x1: 0, x2: width, y1: y(0), y2: y(0) }),
    shape("polyline", { points: points.map((point) => `${x(point.year)},${y(point.value)}`).join(" ") }),
    marks,
  );
};

// A table whose cells are shaded by their values. A value of null has no cell.
charts.tiles = ({ caption, header, rows, reach, decimals }) => {
  const tile = (value) =>
    value !== null && element("span", { style: `background: ${page.shade((0.65 * value) / reach)}` }, page.number(value, decimals));
  const lines = rows.map(([label, ...values]) => [label, ...values.map(tile)]);
  return element("div", { class: "tiles" }, page.table({ caption, header, rows: lines, numeric: [...header.keys()].slice(1), whole: true }));
};
