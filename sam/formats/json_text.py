"""JSON from a file or a server, which nothing parses before its depth has been checked."""

import json
from typing import Any

from sam import limits


def parse_json(content: bytes | str, where: str) -> Any:
    """Raises `LimitError` if it is nested too deep, and another `ValueError` if it is no JSON."""
    text = content if isinstance(content, str) else content.decode(json.detect_encoding(content))
    limits.check_nesting(text, where)
    return json.loads(text)
