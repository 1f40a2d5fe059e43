// Puts the chosen region's figures into the charts and tables. All were worked out in Python.

function refill(holder, caption, rows) {
  holder.querySelector(".caption").textContent = caption;
  holder.querySelector(".scroll").ariaLabel = caption;
  const body = holder.querySelector("tbody");
  const columns = [...holder.querySelectorAll("thead th")].map((heading) => heading.className);
  const cell = (text, at) =>
    page.element(at ? "td" : "th", { class: columns[at], ...(at ? {} : { scope: "row" }) }, text);
  const line = (row, at) =>
    page.element("tr", { class: body.rows[at]?.className ?? "" }, ...row.map(cell));
  body.replaceChildren(...rows.map(line));
}

for (const select of document.querySelectorAll("select[data-choice]")) {
  select.addEventListener("change", async () => {
    const { charts, tables } = page.data[select.id][select.selectedIndex];
    for (const [id, table] of Object.entries(tables)) refill(document.getElementById(id), ...table);
    for (const [id, datasets] of Object.entries(charts)) {
      const view = await page.views[id];
      if (!view) continue;
      for (const [name, rows] of Object.entries(datasets)) view.data(name, structuredClone(rows));
      await view.resize().runAsync();
    }
  });
}
