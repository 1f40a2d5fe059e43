"""What the heading of a row or column means, by its ESA code or its usual words.

A meaning is a path such as `final_use/P3/S14`. Its first step is the part that the line plays, and
a line may be the sum of those whose paths begin with its own. The empty path is any total's.
"""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from sam.read.matrix.entries import mentions_total
from validation.supply_use import PairKind

Heading = tuple[str, ...]
"""The texts that head one line, such as a code and a name."""

MEMO = "memo"
"""The path of a line that is no part of the balance, such as employment."""

PRIVATE = "final_use/P3/private"
"""The path of the consumption of households and NPISH together."""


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
    def part(self) -> PairKind | None:
        root = self.path.partition("/")[0]
        return PairKind(root) if root in tuple(PairKind) else None

    @property
    def deducted(self) -> bool:
        """Whether it is of subsidies, which are printed with either sign."""
        return self.path.endswith(("/D31", "/D39"))

    def holds(self, other: "Meaning") -> bool:
        return not self.path or f"{other.path}/".startswith(f"{self.path}/")


# Words are matched in small letters and without accents.
_TAX = r"(\btax(es?|ation)?\b|\bimpots?\b|impuesto|\bimpost(os?|[ae])\b|steuer|abgabe|belasting)"
_DUTY = (
    r"(\b(vat|gst|tva|iva|btw|dut(y|ies)|excises?|accises?|tariffs?|lev(y|ies)|customs(?! value)"
    r"|droits?|derechos?|direitos?|dazio?|arancel(es)?|gravamen(es)?)\b|zolle?\b|heffing|rechten\b"
    r"|value.added tax)"
)
_SUBSIDY = r"(subsid|subven)"
_NET_TAXES = rf"(net taxes|{_TAX}.*{_SUBSIDY})"
_ON_PRODUCTS = (
    r"\b(on|sur( les?)?|sobre( l?[oa]s?)?|a l[oa]s?|su(i|lle)|auf|op) "
    r"(products|produits|productos|produtos|prodotti|import|intermediate)"
)
_CIF = r"\bc\.? ?i\.? ?f\b.*\bf\.? ?o\.? ?b\b|\bcaf\b.*\bfab\b"
_OUTPUT = r"\boutput\b|^(total )?(domestic )?produc[tc]ion\b(?! (and|et|y) )|produktionswert"
_IMPORTS = r"\bimport(s|ations?|aciones|e)?\b|\bimported\b"
_PAY = r"(wage|payroll|salar|salair|remunera|compensation|lohn)"
_HOUSEHOLDS = r"(households?|menages|hogares|familias|famiglie|haushalte?|huishoudens)"
_NPISH = (
    r"(non-? ?profit|not.for.profit|non-?government|\bnpis?h?s?\b|isblsm|\bip?sfl|lucr(o|ati)"
    r"|erwerbszweck|winstoogmerk|\bserving\b"
    rf"|(in?stitu(?![tc]ional)|organi[sz]a|instelling).*{_HOUSEHOLDS})"
)
_GOVERNMENT = r"((?<!non)(?<!non-)govern(ment|o)|gobierno|a[dm]ministra|staat|overheid)"
_AND = r"( (and|et|y|e|und|en) | ?[&+/] ?)"

_ASIDE = re.compile(
    r"\b(duty|tax|vat).(free|exempt)\b|"
    r"(?<=[ (])(on (the )?(total )?supply|duty.paid|\w+ (included|excluded|comprise?s?|incluid\w+)"
    r"(?=[,;)]|$)|((in|ex)[ck]l(u[diys]\w*)?|except\w?|without|other than|before|after"
    r"|net of(?! subsid)|hors|y compris|sauf|sin(?! fin| animo)|sem(?! fins)|ohne(?! erwerb)"
    r"|einschl\w*|esclus\w|exceto)\b.*?(?=[,;)]| on products|$))"
)
"""What a heading says that its line takes in or leaves out, as in "Imports, excluding duties"."""

