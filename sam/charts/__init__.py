"""The report's charts, as Altair charts to show in a notebook, change or save.

Each takes a result, its folder, or a SAM whose accounts have kinds. A region goes by its code or
its name, and no region means the whole country.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import altair as alt

from accounts.confidential import NOTICE
from accounts.problems import did_you_mean, refuse
from sam.charts import bars, maps
from sam.opening import SamSource, as_result, audit_of
from sam.report.regions.bridge import Bridge
from sam.report.regions.routes import FLOWS, Routes
from sam.report.sections import flows
from sam.report.sections.status import amounts_of, shares
from sam.report.sections.subject import COUNTRY, NotApplicable, Subject

__all__ = ["bridge", "main_flows", "net_flows", "status"]


def bridge(source: SamSource, region: str | None = None) -> alt.LayerChart:
    """The waterfall from GDP to disposable income and saving."""
    with _opened(source) as subject:
        code = _code(subject, region)
        chart = bars.waterfall(Bridge(subject, [code]).steps(code), subject.unit)
        return _titled(chart, f"{_name(subject, code)}: from GDP to saving", subject)


def net_flows(source: SamSource, flow: str, region: str | None = None) -> alt.LayerChart:
    """A map of net "commuting", "shopping", "tourism" or "trade", with the main flows of `region`.

    Without boundaries it is a bar for each region.
    """
    with _opened(source) as subject:
        routes, code = _routes(subject), _code(subject, region)
        net = routes.net(_flow(flow))
        if routes.outlines:
            net["text"] += (", 90% interval " + net["span"]).where(net["span"] != "", "")
            main, what = routes.main(flow, code), f"net {flow}"
            chart = maps.chart(routes.outlines, net, main, code is not None, what, subject.unit)
        else:
            chart = bars.balances(flows.largest(net), flow, subject.unit)
        return _titled(chart, f"Net {flow}", subject)


def main_flows(source: SamSource, flow: str, region: str | None = None) -> alt.LayerChart:
    """Bars for the largest flows between regions, each from the payer to the receiver."""
    with _opened(source) as subject:
        code = _code(subject, region)
        chart = bars.routes(_routes(subject).main(_flow(flow), code), flow, subject.unit)
        return _titled(chart, f"{_name(subject, code)}: main flows of {flow}", subject)


def status(source: SamSource) -> alt.LayerChart:
    """How much of each table of a result is observed, adjusted, modelled and suppressed."""
    with _opened(source) as subject:
        return _titled(bars.statuses(shares(amounts_of(subject))), "Each table by status", subject)


@contextmanager
def _opened(source: SamSource) -> Iterator[Subject]:
    result = as_result(source)
    try:
        yield Subject(audit_of(result or source, None, None, None, {}), result)
    except NotApplicable as reason:
        remedy = "Give a result, or draw another chart"
        raise refuse("the chart", f"it cannot be drawn. {reason}".rstrip("."), remedy) from None


def _titled(chart: alt.LayerChart, title: str, subject: Subject) -> alt.LayerChart:
    """A saved image travels without its result, so it carries the notice itself."""
    marked = subject.sam.core.traits.confidential
    return chart.properties(title=alt.Title(title, subtitle=NOTICE) if marked else title)


def _routes(subject: Subject) -> Routes:
    routes = Routes(subject)
    flows.check(routes)
    return routes


def _flow(flow: str) -> str:
    if flow not in FLOWS:
        remedy = did_you_mean(flow, FLOWS, f"Choose one of {', '.join(FLOWS)}")
        raise refuse("flow", f'there is no flow "{flow}"', remedy)
    return flow


def _code(subject: Subject, region: str | None) -> str | None:
    codes = list(subject.balances.index)
    known = {subject.names[code]: code for code in codes} | {code: code for code in codes}
    if region is not None and region not in known:
        remedy = did_you_mean(region, known, "Give a region's code or name")
        raise refuse("region", f'there is no region "{region}"', remedy)
    return None if region is None else known[region]


def _name(subject: Subject, code: str | None) -> str:
    return COUNTRY if code is None else subject.names[code]
