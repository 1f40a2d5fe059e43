"""Opens files as grids, each only once, and remembers what was read."""

import hashlib
from pathlib import Path

from accounts.problems import did_you_mean, refuse
from sam.project.sources import Block, File
from sam.read import text
from sam.read.grid import Grid
from sam.read.workbook import SIGNATURES, Workbook


def read_bytes(path: Path, name: str, otherwise: str = "Check the path") -> bytes:
    """A file's content. `otherwise` is the remedy if neither it nor a similar one exists."""
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        stem = path.stem.casefold()[:4]
        near = (entry for entry in beside if entry.casefold().startswith(stem))
        fault = f"there is no such file in {path.parent.resolve()}"
        raise refuse(name, fault, did_you_mean(path.name, near, otherwise)) from error
    except OSError as error:
        remedy = "Give a file that you may read, and close any program that has locked it"
        raise refuse(name, f"it cannot be read ({error.strerror})", remedy) from error


class Files:
    """The files of one project."""

    def __init__(self, project_folder: Path, data_folder: Path) -> None:
        self._folders = {True: project_folder, False: data_folder}
        self._contents: dict[Path, bytes] = {}
        self._books: dict[Path, Workbook] = {}
        self._grids: dict[tuple[Path, str | None, str | None, str | None], Grid] = {}
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file read, by the name that the project gives it."""

    def path(self, file: File) -> Path:
        """Where a file lies. It counts as read from then on."""
        path = self._folders[file.in_project] / file.file.replace("\\", "/")
        if path not in self._contents:
            remedy = "Correct the name, or give the folder of the source files with --data"
            self._contents[path] = read_bytes(path, file.file, remedy)
            self.hashes[file.file] = hashlib.sha256(self._contents[path]).hexdigest()
        return path

    def grid(self, block: Block) -> Grid:
        path = self.path(block)
        key = (path, block.sheet, block.encoding, block.separator)
        if key not in self._grids:
            self._grids[key] = self._open(path, block)
        return self._grids[key]

    def _open(self, path: Path, block: Block) -> Grid:
        content = self._contents[path]
        if not content.startswith(SIGNATURES):
            decoded = text.decode(content, block.file, block.encoding)
            return text.parse(decoded, block.file, block.separator)
        if path not in self._books:
            self._books[path] = Workbook(content, block.file)
        book = self._books[path]
        return book.grid(book.find(block.sheet))