# Each entry is a path, its codes and its words. The first that fits is taken, so a tax on imports
# comes before imports, and whoever serves households comes before households.
_Entry = tuple[str, str, str]
_OF_WHICH: _Entry = (MEMO, "", r"^(of which|dont|darunter)\b|^memo")
_SHARE: _Entry = (MEMO, "", r"(?<!\d)(?<!\d )(%|\bper ?cent)|\b(pourcentage|porcentaje)\b")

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
    ("tax", "D21[XM]?D?31", rf"{_NET_TAXES}.*{_ON_PRODUCTS}|products.* less subsid"),
    ("tax/D31", "D31", rf"{_SUBSIDY}.*{_ON_PRODUCTS}|import subsid"),
    ("tax/D21/kind", "", rf"{_TAX}.*\b(on|sur|sobre|a|sulle|auf|op) (l?[ae]s |l')?import"),
    ("tax/D21", "D21", rf"{_TAX}.*{_ON_PRODUCTS}"),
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
        _SHARE,
        ("", "TS(BP|PP)?|SUP(BP|PP)", r"\bsupply\b.*\bprices?\b|total (supply|resources)"),
        ("imports/cif", "ADJP7", _CIF),
        ("imports/abroad", "OPRES|P33", r"purchases.* abroad"),
        ("imports", "", r"^import(s|ations|aciones)( (and|plus|with|y|mas|con|et|avec) | ?\+)"),
        *_PRODUCT_TAXES,
        ("tax", "", rf"{_NET_TAXES}|gutersteuern"),
        ("tax/D31", "", _SUBSIDY),
        ("tax/D21/kind", "D21[124]", f"{_TAX}|{_DUTY}"),
        ("margin", "O?TTM", r"\bmargins?\b|\bmarges?\b|margenes|spannen|transport costs"),
        ("imports/B0/area", "P7U[23]", ""),
        ("imports/B0", "P7B0", ""),
        ("imports/part", r"P7\w{1,6}", ""),
        ("imports", "P7", _IMPORTS),
        (MEMO, "P1[123]", r"market output|own final use"),
        ("industry", "P1", _OUTPUT),
    ],
    Axis.USE_ROWS: [
        _OF_WHICH,
        *_ADJUSTMENTS,
        (MEMO, "P51G?|LE|B1GQ|B1N", r"capital (formation|stock)|stocks? of|hours|\bjobs\b"),
        (MEMO, "EMP(?!.*(COMPENSATION|CONTRIBUTION)).*", r"^(total )?employment|\bpersons\b"),
        (MEMO, "", r"\bgdp\b|gross domestic|net value added"),
        *_PRODUCT_TAXES,
        ("tax/D21/kind", "", rf"^(?!.*produ).*({_DUTY}|import ?{_TAX})"),
        ("imports", "IMP|P7", rf"^(?!.*({_TAX}|{_SUBSIDY})).*({_IMPORTS})"),
        ("", "P2(ADJ|PP)?", r"intermediate|intermediaire|intermedio|vorleistungen"),
        ("value_added/D2/net/D39", "", rf"{_SUBSIDY}.*{_PAY}|^{_PAY} ?{_SUBSIDY}"),
        ("value_added/D2/net/D29", "", rf"{_TAX}.*{_PAY}|^{_PAY} ?{_TAX}"),
        ("value_added/B2/part", "", rf"capital {_PAY}|{_PAY}\w* (of|du|del|al|do) capital"),
        ("value_added/D1/part", "D1[12]", r"wages|salaries|social contributions"),
        ("value_added/D1", "D1", r"compensation|remunera|arbeitnehmerentgelt"),
        ("value_added/D2", "D2[XM/]?D?3", ""),
        ("value_added/D2/net", "D29[XM/]?D?39", _NET_TAXES),
        ("value_added/D2/net/D39", "D39", _SUBSIDY),
        ("value_added/D2/net/D29", "D29", _TAX),
        ("value_added/B2/P51C", "P51C|K1", r"of fixed capital|depreciation|abschreibungen"),
        (
            "value_added/B2",
            "B2[A/]?B?3G?|B2GB3G",
            r"gross.* surplus|surplus.* gross|exc.dent.* brut",
        ),
        ("value_added/B2/part", "B2[A/]?B?3N|B[23][GN]?", r"surplus|uberschuss"),
        ("value_added/B3", "", r"mixed income|revenu mixte|(renta|ingreso) mixt"),
        ("value_added", "B1G?", r"valued? added|\bgva\b|valeur ajoutee|valor a\w|wertschopfung"),
        ("output", "P1", _OUTPUT),
    ],
    Axis.USE_COLUMNS: [
        _OF_WHICH,
        _SHARE,
        ("", "TU|P2", r"total (uses?|demand|supply)|intermediate|intermediaire|intermedi[oa]"),
        (MEMO, "", rf"({_TAX}|{_DUTY}|{_SUBSIDY}).*export|export ?({_TAX}|{_DUTY}|{_SUBSIDY})"),
        (MEMO, "D21[XM]?D?31|B1GQ", rf"{_NET_TAXES}|\bgdp\b"),
        ("final_use/P6/B0/area", "P6U[23]", ""),
        ("final_use/P6/B0", "P6B0", ""),
        ("final_use/P6/part", r"P6\w{1,6}", ""),
        ("final_use/P6", "P6", r"export"),
        ("final_use/P6", "", rf"^(?!.*resident\w*{_AND})(?=.*{_HOUSEHOLDS}).*\bn(on?|ao)-? ?resid"),
        (
            "final_use/P5/P5M",
            "P5M|P52(A|P)?53",
            r"(inventor|stocks).*valuables|valuables.*inventor",
        ),
        ("final_use/P5/P5M/P52", "P52", r"inventor|stocks|existencias|vorrat"),
        ("final_use/P5/P5M/P53", "P53", r"valuables|objets de valeur"),
        ("final_use/P5/P51", "P51G?", r"\b(fixe?d?|gfcf|fb[ck]f|fijo|fixo|fissi)\b|anlageinvest"),
        ("final_use/P5", "P5G?", r"capital formation|invest[mie]|inversion|forma\w+ brut[ea]"),
        ("final_use/P3", "", rf"{_GOVERNMENT}\w*{_AND}{_NPISH}|{_NPISH}.*{_AND}.*{_GOVERNMENT}"),
        (PRIVATE, "P31?S14S15", rf"{_HOUSEHOLDS}({_AND}|, ).*{_NPISH}"),
        (PRIVATE, "", rf"{_NPISH}\w*{_AND}{_HOUSEHOLDS}"),
        ("final_use/P3/S13", "", rf"^(?!.*({_HOUSEHOLDS}|{_NPISH}).*{_GOVERNMENT}).*{_GOVERNMENT}"),
        (f"{PRIVATE}/S15", "P31?S15", _NPISH),
        (f"{PRIVATE}/S14", "P31?S14", rf"{_HOUSEHOLDS}|^private$|private.* ([ck]onsum|expend)"),
        ("final_use/P3/S13/part", "P3[12]S13|P3S131[1-4]", ""),
        ("final_use/P3/S13", "P3S13", ""),
        ("final_use/P3", "P3(S1)?", r"consumption|consommation|consumo|konsum"),
        ("final_use/residual", "", r"residuals?\b|discrepanc"),
        ("final_use", "TFU", r"final (uses?|demand)"),
    ],
}
_DETAIL = re.compile(r"S1[345]|B0|D0|U[23]")
"""A sector or an area, which ESA questionnaires print on a line of its own."""

_TOTAL_CODES = re.compile(r"(CPA)?(TOTAL|TOTADJ|TOT)|TS(BP|PP)?|TF?U|_T")


@lru_cache(maxsize=8192)
def meaning_of(heading: Heading, axis: Axis) -> Meaning | None:
    """A code outranks words. Products, which may be numbered P1 or P51, are found otherwise."""
    codes = [re.sub(r"[\s._+-]", "", text).upper() for text in heading]
    codes += [code + detail for detail in filter(_DETAIL.fullmatch, codes) for code in codes]
    texts = [_ASIDE.sub("", text.casefold()).strip(" ,") for text in heading]
    total = any(map(mentions_total, texts)) or any(map(_TOTAL_CODES.fullmatch, codes))
    for path, code, _ in _ENTRIES[axis]:
        if code and any(re.fullmatch(code, text) for text in codes):
            return Meaning(path, total or not path, coded=True)
    words = [_unaccented(text) for text in (" ".join(texts), texts[-1])]
    for path, _, pattern in _ENTRIES[axis]:
        if pattern and any(re.search(pattern, text) for text in words):
            return Meaning(path, total or not path)
    return Meaning("", total=True) if total else None


def _unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("\u2019", "'"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()
