"""What `fetch` gets for a project."""

import re
from pathlib import PureWindowsPath
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sam.project.base import Label, Section, Several

LEDGER_FILE = "downloads.json"


class Download(Section):
    """One file to fetch: a selection from one of Eurostat's tables, or NUTS boundaries."""

    file: str
    """Its name in the data folder."""

    dataset: str | None = Field(default=None, pattern=r"^\w+$")
    """Eurostat's code for the table."""

    filter: dict[Label, Several[Label]] = {}
    """The codes to ask for, by dimension. A dimension that is left out comes whole."""

    optional_filter: dict[Label, Several[Label]] = {}
    """The same for dimensions that only some editions of the table have."""

    nearest_year: bool = False
    """Whether another year will do, if the table lacks the one in `filter` for some regions."""

    country: str | None = Field(default=None, pattern=r"^[A-Z]{2}$")
    """Asks for every region of this country that has figures."""

    regions_of: str | None = None
    """Asks for the regions that an earlier download holds, which keeps to one NUTS vintage."""

    level: int | None = Field(default=None, ge=1, le=3)
    """The NUTS level. With `regions_of`, it may name a higher one than that file has."""

    scale: Literal["01M", "03M", "10M", "20M", "60M"] | None = Field(None, alias="boundaries")
    """Asks for the shapes of `regions_of`, drawn at one to this many million."""

    @field_validator("file")
    @classmethod
    def _is_a_plain_name(cls, name: str) -> str:
        if PureWindowsPath(name).name != name or not re.fullmatch(r"[^.].*\.(geo)?json", name):
            raise ValueError(f'"{name}" is not a name without a folder, such as "gdp.json"')
        if name.casefold() == LEDGER_FILE:
            raise ValueError(f"{LEDGER_FILE} is the name of the record of downloads")
        return name

    @field_validator("filter", "optional_filter")
    @classmethod
    def _in_the_service_s_case(
        cls, given: dict[str, tuple[str, ...]]
    ) -> dict[str, tuple[str, ...]]:
        if empty := [dimension for dimension, codes in given.items() if not codes]:
            raise ValueError(f"{empty[0]} lists no codes")
        return {name.lower(): tuple(map(str.upper, codes)) for name, codes in given.items()}

    @model_validator(mode="after")
    def _asks_for_one_thing(self) -> Self:
        if (self.dataset is None) == (self.scale is None):
            raise ValueError("give either dataset or boundaries")
        filtered = self.filter or self.optional_filter
        if self.scale and (filtered or self.nearest_year or not self.regions_of):
            raise ValueError("boundaries need regions_of, and take no filter or nearest_year")
        if taken := sorted(self.optional_filter.keys() & {"geo", "time", *self.filter}):
            raise ValueError(f"give {taken[0]} under filter, and not under optional_filter")
        if sum(map(bool, (self.country, self.regions_of, self.filter.get("geo")))) > 1:
            raise ValueError("give only one of country, regions_of and filter.geo")
        if bool(self.country) != bool(self.level) and not self.regions_of:
            raise ValueError("country and level go together")
        years = self.filter.get("time", ())
        if self.nearest_year and not (len(years) == 1 and years[0].isdecimal()):
            raise ValueError("nearest_year needs one year in filter.time")
        return self
