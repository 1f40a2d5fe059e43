"""The scripts that draw a page's charts.

Bundling them takes two seconds, so the bundle is kept where Python keeps this module's bytecode,
and on the same terms: only if that place can be written, and unless the user has turned it off.
"""

import gzip
import sys
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.util import cache_from_source
from pathlib import Path

import altair as alt

from accounts.problems import InputError
from sam.files import replacing

_KEPT = Path(cache_from_source(__file__)).parent


@cache
def scripts() -> str:
    """Vega, Vega-Lite and Vega-Embed, in the version that Altair writes for."""
    release = ".".join(alt.SCHEMA_VERSION.lstrip("v").split(".")[:2])
    kept = _KEPT / f"vega-lite-{release}.vl-convert-{version('vl-convert-python')}.js.gz"
    with suppress(OSError, EOFError, zlib.error):  # It is absent, or fails its checksum.
        if content := gzip.decompress(kept.read_bytes()):
            return content.decode()

    import vl_convert

    bundle: str = vl_convert.javascript_bundle(vl_version=release)  # type: ignore[call-arg]
    if not sys.dont_write_bytecode:
        with suppress(InputError, OSError), replacing(kept) as draft:
            draft.write_bytes(gzip.compress(bundle.encode(), compresslevel=1))
    return bundle
