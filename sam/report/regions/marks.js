// How a figure shows whether a source gives it.

const { element } = page;
const STATUSES = ["Observed", "Adjusted", "Modelled", "Suppressed"];
const NO_SOURCE = "no source";
const marked = (text, look, title) => element("span", { class: `mark is-${look}`, title }, text);

// By the share of it that is observed, which is not a number if that cannot be told.
function byShare(text, share) {
  if (text === NO_SOURCE) return element("span", { class: "unknown mark is-unmarked" }, text);
  if (!text || !Number.isFinite(share)) return page.data.regions.products ? marked(text, "unmarked") : text;
  const look = share > 0.9995 ? "observed" : share < 0.0005 ? "modelled" : "partly";
  const percent = `${page.number(100 * share, 1)}%`;
  const drawn = marked(text, look, `${percent} observed`);
  drawn.style.setProperty("--share", percent);
  drawn.classList.toggle("mostly", share < 0.5);
  return drawn;
}

// By the weakest status among its cells. A zero has none.
const byStatus = (value, decimals, status) =>
  marked(page.number(value, value ? decimals : 0), !value ? "unmarked" : status < 2 ? "observed" : "modelled", value ? STATUSES[status] : undefined);

const key = (look, text) => element("span", {}, marked("", look), ` ${text}`);
const legend = () =>
  element(
    "p",
    { class: "legend" },
    key("observed", "observed"),
    key("partly", "partly observed"),
    element("em", {}, key("modelled", "modelled")),
  );
const meaning =
  `A figure that was adjusted to fit others counts as observed, and an estimate of a suppressed one as modelled. A sum is marked by its cells, so a published total that a model splits counts as modelled. Where a figure has “${NO_SOURCE}”, nothing gives it, and sums count it as zero.`;

// However small the figures are, they get no decimals that would only be noise beside GDP.
const decimalsFor = (values, digits) => Math.min(page.decimalsFor(values, digits), page.data.regions.finest);

page.marks = { STATUSES, decimalsFor, byShare, byStatus, legend, meaning };
