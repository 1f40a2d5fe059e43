// The figures of one region by year. Its address is #region=CODE.

const { element, figure, table } = page;
const { regions, figures } = page.data;
const shown = element("div");

function change() {
  const { code } = regions[select.selectedIndex];
  location.hash = code === null ? "country" : new URLSearchParams({ region: code });
}
const select = element("select", { id: "region", autocomplete: "off", change }, regions.map((own) => element("option", {}, own.name)));

function show() {
  const address = page.address();
  if (!address.has("region") && !address.has("country") && shown.hasChildNodes()) return;
  select.selectedIndex = Math.max(0, regions.findIndex((own) => own.code === address.get("region")));
  const { name, charts, rows } = regions[select.selectedIndex];
  const header = ["Year", ...figures];
  shown.replaceChildren(
    element("div", { class: "grid" }, charts.map((chart, at) => chart.points.length > 0 && figure(`chart-${at}`, figures[at], chart))),
    table({ id: "by-year", caption: name, header, rows, numeric: [...header.keys()].slice(1), whole: true }),
  );
}

document.getElementById("figures").append(element("p", {}, element("label", { for: "region" }, "Region"), select), shown);
addEventListener("hashchange", show);
