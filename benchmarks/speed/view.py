"""Measures `view` on the UK's result: `python benchmarks/speed/view.py RESULT`. It needs Chromium.

A page is timed in the browser, from asking for it until its table is drawn. The last column is
the processor time of the server and of the page, which holds on a busy machine too.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import psutil
from playwright.sync_api import Page, sync_playwright

import sam

PIVOTS = {
    "Trade by origin and destination": "table=trade&rows=origin&columns=destination",
    "Trade, every route as a row": "table=trade&rows=origin&rows=destination",
    "Trade by levels and status": (
        "table=trade&rows=origin.itl1&rows=commodity.section&columns=destination.itl1&columns=status"
    ),
    "Trade in 240 columns": (
        "table=trade&rows=origin&columns=destination.itl1&columns=commodity.section"
    ),
    "Trade, 90,000 figures": (
        "table=trade&rows=origin&rows=destination&columns=commodity"
        "&commodity=A01&commodity=J62&commodity=M70"
    ),
    "Inputs by region and sections": (
        "table=intermediate_use&rows=region&rows=industry.section&columns=commodity.section"
    ),
}


@contextmanager
def serving(folder: Path) -> Iterator[tuple[psutil.Popen, str]]:
    command = [sys.executable, "-m", "sam", "view", str(folder), "--port", "0", "--no-browser"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server, server.stdout.readline().split()[1]
        finally:
            server.terminate()


def timed(page: Page, server: psutil.Popen, address: str) -> tuple[float, float]:
    """By the clock, and by the processor."""
    page.goto("about:blank")
    probe = page.context.new_cdp_session(page)
    probe.send("Performance.enable", {"timeDomain": "threadTicks"})
    start, used = time.perf_counter(), sum(server.cpu_times()[:2])
    if not page.goto(address).ok:
        sys.exit(f"{address} was refused.")
    if "/table?" in address:
        page.wait_for_selector("#grid[data-ready] .tabulator-cell")
    seconds, used = time.perf_counter() - start, sum(server.cpu_times()[:2]) - used
    metrics = {own["name"]: own["value"] for own in probe.send("Performance.getMetrics")["metrics"]}
    probe.detach()
    return seconds, used + metrics["TaskDuration"]


def explanations(folder: Path) -> dict[str, dict[str, str]]:
    """The largest cell of every table, and some figures of the largest region."""
    result = sam.load(folder)
    found = {}
    for name, table in result.tables.items():
        cell = abs(table.values).argmax()
        labels = {axis: own[table.codes[axis][cell]] for axis, own in table.axes.items()}
        found[f"a cell of {name}"] = {"table": name, **labels}
    region = result.balances["gdp"].idxmax()
    for name in ("net_trade", "current_account", "primary_income"):
        found[f"a region's {name}"] = {"table": f"balance:{name}", "region": region}
    return found | {"all trade": {"table": "trade"}}


def main(folder: Path, page: Page) -> None:
    def line(name: str, first: tuple[float, float], again: tuple[float, float]) -> None:
        print(f"| {name} | {first[0]:.2f} s | {again[0]:.2f} s | {first[1]:.2f} s |", flush=True)

    figures = {name: f"figure?{urlencode(own)}" for name, own in explanations(folder).items()}
    pivots = {name: f"table?{own}" for name, own in PIVOTS.items()}
    print("| Page | First time | Again | Processor, first time |\n|---|---|---|---|")
    start = time.perf_counter()
    with serving(folder) as (server, address):
        waited, used = time.perf_counter() - start, sum(server.cpu_times()[:2])
        first, again = (timed(page, server, address) for _ in range(2))
        line(
            "The first page, from the command's start", (waited + first[0], used + first[1]), again
        )
        for name, own in pivots.items():
            line(name, *(timed(page, server, address + own) for _ in range(2)))

    # Each of these follows the first page of a server of its own, and so reads its own tables.
    alone = ["a region's current_account", "a cell of saving", "a cell of product_taxes"]
    for name in alone:
        with serving(folder) as (server, address):
            timed(page, server, address)
            twice = [timed(page, server, address + figures[name]) for _ in range(2)]
            line(f"Explaining {name}", *twice)
            if name == alone[-1]:
                rest = {
                    other: [timed(page, server, address + own) for _ in range(2)]
                    for other, own in figures.items()
                    if other not in alone
                }
                slowest = max(rest, key=lambda other: rest[other][0][1])
                line(f"The slowest of {len(rest)} other explanations: {slowest}", *rest[slowest])
                print(f"\nThe server then holds {server.memory_info().rss / 1e9:.2f} GB.")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        main(Path(sys.argv[1]), browser.new_page())
