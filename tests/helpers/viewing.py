"""Reads the pages of `view` as a browser would get them, and starts the command."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from html import unescape
from urllib.parse import urlencode

import pandas as pd
from projects import EditableProject

import sam
from sam.view.app import application
from sam.view.shelf import Shelf


class Viewer:
    def __init__(self, folder):
        self.app = application(Shelf(folder))
        self.app.testing = True
        self.client = self.app.test_client()

    def get(self, page, status=200, **query):
        """A double underscore in a keyword stands for a full stop."""
        pairs = urlencode({key.replace("__", "."): own for key, own in query.items()}, doseq=True)
        response = self.client.get(f"{page}?{pairs}" if pairs else page, follow_redirects=True)
        response.get_data()
        response.close()
        assert response.status_code == status, text(response)
        return response

    def grid(self, **query):
        page = self.get("/table", **query).text
        return json.loads(re.search(r'id="figures">(.*?)</script>', page, re.DOTALL)[1])

    def pivot(self, **query):
        """The value and status of each figure, by its row's labels and its column's.

        A total has no labels on that side.
        """
        grid = self.grid(**query)
        rows, columns = (
            [
                tuple(own["labels"][n] for own, n in zip(side["fields"], line, strict=False))
                for line in [[], *side["lines"]]
            ]
            for side in (grid["rows"], grid["columns"])
        )
        return {
            (row, column): (value, grid["statuses"][mark])
            for row, values, marks in zip(rows, grid["values"], grid["marks"], strict=True)
            for column, value, mark in zip(columns, values, marks, strict=True)
            if value is not None
        }


def text(response):
    """What a reader sees."""
    shown = re.sub(r"<(script|datalist).*?</\1>", " ", response.text, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"</?(a|b|span)\b[^>]*>|(<[^>]*>)", _gap, shown)).split())


def _gap(tag):
    return " " if tag[2] else ""


def headline(response):
    return float(re.search(r'<data value="(.*?)"', response.text)[1])


def links(response, page=""):
    """The text and address of each link to a kind of page."""
    found = re.findall(rf'<a href="(/{page}[^"]*)"[^>]*>(.*?)</a>', response.text, re.DOTALL)
    return [(unescape(re.sub("<.*?>", "", words)), unescape(link)) for link, words in found]


def stored(folder, table):
    """A table as pandas reads its files."""
    frame = pd.read_parquet(folder / "tables" / f"{table}.parquet")
    return frame.astype({name: str for name in frame if name not in ("value", "before")})


@contextmanager
def running(folder, *options, **environment):
    """Yields the command's process and its address. Ctrl-C stops it at the end."""
    command = [sys.executable, "-m", "sam", "view", str(folder), "--port", "0", *options]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield process, re.search(r"http://\S+", line)[0]
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()


NAMES = {"CITY": "Old Town", "SUBURB": "Växjö Heights", "COAST": "Sandy Bay"}
PRODUCTS = {"GOODS": "Wares", "SERVICES": "Help", "HOUSING": "Rent", "TRADE": "Shops"}
HALF = {"CITY": "INLAND", "SUBURB": "INLAND", "COAST": "SHORE"}


def named_project(folder, names=NAMES, products=PRODUCTS):
    """The three regions with names, a level above them, and a doubt about the coast's tourists."""
    project = EditableProject(sam.init(folder))
    regions = pd.read_csv(folder / "regions.csv")
    regions = regions.assign(name=regions["region"].map(names), half=regions["region"].map(HALF))
    regions.to_csv(folder / "regions.csv", index=False)
    project.settings["regions"].update(name="name", parents={"half": "half"})
    lines = pd.DataFrame({"code": list(products), "name": list(products.values())})
    lines.to_csv(folder / "names.csv", index=False)
    project.settings["names"] = [{"file": "names.csv", "axis": "commodity"}]
    project.settings.update(year=2020, unit="EUR million")
    return project
