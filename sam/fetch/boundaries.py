"""Finds the NUTS boundaries of the vintage that a table's regions belong to."""

from collections.abc import Sequence
from http import HTTPStatus

from accounts.problems import listing, refuse
from sam.fetch.service import Reply, Service

VINTAGES = (2024, 2021, 2016, 2013, 2010, 2006)


def is_extra_regio(code: str) -> bool:
    return set(code[2:]) == {"Z"}


def find_boundaries(service: Service, scale: str, regions: Sequence[str], where: str) -> Reply:
    """The newest file whose shapes for these regions' countries are just these regions.

    A region that the table lacks, or holds under the codes of two vintages, is found out here.
    """
    wanted = {code for code in regions if not is_extra_regio(code)}
    countries, levels = {code[:2] for code in wanted}, {len(code) - 2 for code in wanted}
    if len(levels) != 1:
        raise refuse(where, "its regions are not of one NUTS level", "Set level")
    level, shapes = levels.pop(), {}
    for vintage in VINTAGES:
        reply = service.boundaries(scale, vintage, level)
        if reply.status != HTTPStatus.NOT_FOUND:
            shapes[vintage] = {code for code in _codes(reply) if code[:2] in countries}
            if shapes[vintage] == wanted:
                service.progress(f"The regions are those of NUTS {vintage}")
                return reply
    if not shapes:
        raise refuse(where, f"the server has no boundaries at {scale}", "Choose another scale")
    nearest = min(shapes, key=lambda vintage: len(shapes[vintage] ^ wanted))
    differences = [
        f"{what} {listing(sorted(codes))}"
        for what, codes in (
            ("the table has no figures for", shapes[nearest] - wanted),
            ("there is no shape for", wanted - shapes[nearest]),
        )
        if codes
    ]
    raise refuse(
        where,
        f"no NUTS vintage has just these regions. In the nearest, {nearest}, "
        + " and ".join(differences),
        "Choose another year or level, or list one vintage's regions in that table's filter.geo",
    )


def _codes(reply: Reply) -> list[str]:
    try:
        return [str(shape["properties"]["NUTS_ID"]) for shape in reply.document["features"]]
    except (KeyError, TypeError) as error:
        fault = f"the reply holds no NUTS boundaries ({reply})"
        raise refuse(reply.address, fault, "Check the server, or fetch again later") from error
