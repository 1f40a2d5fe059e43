"""What the heading of a row or column means, by its ESA code or its usual words.

A meaning is a path such as `final_use/P3/S14`. Its first step is the part that the line plays, and
a line may be the sum of those whose paths begin with its own. The empty path is any total's.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from sam.read.matrix.entries import mentions_total
from validation.supply_use import Part

Heading = tuple[str, ...]
"""The texts that head one line, such as a code and a name."""

MEMO = "memo"
"""The path of a line that is no part of the balance, such as employment."""


class Axis(Enum):
    SUPPLY_ROWS = auto()
    SUPPLY_COLUMNS = auto()
    USE_ROWS = auto()
    USE_COLUMNS = auto()

    @property
    def is_rows(self) -> bool:
        return self in (Axis.SUPPLY_ROWS, Axis.USE_ROWS)


@dataclass(frozen=True)
class Meaning:
    path: str
    total: bool = False
    """Whether the heading calls it a total."""

    coded: bool = False
    """Whether a code gave the path, so that it surely takes in every line below it."""

    @property
    def part(self) -> Part | None:
        root = self.path.partition("/")[0]
        return Part(root) if root in tuple(Part) else None

    @property
    def deducted(self) -> bool:
        """Whether it is of subsidies, which are printed with either sign."""
        return self.path.endswith(("/D31", "/D39"))

    def holds(self, other: "Meaning") -> bool:
        return not self.path or f"{other.path}/".startswith(f"{self.path}/")


# Each entry is a path, its codes and its words. The first that fits is taken.
_Entry = tuple[str, str, str]
_ON_PRODUCTS = r"on products|sur les produits|sobre (los )?productos"
_NET_TAXES = r"net taxes|(tax|impôts|impuestos).*(subsid|subven)"
_CIF = r"\bc\.? ?i\.? ?f\b.*\bf\.? ?o\.? ?b\b|\bcaf\b.*\bfab\b"
_OUTPUT = r"\boutput\b|^(total )?(domestic )?produc(tion|ción)\b|produktionswert"
_IMPORTS = r"\bimport(s|ations?|aciones|e)?\b|\bimported\b"
_OF_WHICH: _Entry = (MEMO, "", r"^(of which|dont|darunter)\b|^memo")

_ADJUSTMENTS: list[_Entry] = [
    ("adjustment/cif", "ADJP[67]|CIFFOB(ADJ)?", _CIF),
    (
        "adjustment/visitors",
        "OPNRES|P34",
        r"(purchases|expenditure|consumption).* non-? ?residents",
    ),
    ("adjustment/visitors", "", r"^non-? ?resident.* (purchases|expenditure)"),
    ("adjustment/abroad", "OPRES|P33", r"(purchases|expenditure).* abroad|residents.* abroad"),
]
_PRODUCT_TAXES: list[_Entry] = [
    ("tax", "D21[XM]?D?31", rf"({_NET_TAXES}).*({_ON_PRODUCTS})|products.* less subsid"),
    ("tax/D31", "D31", rf"(subsid|subven).*({_ON_PRODUCTS})"),
    ("tax/D21", "D21", rf"(tax|impôts|impuestos).*({_ON_PRODUCTS})"),
]
_ENTRIES: dict[Axis, list[_Entry]] = {
    Axis.SUPPLY_ROWS: [
        _OF_WHICH,
        *_ADJUSTMENTS,
        (MEMO, "P1[123]", r"market output|own final use"),
        ("", "P1", _OUTPUT),
    ],
    Axis.SUPPLY_COLUMNS: [
        _OF_WHICH,
        ("", "TS(BP|PP)?|SUP(BP|PP)", r"\bsupply\b.*\bprices?\b|total (supply|resources)"),
        ("imports/cif", "ADJP7", _CIF),
        ("imports/abroad", "OPRES|P33", r"purchases.* abroad"),
        *_PRODUCT_TAXES,
        ("tax", "", rf"{_NET_TAXES}|gütersteuern"),
        ("tax/D31", "", r"subsid|subven"),
        ("tax/D21/kind", "D21[124]", r"\b(tax(es)?|vat|gst|dut(y|ies)|excises?|tariffs?)\b"),
        ("margin", "O?TTM", r"\bmargins?\b|\bmarges?\b|márgenes|spannen|transport costs"),
        ("imports/B0/area", "P7U[23]", ""),
        ("imports/B0", "P7B0", ""),
        ("imports/part", r"P7\w+", ""),
        ("imports", "P7", _IMPORTS),
        (MEMO, "P1[123]", r"market output|own final use"),
        ("industry", "P1", _OUTPUT),
    ],
    Axis.USE_ROWS: [
        _OF_WHICH,
        *_ADJUSTMENTS,
        (MEMO, "P51G?|LE|B1GQ|B1N|EMP.*", r"capital (formation|stock)|stocks? of|hours|\bjobs\b"),
        (MEMO, "", r"^(total )?employment|\bpersons\b|\bgdp\b|gross domestic|net value added"),
        *_PRODUCT_TAXES,
        ("imports", "IMP|P7", _IMPORTS),
        ("", "P2(ADJ|PP)?", r"intermediate|intermédiaire|intermedio|vorleistungen"),
        ("value_added/D1/part", "D1[12]", r"wages|salaries|social contributions"),
        ("value_added/D1", "D1", r"compensation|rémunération|remunera|arbeitnehmerentgelt"),
        ("value_added/D2", "D2[XM/]?D?3", ""),
        ("value_added/D2/net", "D29[XM/]?D?39", _NET_TAXES),
        ("value_added/D2/net/D39", "D39", r"subsid|subven"),
        ("value_added/D2/net/D29", "D29", r"\btax|impôts|impuestos|produktionsabgaben"),
        ("value_added/B2/P51C", "P51C|K1", r"of fixed capital|depreciation|abschreibungen"),
        (
            "value_added/B2",
            "B2[A/]?B?3G?|B2GB3G",
            r"gross.* surplus|surplus.* gross|exc.dent.* brut",
        ),
        ("value_added/B2/part", "B2[A/]?B?3N|B[23][GN]?", r"surplus|überschuss"),
        ("value_added/B3", "", r"mixed income|revenu mixte|(renta|ingreso) mixt"),
        ("value_added", "B1G?", r"valued? added|\bgva\b|valeur ajoutée|valor a|wertschöpfung"),
        ("output", "P1", _OUTPUT),
    ],
    Axis.USE_COLUMNS: [
        _OF_WHICH,
        ("", "TU|P2", r"total (uses?|demand|supply)|intermediate|intermédiaire|intermedi[oa]"),
        (MEMO, "D21[XM]?D?31|B1GQ", rf"{_NET_TAXES}|\bgdp\b"),
        ("final_use/P6/B0/area", "P6U[23]", ""),
        ("final_use/P6/B0", "P6B0", ""),
        ("final_use/P6/part", r"P6\w+", ""),
        ("final_use/P6", "P6", r"export"),
        (
            "final_use/P5/P5M",
            "P5M|P52(A|P)?53",
            r"(inventor|stocks).*valuables|valuables.*inventor",
        ),
        ("final_use/P5/P5M/P52", "P52", r"inventor|stocks|existencias|vorrat"),
        ("final_use/P5/P5M/P53", "P53", r"valuables|objets de valeur"),
        ("final_use/P5/P51", "P51G?", r"\bfixe?d?\b|\bgfcf\b|\bfijo\b|anlageinvest"),
        ("final_use/P5", "P5G?", r"capital formation|investment|formation brute"),
        ("final_use/P3/S15", "P31?S15", r"non-? ?profit|npish|isblsm|isflsh"),
        ("final_use/P3/S14", "P31?S14(S15)?", r"household|private|ménages|hogares|haushalte"),
        ("final_use/P3/S13/part", "P3[12]S13|P3S131[1-4]", ""),
        ("final_use/P3/S13", "P3S13", r"government|administra|staat"),
        ("final_use/P3", "P3(S1)?", r"consumption|consommation|consumo|konsum"),
        ("final_use/residual", "", r"residual|discrepanc"),
        ("final_use", "TFU", r"final (uses?|demand)"),
    ],
}
_DETAIL = re.compile(r"S1[345]|B0|D0|U[23]")
"""A sector or an area, which ESA questionnaires print on a line of its own."""

_TOTAL_CODES = re.compile(r"(CPA)?(TOTAL|TOTADJ|TOT)|TS(BP|PP)?|TF?U|_T")


def meaning_of(heading: Heading, axis: Axis) -> Meaning | None:
    """A code outranks words. Products, which may be numbered P1 or P51, are found otherwise."""
    codes = [re.sub(r"[\s._+-]", "", text).upper() for text in heading]
    codes += [code + detail for detail in filter(_DETAIL.fullmatch, codes) for code in codes]
    words = " ".join(heading).casefold()
    total = any(map(mentions_total, heading)) or any(map(_TOTAL_CODES.fullmatch, codes))
    for path, code, _ in _ENTRIES[axis]:
        if code and any(re.fullmatch(code, text) for text in codes):
            return Meaning(path, total or not path, coded=True)
    for path, _, pattern in _ENTRIES[axis]:
        if pattern and any(re.search(pattern, text) for text in (words, heading[-1].casefold())):
            return Meaning(path, total or not path)
    return Meaning("", total=True) if total else None
