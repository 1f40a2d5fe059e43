"""Measures the UK's report: `python benchmarks/speed/report.py DATA_FOLDER`. It needs Chromium."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import sam

with tempfile.TemporaryDirectory() as scratch:
    project = sam.init(Path(scratch, "uk"), example="uk-2019")
    result = sam.build(project, data=Path(sys.argv[1], "uk-2019"))
    file = Path(scratch, "report.html")

    start = time.perf_counter()  # The imports count, for a build pays for them too.
    from sam.report.html import write_report

    write_report(result, file)
    print(f"| Added to the build | {time.perf_counter() - start:.1f} s |")
    print(f"| Size | {file.stat().st_size / 1e6:.1f} MB |")

    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        seconds = []
        for _ in range(3):
            page = browser.new_context(offline=True).new_page()
            start = time.perf_counter()
            page.goto(file.as_uri())
            page.wait_for_selector("html[data-ready]", state="attached")
            seconds.append(time.perf_counter() - start)
        print(f"| Opened, with every chart drawn: median of 3 | {sorted(seconds)[1]:.1f} s |")
