"""Drafts a mapping for plain accounts, from what their labels and their payments suggest.

A draft is a guess, for the user to confirm. Its kinds are the words of a mapping file.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from accounts.kinds import KINDS
from accounts.matrix import SAM

_SOME_TAX, _SOME_CAPITAL = "tax", "capital?"
"""Guesses that the account's payments have to settle."""

_TAX = r"(tax(es|e)?|impuestos?|impots?)"
_THEN_A_NAME = rf" (?!{_TAX}\b|subsid)"

# Patterns see a label in lower case without accents, its words parted by single spaces.
# The first that fits decides, so "A-LAND" is an activity and "land tax" is not a factor.
_CONVENTIONS = {
    "activity": r"^(a|j|ac|act|activit(y|ies|es?)|actividad(es)?|industry|branches?|ramas?)"
    + _THEN_A_NAME,
    "commodity": r"^(c|i|com|commodit(y|ies)|productos?|produits?|bien(e?s)?)" + _THEN_A_NAME,
    "export": r"^x" + _THEN_A_NAME,
    "subsidy": r"\b(subsid(y|ies|ios?)|subventions?|subvenciones|d ?3[19]?)\b",
    "product_tax": r"\b([smev]ta?x|ptx|vat|iva|tva|tariffs?|duties|aranceles|d ?21\d?|ag t[mix])\b"
    rf"|\b(sales|import|export|commodity|products?) {_TAX}",
    "production_tax": rf"\b(ata?x|d ?29|ag (u?sk|lab|cap|land))\b|\b(activity|production) {_TAX}",
    "income_tax": rf"\b([dy]ta?x|d ?5[19]?|ag td|imp direc\w*)\b|\b(income|direct) {_TAX}",
    _SOME_TAX: rf"\b({_TAX}|[a-z]{{1,4}}tax|idt|imp ?indirec\w*)\b",
    "property_income": r"^d ?4\w{0,2}$|\bproperty income\b",
    "capital_transfer": r"^d ?9\d?$|\bcapital transfers?\b",
    "transfer": r"^d ?[678]\d?$|\b(transfers?|transferencias|transferts|soc(ial)? [bc]\w*)\b",
    "margin": r"\b(trc|trnsc|trnc\w*|marg|margins?|marges?|margenes|transaction costs?)\b",
    "stocks": r"\b(dstk|vstk|stocks|stock changes?|inventor(y|ies)|existencias|p ?52)\b",
    "savings": r"^(s ?i|inv|oth inv|p ?51?g?)$"
    r"|\b(savings?|investments?|accumulation|capital account|gfcf)\b"
    r"|\b(ahorro|inversion|epargne|investissements?)\b",
    "rest_of_world": r"^(ext|s ?2)$|\b(row|rdm|foreign|(the|of) world|mundo|monde)\b",
    "npish": r"\b(npish|isflsh|isblsm|s ?15)\b",
    "household": r"^(h |hh|ag h)|\b(hoh|hhd?\d*|households?|hogar\w*|menages?|s ?14)\b",
    "government": r"\b(gov|govt|gvt|government|gouvernement|etat|gobierno|s ?13)\b|gob$",
    "enterprise": r"\b(ent|firms?|corp(orations?)?|ent(er|re)prises?|empresas?|societes)\b"
    r"|^s ?1[12]$",
    "labour": r"^(l |la |f ?lab)|\b(lab|labou?r|wages|trabajo|salari\w*|travail|salaires|d ?1)\b",
    "factor": r"^(k |f ?(cap|la?nd|mix|liv))"
    r"|\b(land|tierra|terre|surplus|profits?|mixed income|b ?[23]g?)\b",
    _SOME_CAPITAL: r"\b(cap|capital)\b",
}
_GROUP_NAMES = {
    "activity": r"act|activit(y|ies|es?)|actividad(es)?|industries",
    "commodity": r"com|commodit(y|ies)|products|goods|productos|produits|bien(e?s)?",
    "factor": r"(f|factors?|factores|facteurs?)( .*)?",
}
_INITIALS = {"a": "activity", "c": "commodity"}

