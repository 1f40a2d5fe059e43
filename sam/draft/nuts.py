"""Chooses among the regions of a NUTS map, which may hold every level of every country."""

from collections.abc import Callable

import pandas as pd

from accounts.problems import counted, listing, refuse
from sam.formats.grid import tidy

CODE, NAMES = "NUTS_ID", ("NUTS_NAME", "NAME_LATN")
"""The fields as Eurostat names them. A code is a country's two letters, and one for each level."""


def chosen(
    codes: pd.Series, country: str | None, level: int | None, file: str, warn: Callable[[str], None]
) -> pd.Series:
    """Whether each shape is wanted. Where there are several levels, the user must name one."""
    codes = codes.astype(str).map(tidy)
    countries, levels = codes.str[:2], codes.str.len() - 2
    known = sorted(set(countries))
    every = listing(known, len(known))
    if country is not None and country.upper() not in known:
        raise refuse(file, f'it has no country "{country}"', f"Give --country as one of {every}")
    wanted = countries.isin(known if country is None else [country.upper()])
    is_mixed = countries[wanted].nunique() > 1
    sizes = codes[wanted].groupby(levels).nunique()
    if level not in sizes.index and (level is not None or len(sizes) > 1):
        if is_mixed and level is None:
            remedy = f"Choose your regions with --country and --level. The countries are {every}"
            raise refuse(file, "it has several countries and several levels", remedy)
        offered = (f"{counted(size, 'region')} at level {own}" for own, size in sizes.items())
        fault = f"{country.upper() if country else 'it'} has {listing(offered)}"
        raise refuse(file, fault, "Choose one of these with --level")
    if is_mixed:
        warn(f"The regions of {file} lie in {len(known)} countries. To keep one, add --country.")
    return wanted if level is None else wanted & (levels == level)
