"""Measures the UK's report: `python benchmarks/speed/report.py DATA_FOLDER`. It needs Chromium."""

import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import sam

PAGES = {"the overview": "", "a region's page": "#region=TLK30"}

with tempfile.TemporaryDirectory() as scratch:
    project = sam.init(Path(scratch, "uk"), example="uk-2019")
    result = sam.build(project, data=Path(sys.argv[1], "uk-2019"))
    file = Path(scratch, "report.html")
    # A build works these out for its other files too.
    _ = result.review, result.households, [own.table for own in result.accounts_shown.values()]

    start = time.process_time()  # The imports count, for a build pays for them too.
    from sam.report.html import write_report

    write_report(result, file)
    print(f"| Written, in processor time | {time.process_time() - start:.2f} s |")
    print(f"| Size | {file.stat().st_size / 1e6:.1f} MB |")

    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        for name, address in PAGES.items():
            seconds = []
            for _ in range(3):
                page = browser.new_context(offline=True).new_page()
                start = time.perf_counter()
                page.goto(file.as_uri() + address)
                page.wait_for_selector("html[data-ready]", state="attached")
                seconds.append(time.perf_counter() - start)
                page.close()
            print(f"| Opened at {name}: median of 3 | {statistics.median(seconds):.1f} s |")
