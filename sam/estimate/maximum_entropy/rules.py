"""The settings of the regionalisation as arrays over a table's commodities and users."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from accounts.problems import Problems, did_you_mean, listing
from accounts.table import Table
from sam.project.maximum_entropy import MaximumEntropySettings
from sam.project.settings import setting


@dataclass(frozen=True)
class Rules:
    margin_share: np.ndarray
    """By commodity and user."""

    destination_share: np.ndarray
    """By commodity."""

    local: np.ndarray
    """By delivery and commodity: whether a region buys it only from itself."""

    border: np.ndarray
    """By commodity: whether its source margin comes only from other regions."""

    requirements: Table
    """By margin, commodity and user."""

    @classmethod
    def of(
        cls, settings: MaximumEntropySettings, commodities: tuple[str, ...], users: tuple[str, ...]
    ) -> Self:
        _check(settings, commodities, users)

        def among(labels: Collection[str]) -> np.ndarray:
            return np.array([commodity in labels for commodity in commodities], dtype=bool)

        local = np.zeros((3, len(commodities)), dtype=bool)
        local[:2] = among(settings.local_products)
        # Without margins, a local service is one more local product.
        services = {} if settings.margins == "none" else settings.services
        local[1 if services else 0] |= among([n for n, s in settings.services.items() if s.local])

        share, destination = np.zeros((len(commodities), len(users))), np.ones(len(commodities))
        needed = np.zeros((len(services), *share.shape))
        for row, (name, service) in enumerate(services.items()):
            share[commodities.index(name)] = [service.margin_shares.get(u, 1.0) for u in users]
            if settings.margins == "destination_and_source":
                destination[commodities.index(name)] = service.destination_share
            needed[row, among(service.delivers)] = 1
            needed[row, among(service.delivers_to_households), users.index("households")] = 1
        axes = {"margin": tuple(services), "commodity": commodities, "user": users}
        border = among([name for name, service in services.items() if service.border])
        return cls(share, destination, local, border, Table(needed, axes))


def _check(
    settings: MaximumEntropySettings, commodities: tuple[str, ...], users: tuple[str, ...]
) -> None:
    problems = Problems()

    def report(name: str, fault: str, remedy: str) -> None:
        problems.add(setting(f"maximum_entropy.{name}"), fault, remedy)

    def known(name: str, labels: Iterable[str], what: str, axis: tuple[str, ...]) -> None:
        for label in (label for label in labels if label not in axis):
            remedy = did_you_mean(label, axis, f"Use one of {listing(axis)}")
            report(name, f'the table has no {what} "{label}"', remedy)

    known("local_products", settings.local_products, "commodity", commodities)
    known("taxed_exports", settings.taxed_exports, "commodity", commodities)
    known("services", settings.services, "commodity", commodities)
    for name, service in settings.services.items():
        for field in ("delivers", "delivers_to_households"):
            known(f"services.{name}.{field}", getattr(service, field), "commodity", commodities)
        known(f"services.{name}.margin_shares", service.margin_shares, "user", users)
        if not (service.delivers or service.delivers_to_households):
            report(f"services.{name}.delivers", "it delivers nothing", "List what carries it")
    if settings.margins != "none" and not settings.services:
        remedy = 'Add [maximum_entropy.services.NAME] for each, or set margins = "none"'
        report("margins", "no commodity is declared a margin service", remedy)
    problems.raise_any()
