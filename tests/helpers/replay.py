"""A stand-in for Eurostat's two servers, on the loopback address.

It replays the stored national replies byte for byte, and makes all others from the bulk files.
"""

import json
import re
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd

BULK = {
    "demo_r_pjanaggr3": "demo_r_pjanaggr3.tsv",
    "nama_10r_2gfcf": "nama_10r_2gfcf_tabular.tsv",
    "nama_10r_2hhinc": "nama_10r_2hhinc_tabular.tsv",
    "nama_10r_3gdp": "nama_10r_3gdp_linear.csv.gz",
    "tour_occ_nin2": "tour_occ_nin2.tsv",
}
DEFERRED = "ASYNCHRONOUS_RESPONSE. Your request will be treated asynchronously."


def fault(status, label):
    return status, json.dumps({"error": [{"status": status, "label": label}]}).encode()


def stored(shared, dataset):
    return shared / "netherlands-2019" / f"{dataset}_NL_2019.json"


@cache
def table(shared, dataset):
    """A column for each dimension, then `cell`: a value and its flag, as in the bulk files."""
    if dataset not in BULK:
        reply = json.loads(stored(shared, dataset).read_bytes())
        codes = [list(reply["dimension"][name]["category"]["index"]) for name in reply["id"]]
        cube = pd.MultiIndex.from_product(codes, names=reply["id"])
        frame = cube[list(map(int, reply["value"]))].to_frame(index=False)
        return frame.assign(cell=list(map(str, reply["value"].values())))
    path = shared / "eurostat" / BULK[dataset]
    if path.suffix == ".gz":
        frame = pd.read_csv(path, dtype=str, keep_default_na=False)
        cell = frame["OBS_VALUE"].replace("", ":") + " " + frame["OBS_FLAG"]
        return frame[["freq", "unit", "geo"]].assign(time=frame["TIME_PERIOD"], cell=cell)
    wide = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, index_col=0)
    names = wide.index.name.partition("\\")[0].split(",")
    wide.index = wide.index.str.split(",", expand=True).set_names(names)
    wide.columns = wide.columns.str.strip().rename("time")
    return wide.melt(value_name="cell", ignore_index=False).reset_index()


@cache
def shapes(shared):
    return json.loads((shared / "eurostat" / "NUTS_RG_20M_2016_4326.geojson").read_bytes())


def json_stat(frame):
    names = list(frame.columns[:-1])
    positions, codes = zip(*(pd.factorize(frame[name], sort=True) for name in names), strict=True)
    sizes = list(map(len, codes))
    values, flags = {}, {}
    cells = np.ravel_multi_index(positions, sizes) if len(frame) else []
    for at, cell in zip(cells, frame["cell"], strict=True):
        value, _, flag = cell.strip().partition(" ")
        if value != ":":
            values[str(at)] = float(value)
        if flag:
            flags[str(at)] = flag
    categories = (
        {"index": {code: at for at, code in enumerate(found)}, "label": {c: c for c in found}}
        for found in codes
    )
    reply = {"version": "2.0", "class": "dataset", "id": names, "size": sizes}
    reply["dimension"] = {n: {"category": c} for n, c in zip(names, categories, strict=True)}
    return json.dumps(reply | {"value": values, "status": flags}).encode()


class Replay(ThreadingHTTPServer):
    """`script` holds answers to give before any true one.

    Each is a status, a body and perhaps headers, or a function that is given the handler.
    `editions` holds tables, in the form that `table` gives, to serve in place of the stored ones.
    """

    def __init__(self, shared):
        super().__init__(("127.0.0.1", 0), Handler)
        self.shared, self.script, self.requests = shared, [], []
        self.editions = {}
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def answer(self, address):
        path, query = urlsplit(address).path, parse_qs(urlsplit(address).query)
        if found := re.fullmatch(r"/eurostat/api/dissemination/statistics/1.0/data/(\w+)", path):
            assert (query.pop("format"), query.pop("lang")) == (["JSON"], ["EN"])
            return self.data(found[1], query)
        file = r"/distribution/v2/nuts/geojson/NUTS_RG_20M_2016_4326_LEVL_(\d).geojson"
        if found := re.fullmatch(file, path):
            whole = shapes(self.shared)
            level = [f for f in whole["features"] if f["properties"]["LEVL_CODE"] == int(found[1])]
            return 200, json.dumps(whole | {"features": level}).encode()
        return 404, b"<html>Not found</html>"

    def data(self, dataset, query):
        if dataset not in BULK and not stored(self.shared, dataset).exists():
            return fault(404, f"ERR_NOT_FOUND_4: {dataset.upper()} is not available")
        if {"geo", "geoLevel"} <= query.keys():
            return fault(400, "'geo' parameter and 'geoLevel' parameter cannot be set together")
        frame = whole = self.editions.get(dataset, table(self.shared, dataset))
        for name, codes in query.items():
            if name == "geoLevel":
                frame = frame[frame["geo"].str.len() == 2 + int(codes[0].removeprefix("nuts"))]
            elif name in frame:
                frame = frame[frame[name].isin(codes)]
            else:
                return fault(400, f'INVALID_QUERY_DIMENSION: "{name.upper()}" is not defined')
        if dataset not in (*BULK, *self.editions) and len(frame) == len(whole):
            return 200, stored(self.shared, dataset).read_bytes()
        return 200, json_stat(frame)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.script.pop(0) if self.server.script else self.server.answer(self.path)
        if callable(answer):
            answer(self)
        else:
            self.send(*answer)

    def send(self, status, body, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Tests look at `requests` instead."""
