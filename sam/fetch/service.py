"""Talks to Eurostat's servers: one request at a time, with timeouts and bounded retries.

A reply that is deferred, as above 500,000 cells, is asked for again for about ten minutes. One that
is refused as too big, as above 5 million cells, is an error. A busy server, a lost connection or a
reply that is cut short gets four more tries.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import Request, build_opener

from accounts.problems import InputError, Problem, refuse
from sam import limits
from sam.formats.json_text import parse_json
from sam.formats.statistics import jsonstat

DATA_HOST = "https://ec.europa.eu"
BOUNDARIES_HOST = "https://gisco-services.ec.europa.eu"

SILENCE = 120.0
"""The seconds for which a server may say nothing."""

LONGEST_REPLY = 900.0
"""The seconds that one reply may take in all."""

PAUSES_AFTER_FAULTS = (2, 5, 15, 30)
PAUSES_WHILE_DEFERRED = (5, 10, 20, 40, *[60] * 9)
LONGEST_PAUSE = 120
"""The most seconds that a `Retry-After` header can add between two tries."""

Query = Mapping[str, Sequence[str]]


class UnavailableError(InputError):
    """The server is of no use at present, so no other file is worth asking for."""


@dataclass(frozen=True)
class Reply:
    address: str
    status: int
    content: bytes
    document: Mapping[str, Any]
    """The content as JSON. It is empty only if the status is that of an error."""

    retry_after: int = 0

    @property
    def complaint(self) -> str:
        return jsonstat.complaint(self.document)

    @property
    def is_deferred(self) -> bool:
        return jsonstat.DEFERRED in self.complaint

    @property
    def is_too_big(self) -> bool:
        too_large = self.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and not self.is_deferred
        return too_large or jsonstat.TOO_BIG in self.complaint

    def __str__(self) -> str:
        return f"status {self.status}" + (f", {self.complaint}" if self.complaint else "")


class Service:
    """`server`, if given, takes the place of the hosts of both the data and the boundaries."""

    def __init__(self, server: str | None, progress: Callable[[str], None]) -> None:
        self._server = None if server is None else _checked(server)
        self._opener = build_opener()
        self.progress = progress

    def table(self, dataset: str, query: Query) -> Reply:
        path = f"/eurostat/api/dissemination/statistics/1.0/data/{dataset}"
        parameters = urlencode({"format": "JSON", "lang": "EN", **query}, doseq=True)
        return self._get(f"{self._server or DATA_HOST}{path}?{parameters}")

    def boundaries(self, scale: str, vintage: int, level: int) -> Reply:
        path = f"/distribution/v2/nuts/geojson/NUTS_RG_{scale}_{vintage}_4326_LEVL_{level}.geojson"
        return self._get(f"{self._server or BOUNDARIES_HOST}{path}")

    def _get(self, address: str) -> Reply:
        """The server's last word on a request, which may be that the request is wrong."""
        faults, deferrals = iter(PAUSES_AFTER_FAULTS), iter(PAUSES_WHILE_DEFERRED)
        while True:
            try:
                reply = self._try(address)
            except (OSError, HTTPException) as error:
                reason = getattr(error, "reason", error)
                self._pause(faults, address, f"the download failed ({reason})")
                continue
            if reply.is_deferred:
                self._pause(deferrals, address, "the reply is still being prepared")
            elif reply.status in (408, 429) or reply.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
                self._pause(faults, address, f"the server failed ({reply})", reply.retry_after)
            elif reply.status < HTTPStatus.MULTIPLE_CHOICES and not reply.document:
                fault = "cut short or is not JSON" if reply.content else "empty"
                self._pause(faults, address, f"the reply is {fault}")
            else:
                return reply

    def _pause(self, pauses: Iterator[int], address: str, fault: str, asked: int = 0) -> None:
        pause = next(pauses, None)
        if pause is None:
            remedy = "Check the connection, or fetch again later: what has arrived is kept"
            raise UnavailableError(Problem(address, f"after several tries, {fault}", remedy))
        pause = max(pause, min(asked, LONGEST_PAUSE))
        self.progress(f"Trying again in {pause} s: {fault}")
        time.sleep(pause)

    def _try(self, address: str) -> Reply:
        request = Request(address, headers={"User-Agent": "spatial-sam"})
        deadline, content = time.monotonic() + LONGEST_REPLY, bytearray()
        try:
            response = self._opener.open(request, timeout=SILENCE)
        except HTTPError as error:
            response = error
        with response:
            while part := response.read1(1 << 20):
                content += part
                limits.FILE.check(len(content), address)
                if time.monotonic() > deadline:
                    raise TimeoutError("the reply is too slow")
        if lacking := max(_number(response.headers["Content-Length"]) - len(content), 0):
            raise IncompleteRead(bytes(content), lacking)
        wait = _number(response.headers["Retry-After"])
        return Reply(address, response.status, bytes(content), _document(content, address), wait)


def _number(header: str | None) -> int:
    return int(header) if header and header.isdecimal() else 0


def _document(content: bytearray, address: str) -> Mapping[str, Any]:
    try:
        document = parse_json(bytes(content), address)
    except limits.LimitError:
        raise
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def _checked(server: str) -> str:
    try:
        parts = urlsplit(server)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    # A password would be written into the record of downloads.
    if not usable or not server.isascii() or set(server) & set("?#@ "):
        remedy = "Give a scheme and a host, as in https://mirror.example.org, with no user or query"
        raise refuse("--server", "this is not the address of a server", remedy)
    return server.rstrip("/")
