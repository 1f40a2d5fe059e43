"""The record, kept beside the downloads, of where and when each came from."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter

from accounts.problems import InputError, refuse
from sam.fetch.service import Reply
from sam.files import replacing
from sam.formats.files import read_bytes
from sam.formats.json_text import parse_json
from sam.project.downloads import LEDGER_FILE


class Entry(BaseModel):
    address: str
    fetched: datetime
    updated: str | None
    """When the publisher last changed the table."""

    sha256: str
    regions: list[str]
    request: dict[str, Any]
    """What the project asked for. When that changes, the file is out of date."""


_ENTRIES = TypeAdapter(dict[str, Entry])


class Ledger:
    def __init__(self, folder: Path) -> None:
        if folder.is_file():
            raise refuse(str(folder), "it is a file", "Give a folder for the downloads")
        self.folder, self._path = folder, folder / LEDGER_FILE
        self.entries: dict[str, Entry] = {}
        if self._path.exists():
            where = str(self._path)
            try:
                self.entries = _ENTRIES.validate_python(
                    parse_json(read_bytes(self._path, where), where)
                )
            except InputError:
                raise
            except ValueError as error:
                remedy = "Remove it, and fetch again with --refresh"
                raise refuse(where, "it is no record of downloads", remedy) from error

    def holds(self, file: str, request: dict[str, Any]) -> bool:
        """Whether a file answers this request. One that is not as it arrived is refused."""
        path, entry = self.folder / file, self.entries.get(file)
        if not path.exists():
            return False
        if entry is None or entry.sha256 != _hash(read_bytes(path, str(path))):
            fault = "it has changed since it was fetched" if entry else "fetch did not put it there"
            raise refuse(str(path), fault, "Move it away, or add --refresh to replace it")
        return entry.request == request

    def keep(
        self, file: str, request: dict[str, Any], reply: Reply, regions: Sequence[str]
    ) -> None:
        with replacing(self.folder / file) as draft:
            draft.write_bytes(reply.content)
        updated = reply.document.get("updated")
        self.entries[file] = Entry(
            address=reply.address,
            fetched=datetime.now(UTC).replace(microsecond=0),
            updated=str(updated) if updated else None,
            sha256=_hash(reply.content),
            regions=list(regions),
            request=request,
        )
        with replacing(self._path) as draft:
            draft.write_bytes(_ENTRIES.dump_json(self.entries, indent=2) + b"\n")


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