_FACTORS = ("labour", "factor")
_GOODS = ("commodity", "export", "margin")
_INSTITUTIONS = ("household", "npish", "enterprise", "government")
_TAXES = ("product_tax", "production_tax", "income_tax", "subsidy", _SOME_TAX)
_STATE = ("government", "rest_of_world")
_OWNERS = (*_INSTITUTIONS, *_TAXES, *_FACTORS, "savings", "rest_of_world")
_NATIONAL = ("rest_of_world", "property_income", "transfer", "capital_transfer")
_ANYONE = ("", *KINDS, *_CONVENTIONS)


@dataclass(frozen=True)
class _Shape:
    """The payments that give an account away, and the guesses so far that they overrule.

    `paid_by` and `pays` ask for at least one such payment, and the other two for no other.
    """

    kind: str
    basis: str
    paid_only_by: tuple[str, ...] = _ANYONE
    pays_only: tuple[str, ...] = _ANYONE
    paid_by: tuple[str, ...] = _ANYONE
    pays: tuple[str, ...] = _ANYONE
    replaces: tuple[str, ...] = ("",)


_UNSORTED = ("", _SOME_TAX)
_SHAPES = (
    _Shape(
        "savings",
        "is paid by institutions and does not pay households",
        paid_by=_INSTITUTIONS,
        pays_only=tuple(kind for kind in _ANYONE if kind != "household"),
        replaces=(_SOME_CAPITAL,),
    ),
    _Shape(
        "factor",
        "pays its income to institutions",
        pays=_OWNERS,
        pays_only=_OWNERS,
        replaces=(_SOME_CAPITAL,),
    ),
    _Shape(
        "activity",
        "pays factors",
        pays=_FACTORS,
        paid_by=("", "activity", *_GOODS),
        paid_only_by=tuple(kind for kind in _ANYONE if kind not in (*_FACTORS, *_TAXES)),
    ),
    _Shape(
        "product_tax",
        "commodities pay it to government",
        paid_only_by=_GOODS,
        pays_only=_STATE,
        pays=("government",),
        replaces=_UNSORTED,
    ),
    _Shape(
        "production_tax",
        "activities pay it to government",
        paid_only_by=("activity",),
        pays_only=("government",),
        replaces=_UNSORTED,
    ),
    _Shape(
        "income_tax",
        "is paid out of income to government",
        paid_only_by=(*_INSTITUTIONS, *_FACTORS),
        pays_only=("government",),
        replaces=_UNSORTED,
    ),
    _Shape(
        "factor",
        "passes income to institutions; write labour if it is pay",
        paid_only_by=("activity", *_FACTORS, "rest_of_world"),
        pays_only=_OWNERS,
        paid_by=("activity", *_FACTORS),
        pays=("household", "enterprise"),
    ),
    _Shape(
        "stocks",
        "spends saving on commodities",
        paid_only_by=("savings",),
        pays_only=("activity", *_GOODS),
    ),
    _Shape(
        "transfer",
        "passes money between institutions",
        paid_only_by=(*_INSTITUTIONS, "rest_of_world"),
        pays_only=(*_INSTITUTIONS, "rest_of_world"),
        paid_by=("household",),
        pays=("household",),
    ),
    _Shape(
        "commodity",
        "is bought, and pays only its suppliers and taxes",
        paid_only_by=tuple(kind for kind in _ANYONE if kind not in (*_FACTORS, *_TAXES)),
        pays_only=("activity", *_GOODS, *_TAXES, *_STATE),
        paid_by=("", "activity", *_GOODS, "savings", "rest_of_world"),
        pays=("activity", *_GOODS, "rest_of_world"),
    ),
)


def draft(sam: SAM) -> pd.DataFrame:
    """A line of a mapping file for each account, with the `basis` of the guess.

    The kind is blank where there is no good guess.
    """
    labels = [str(label) for label in sam.accounts.labels]
    parts = [label.split(":", 2) for label in labels]
    if all(len(part) == 3 and part[0] in KINDS for part in parts):
        return _frame(labels, *zip(*parts, strict=True), ["label"] * len(labels))

    payments = _Payments(sam)
    regions, stems = _split_regions(labels)
    kinds = _by_label(stems, payments)
    basis = np.where(kinds == "", "", "label").astype(object)
    _by_shape(kinds, basis, payments)
    unsettled = kinds == _SOME_CAPITAL
    kinds[unsettled], basis[unsettled] = "", "capital may be a factor, or savings"
    regions = np.where(np.isin(kinds, _NATIONAL), "", regions)
    return _frame(labels, kinds, regions, np.where(regions == "", "", stems), basis)


