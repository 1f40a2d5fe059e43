// Draws the charts, and offers a page's own scripts:
//   page.data               what the page was given
//   page.views[id]          a promise of a figure's Vega view, unless the page has no charts
//   page.element(...)       a new element, whose strings stay text
//   page.number(...)        a figure, written as in the page's tables
// When every chart is drawn, the root element has the attribute data-ready.

const { charts, datasets, data } = JSON.parse(document.getElementById("content").textContent);

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function number(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const options = { ...digits, signDisplay: "negative", roundingMode: "halfEven" };
  return value.toLocaleString("en", options).replace("-", "\u2212");
}

async function draw(id, spec) {
  for (const [name, place] of Object.entries(spec.datasets)) {
    spec.datasets[name] = structuredClone(datasets[place]);
  }
  const holder = document.getElementById(id).querySelector(".chart");
  const font = getComputedStyle(holder).fontFamily;
  if (spec.width === "container") spec.autosize ??= { type: "fit-x", contains: "padding" };
  spec.background = "transparent";
  const options = { actions: false, renderer: "svg", config: { font } };
  const { view } = await vegaEmbed(holder, spec, options);
  if (spec.width === "container") {
    // Vega misses a change of width that the window does not share, as when a fold opens.
    let width = holder.clientWidth;
    const fit = () => {
      if (!holder.clientWidth || holder.clientWidth === width) return;
      width = holder.clientWidth;
      view.width(width).resize().runAsync();
    };
    new ResizeObserver(fit).observe(holder);
  }
  return view;
}

const views = Object.fromEntries(Object.entries(charts).map(([id, spec]) => [id, draw(id, spec)]));
window.page = { data, views, element, number };
Promise.all(Object.values(views)).then(() => (document.documentElement.dataset.ready = ""));

// A figure without its chart shows its tables.
for (const fold of document.querySelectorAll("figure > details.behind")) {
  if (!views[fold.parentElement.id]) Object.assign(fold, { open: true, className: "" });
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open], .behind)")];
  for (const fold of unfolded) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of unfolded) fold.open = false;
});
