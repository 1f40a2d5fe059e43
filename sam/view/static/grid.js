// Draws a pivot with Tabulator. The server has done the sums and the order: see tables.py.
// Labels reach the page only as text nodes, for Tabulator would take a string for markup.

const ROW_HEIGHT = 28;
const PRINTED_COLUMNS = 7;
const source = document.getElementById("figures");

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The rows or the columns of the pivot. Line 0 is the total.
function side({ fields, lines, total }) {
  const entries = (line, list) => lines[line - 1].map((at, n) => fields[n][list][at]);
  return {
    fields,
    count: lines.length + 1,
    names: (line) => (line ? entries(line, "names") : ["Total"]),
    codes: (line) => (line ? entries(line, "codes") : []),
    labels: (line) => (line ? entries(line, "labels") : []),
    filter: (line) =>
      line ? `${new URLSearchParams(entries(line, "labels").map((own, n) => [fields[n].key, own]))}` : total,
  };
}

function draw(grid) {
  const rows = side(grid.rows);
  const columns = side(grid.columns);
  const digits = { minimumFractionDigits: grid.decimals, maximumFractionDigits: grid.decimals };
  const format = new Intl.NumberFormat("en", digits).format;
  const status = (row, column) => (grid.values[row][column] === null ? "" : grid.statuses[grid.marks[row][column]]);

  function written(row, column) {
    const value = grid.values[row][column];
    if (value === null) return "–";
    if (value === 0) return "0";
    return Math.abs(value) < 0.5 * 10 ** -grid.decimals ? "≈0" : format(value).replace("-", "−");
  }

  // Figures are made and dropped as they scroll past, so the focus stays on the table, and the
  // arrow keys move a mark within it. Row -1 is the heading.
  let active = [0, 0];
  let marked = null;
  function mark(figure) {
    marked?.classList.remove("active");
    marked = figure;
    marked?.classList.add("active");
  }
  const idOf = (row, column) => `figure_${row}_${column}`;
  function link(row, column, properties, text) {
    const made = element("a", { ...properties, id: idOf(row, column), tabIndex: -1 }, text);
    if (made.id === idOf(...active)) mark(made);
    return made;
  }

  function figure(row, column) {
    const text = written(row, column);
    const what = [...rows.names(row), ...(columns.count > 1 ? columns.names(column) : [])].join(", ");
    const title = text === "–" ? "no figure" : status(row, column);
    return link(row, column, {
      href: [grid.figure, rows.filter(row), columns.filter(column)].filter(Boolean).join("&"),
      className: `${status(row, column)} ${row && (column || columns.count === 1) ? "" : "sum"}`,
      ariaLabel: `${what}: ${text} ${title}`.trim(),
      title,
    }, text);
  }

  function heading(column) {
    const name = columns.names(column).join(" / ");
    const by = new URLSearchParams(columns.labels(column).map((label) => ["by", label]));
    const href = [grid.sorted, `${by}`].filter(Boolean).join("&");
    const codes = element("small", {}, columns.codes(column).filter(Boolean).join(" / "));
    return element("div", {}, link(-1, column, { href, title: `Order the rows by ${name}` }, name), codes);
  }

  function stub(row, n) {
    const [name = "", code] = [rows.names(row)[n], rows.codes(row)[n]];
    return element("span", { className: row ? "" : "sum", title: name }, name, code ? element("small", {}, code) : "");
  }

  const holder = document.getElementById("grid");
  const room = holder.clientWidth;
  const longest = Math.max(...grid.values[0].map((_, column) => written(0, column).length));
  const width = Math.max(columns.count > 1 && room > 600 ? 120 : 104, 8 * longest + 36);
  const stubWidth = (field) => {
    const letters = field.names.reduce((most, name, n) => Math.max(most, name.length + field.codes[n].length), 14);
    const free = Math.max(room - 20 - width * columns.count, Math.min(room * 0.42, 300 * rows.fields.length));
    return Math.floor(Math.min(7 * letters + 30, free / rows.fields.length, 640));
  };
  const stubs = rows.fields.map((field, n) => ({
    field: `name${n}`,
    frozen: true,
    width: stubWidth(field),
    titleFormatter: () => element("span", {}, field.title),
    formatter: (cell) => stub(cell.getData().id, n),
  }));
  const figures = Array.from({ length: columns.count }, (_, column) => ({
    field: `figure${column}`,
    width,
    hozAlign: "right",
    headerHozAlign: "right",
    titleFormatter: () => heading(column),
    formatter: (cell) => figure(cell.getData().id, column),
  }));
  const stubsWidth = stubs.reduce((sum, own) => sum + own.width, 0);
  const scrolls = rows.count * ROW_HEIGHT > innerHeight * 0.7;
  holder.style.width = `${stubsWidth + width * columns.count + (scrolls ? 18 : 2)}px`;
  const table = new Tabulator(holder, {
    data: Array.from({ length: rows.count }, (_, id) => ({ id })),
    columns: [...stubs, ...figures],
    columnDefaults: { headerSort: false, resizable: false },
    height: scrolls ? "75vh" : false,
    rowHeight: ROW_HEIGHT,
    renderHorizontal: columns.count > 30 ? "virtual" : "basic",
    keybindings: false,
  });

  const pane = () => holder.querySelector(".tabulator-tableholder");
  const current = () => document.getElementById(idOf(...active));
  async function go(row, column) {
    active = [Math.max(-1, Math.min(row, rows.count - 1)), Math.max(0, Math.min(column, columns.count - 1))];
    mark(current());
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = pane();
    const height = holder.querySelector(".tabulator-row").offsetHeight;
    const showing = (start, size, now, room) => Math.min(start, Math.max(now, start + size - room));
    pane().scrollTo(
      showing(active[1] * width, width, scrollLeft, clientWidth - stubsWidth),
      showing(active[0] * height, height, scrollTop, clientHeight),
    );
    await new Promise(requestAnimationFrame); // By then a figure that was out of sight is drawn.
    mark(current());
    current()?.scrollIntoView({ block: "nearest" });
    holder.setAttribute("aria-activedescendant", idOf(...active));
  }

  let arrived = Promise.resolve(); // Enter waits for it, since its figure may not be drawn yet.
  holder.addEventListener("focus", () => holder.matches(":focus-visible") && (arrived = go(...active)));
  holder.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === holder) arrived.then(() => current()?.click());
    const [row, column] = active;
    const target = {
      ArrowUp: [row - 1, column],
      ArrowDown: [row + 1, column],
      ArrowLeft: [row, column - 1],
      ArrowRight: [row, column + 1],
      PageUp: [Math.max(row - 15, 0), column],
      PageDown: [row + 15, column],
      Home: [event.ctrlKey ? 0 : row, 0],
      End: [event.ctrlKey ? rows.count : row, columns.count],
    }[event.key];
    if (!target || event.altKey || event.metaKey) return;
    event.preventDefault();
    holder.focus({ preventScroll: true });
    arrived = go(...target);
  });

  // On paper every row is wanted, and the columns come in blocks that fit the page.
  addEventListener("beforeprint", () => {
    const blocks = [];
    for (let first = 0; first < columns.count; first += PRINTED_COLUMNS) {
      const shown = figures.slice(first, first + PRINTED_COLUMNS).map((_, n) => first + n);
      const head = element("tr", {},
        ...rows.fields.map((field) => element("th", {}, field.title)),
        ...shown.map((column) => element("th", { className: "number" }, columns.names(column).join(" / "))));
      const body = element("tbody");
      for (let row = 0; row < rows.count; row++) {
        body.append(element("tr", { className: row ? "" : "total" },
          ...rows.fields.map((_, n) => element("th", {}, rows.names(row)[n] ?? "")),
          ...shown.map((column) => element("td", { className: `number ${status(row, column)}` }, written(row, column)))));
      }
      blocks.push(element("table", {}, element("thead", {}, head), body));
    }
    document.getElementById("printed").replaceChildren(...blocks);
  });
  table.on("tableBuilt", () => {
    for (const own of holder.querySelectorAll(".tabulator-tableholder, .tabulator-header-contents")) own.tabIndex = -1;
    holder.tabIndex = 0;
    holder.dataset.ready = "";
  });
}

if (source) draw(JSON.parse(source.textContent));
