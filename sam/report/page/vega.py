"""The scripts that draw a page's charts.

Bundling them takes two seconds, so the bundle is kept where Python keeps this module's bytecode,
and on the same terms: only if that place can be written, and unless the user has turned it off.

The bundler runs as a process of its own. It reserves more address space than `ulimit -v` often
allows, and then aborts whatever process it is in.
"""

import gzip
import subprocess
import sys
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.util import cache_from_source
from pathlib import Path
from tempfile import TemporaryDirectory

import altair as alt

from accounts.problems import InputError
from sam.files import replacing

_KEPT = Path(cache_from_source(__file__)).parent
_BUNDLER = """
import sys, vl_convert
sys.stdout.buffer.write(vl_convert.javascript_bundle(vl_version=sys.argv[1]).encode())
"""


@cache
def scripts() -> str | None:
    """Vega, Vega-Lite and Vega-Embed, in the version that Altair writes for, if they can be had."""
    release = ".".join(alt.SCHEMA_VERSION.lstrip("v").split(".")[:2])
    kept = _KEPT / f"vega-lite-{release}.vl-convert-{version('vl-convert-python')}.js.gz"
    with suppress(OSError, EOFError, zlib.error):  # It is absent, or fails its checksum.
        if content := gzip.decompress(kept.read_bytes()):
            return content.decode()

    if not (bundle := _bundle(release)):
        return None
    if not sys.dont_write_bytecode:
        with suppress(InputError, OSError), replacing(kept) as draft:
            draft.write_bytes(gzip.compress(bundle, compresslevel=1))
    return bundle.decode()


def _bundle(release: str) -> bytes | None:
    command = [sys.executable, "-P", "-c", _BUNDLER, release]
    with suppress(OSError, subprocess.CalledProcessError), TemporaryDirectory() as for_core_dumps:
        return subprocess.run(command, capture_output=True, check=True, cwd=for_core_dumps).stdout
    return None
