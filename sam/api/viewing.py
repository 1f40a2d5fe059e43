"""Opening a result in the browser."""

from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import refuse
from sam.api.common import PathLike, Progress, logged

if TYPE_CHECKING:
    from sam.result.result import Result
    from sam.series import Series

PORT = 8750
_LAST_PORT = 65535


def view(
    result: "Result | Series | PathLike",
    *,
    port: int = PORT,
    browser: bool = True,
    ready: Progress = print,
    warn: Progress = logged,
) -> None:
    """Show a result folder, or a folder of years, in a browser on this computer until Ctrl-C.

    `ready` is given the address once it answers. With `port=0`, any free port is taken.
    """
    if not isinstance(port, Integral) or not 0 <= port <= _LAST_PORT:
        remedy = f"Give a number up to {_LAST_PORT}, or 0 for any free port"
        raise refuse("--port", f"{port} is not a port", remedy)
    path = getattr(result, "path", result)
    if path is None:
        raise refuse("view", "the result is not in a folder", "Build it with out=FOLDER")

    from sam.view.server import serve

    serve(Path(path), port, browser, ready, warn)