def _frame(*columns: Sequence[str] | np.ndarray) -> pd.DataFrame:
    names = ("account", "kind", "region", "item", "basis")
    return pd.DataFrame(dict(zip(names, columns, strict=True)), dtype=object)


class _Payments:
    """Who pays whom, whatever the amount, with the diagonal left out."""

    def __init__(self, sam: SAM) -> None:
        entries = (sam.rows != sam.columns, sam.columns, sam.matrix.indptr)
        self._links = csr_array(entries, shape=sam.matrix.shape)

    def paid_by(self, payers: np.ndarray) -> np.ndarray:
        return self._links @ payers

    def pay(self, receivers: np.ndarray) -> np.ndarray:
        return receivers @ self._links


def _words(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]", "", letters)))


def kind_by_name(label: str) -> str:
    """What a label suggests on its own, or nothing."""
    words = _words(label)
    named = (kind for kind, pattern in _CONVENTIONS.items() if re.search(pattern, words))
    grouped = (kind for kind, pattern in _GROUP_NAMES.items() if re.fullmatch(pattern, words))
    return next(named, "") or next(grouped, "")


def _by_label(labels: Sequence[str], payments: _Payments) -> np.ndarray:
    """Kinds by convention, then by the initials of `amaiz` and `cmaiz`, unless payments deny it."""
    kinds = np.array([kind_by_name(label) for label in labels], dtype=object)
    initials = np.array([_initial(label) for label in labels], dtype=object)
    spare = initials[kinds == ""]
    if set(_INITIALS.values()) <= set(spare) and np.mean(spare != "") > 2 / 3:
        kinds = np.where(kinds == "", initials, kinds)

    def are(*some: str) -> np.ndarray:
        return np.isin(kinds, some)

    denied = (
        (are("activity", *_GOODS) & payments.pay(are("household", "enterprise")))
        | (~are("activity", "labour", "rest_of_world") & payments.pay(are("labour")))
        | (are(*_FACTORS) & payments.pay(are("activity", *_GOODS)))
        | (are("labour") & payments.pay(are("government")) & ~payments.pay(~are("government")))
    )
    return np.where(denied, "", kinds)


def _initial(label: str) -> str:
    return _INITIALS.get(label[:1].lower(), "") if len(label) > 1 else ""


def _by_shape(kinds: np.ndarray, basis: np.ndarray, payments: _Payments) -> None:
    """Fill in kinds by each account's payments, until one guess leads to no other."""
    while True:
        for shape in _SHAPES:
            fits = (
                np.isin(kinds, shape.replaces)
                & payments.paid_by(np.isin(kinds, shape.paid_by))
                & payments.pay(np.isin(kinds, shape.pays))
                & ~payments.paid_by(~np.isin(kinds, shape.paid_only_by))
                & ~payments.pay(~np.isin(kinds, shape.pays_only))
            )
            if fits.any():
                kinds[fits], basis[fits] = shape.kind, shape.basis
                break
        else:
            return


def _split_regions(labels: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Each label's region, and the rest of it.

    Regions are first or last words that each come with the same activity, and with a household
    or a factor.
    """
    for pattern in (
        r"(?P<region>[^\W_]+)[\W_]+(?P<stem>.+)",
        r"(?P<stem>.+?)[\W_]+(?P<region>[^\W_]+)\W?",
    ):
        matches = [re.fullmatch(pattern, label) for label in labels]
        stems = defaultdict(set)
        for match in filter(None, matches):
            stems[match["region"]].add(match["stem"])
        if regions := _regions(stems):
            found = [match if match and match["region"] in regions else None for match in matches]
            return (
                np.array([match["region"] if match else "" for match in found], dtype=object),
                [m["stem"] if m else label for m, label in zip(found, labels, strict=True)],
            )
    return np.full(len(labels), "", dtype=object), list(labels)


def _regions(stems: dict[str, set[str]]) -> set[str]:
    kind = {stem: kind_by_name(stem) or _initial(stem) for stem in set().union(*stems.values())}
    inhabited = {
        word: own
        for word, own in stems.items()
        if len(own) > 2 and any(kind[stem] in ("household", *_FACTORS) for stem in own)
    }
    hosts = defaultdict(set)
    for word, own in inhabited.items():
        for stem in (stem for stem in own if kind[stem] == "activity"):
            hosts[stem].add(word)
    return {word for words in hosts.values() if len(words) > 1 for word in words}
