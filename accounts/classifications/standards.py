"""The structure of NACE Rev. 2 and Rev. 2.1 (Eurostat) and of ISIC Rev. 4 (United Nations).

NACE Rev. 2 and ISIC Rev. 4 share their sections and divisions. Rev. 2.1 splits section J in two,
so that every later letter moves on by one, and has no division 45.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Scheme = Literal["nace", "nace2.1", "isic"]

Spans = Mapping[str, tuple[int, int]]
"""The first and last division under each of some letters."""


@dataclass(frozen=True)
class Standard:
    name: str
    sections: Spans
    subsections: Spans
    """The industries of the A*38 aggregation that are less than a section."""

    groups: Mapping[str, tuple[int, ...]]
    """The three-digit groups of each division."""

    imputed_rent: int
    """National accounts set it apart within the group for letting. No class has this number."""

    def section(self, division: int) -> str | None:
        spans = self.sections.items()
        return next((letter for letter, (first, last) in spans if first <= division <= last), None)


_A_TO_I = {
    "A": (1, 3), "B": (5, 9), "C": (10, 33), "D": (35, 35), "E": (36, 39), "F": (41, 43),
    "G": (45, 47), "H": (49, 53), "I": (55, 56),
}  # fmt: skip
_SECTIONS = _A_TO_I | {
    "J": (58, 63), "K": (64, 66), "L": (68, 68), "M": (69, 75), "N": (77, 82), "O": (84, 84),
    "P": (85, 85), "Q": (86, 88), "R": (90, 93), "S": (94, 96), "T": (97, 98), "U": (99, 99),
}  # fmt: skip
_SECTIONS_2_1 = _A_TO_I | {
    "G": (46, 47), "J": (58, 60), "K": (61, 63), "L": (64, 66), "M": (68, 68), "N": (69, 75),
    "O": (77, 82), "P": (84, 84), "Q": (85, 85), "R": (86, 88), "S": (90, 93), "T": (94, 96),
    "U": (97, 98), "V": (99, 99),
}  # fmt: skip

_MANUFACTURING = {
    "CA": (10, 12), "CB": (13, 15), "CC": (16, 18), "CD": (19, 19), "CE": (20, 20),
    "CF": (21, 21), "CG": (22, 23), "CH": (24, 25), "CI": (26, 26), "CJ": (27, 27),
    "CK": (28, 28), "CL": (29, 30), "CM": (31, 33),
}  # fmt: skip
_SUBSECTIONS = _MANUFACTURING | {
    "JA": (58, 60), "JB": (61, 61), "JC": (62, 63), "MA": (69, 71), "MB": (72, 72),
    "MC": (73, 75), "QA": (86, 86), "QB": (87, 88),
}  # fmt: skip

_NACE = """
    01.1234567 02.1234 03.12 05.12 06.12 07.12 08.19 09.19 10.123456789 11.0 12.0 13.1239 14.123
    15.12 16.12 17.12 18.12 19.12 20.123456 21.12 22.12 23.12345679 24.12345 25.12345679
    26.12345678 27.123459 28.12349 29.123 30.12349 31.0 32.123459 33.12 35.123 36.0 37.0 38.123
    39.0 41.12 42.129 43.1239 45.1234 46.12345679 47.123456789 49.12345 50.1234 51.12 52.12 53.12
    55.1239 56.123 58.12 59.12 60.12 61.1239 62.0 63.19 64.1239 65.123 66.123 68.123 69.12 70.12
    71.12 72.12 73.12 74.1239 75.0 77.1234 78.123 79.19 80.123 81.123 82.1239 84.123 85.123456
    86.129 87.1239 88.19 90.0 91.0 92.0 93.12 94.129 95.12 96.0 97.0 98.12 99.0
"""
_NACE_2_1_WHERE_IT_DIFFERS = """
    03.123 14.12 25.1234569 26.1234567 35.1234 41.0 43.1234569 45. 46.123456789 52.123 53.123
    55.12349 56.1234 60.123 61.129 62.129 73.123 77.12345 78.12 80.0 82.12349 90.123 91.1234
    95.1234 96.12349
"""
_ISIC_WHERE_IT_DIFFERS = """
    10.12345678 13.19 17.0 20.123 21.0 23.19 24.123 25.129 28.12 41.0 46.1234569 49.123 50.12
    55.129 68.12 74.129 85.12345
"""


def _groups(text: str) -> dict[str, tuple[int, ...]]:
    """A later entry for a division replaces an earlier one."""
    digits = {entry[:2]: entry[3:] for entry in text.split()}
    return {
        division: tuple(int(division + digit) for digit in own)
        for division, own in digits.items()
        if own
    }


STANDARDS: Mapping[Scheme, Standard] = {
    "nace": Standard("NACE Rev. 2", _SECTIONS, _SUBSECTIONS, _groups(_NACE), 68299),
    "nace2.1": Standard(
        "NACE Rev. 2.1",
        _SECTIONS_2_1,
        _MANUFACTURING,
        _groups(_NACE + _NACE_2_1_WHERE_IT_DIFFERS),
        68299,
    ),
    "isic": Standard(
        "ISIC Rev. 4", _SECTIONS, _SUBSECTIONS, _groups(_NACE + _ISIC_WHERE_IT_DIFFERS), 68199
    ),
}

UNDIVIDED_IN_CPA = ("03", "41", "47")
"""Divisions of which CPA has the single group `.0`, where NACE has several."""

MOVED_IN_2_1 = {"46.7": 45, "47.8": 45, "60.31": 63, "68.12": 41, "73.3": 70, "95.3": 45}
"""Codes of NACE Rev. 2.1 whose activities came from another division, and that division."""
