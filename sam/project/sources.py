"""Where a source lies, how it is laid out, and how its labels become the project's."""

import re
from typing import Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from accounts.problems import flag
from sam.project.base import Label, Section, Several
from sam.project.confidential import Confidentiality
from sam.project.evidence import Evidence
from sam.project.partial import PartialData

RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d*):\$?([A-Z]{1,3})\$?([1-9]\d*)", re.IGNORECASE)


class File(Section):
    file: str
    """Relative to the data folder."""

    in_project: bool = False
    """Whether the file lies beside the project file, wherever the data folder is."""


class Block(File):
    """A table in a file. Its columns go by their headings, or by letter as in `$C`."""

    sheet: str | None = None
    """The sheet, if the file has several."""

    range: str | None = None
    """Such as `A6:DC110`. Its first row is the header, unless `header_row` says otherwise."""

    header_row: Several[PositiveInt] | None = Field(default=None, min_length=1)
    """The header's row. Of several, each column takes the first that has a heading for it."""

    filter: dict[Label, Several[Label]] = {}
    """Only rows that have one of these labels in each of these columns are read."""

    fill_down: Several[Label] = ()
    """Columns that print each label once, and leave it blank on the lines below."""

    encoding: str | None = None
    """That of a text file. Like the next two, it is found unless given."""

    separator: str | None = Field(default=None, min_length=1, max_length=1)
    """What separates the fields."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark."""

    @field_validator("range")
    @classmethod
    def _is_a_range(cls, text: str | None) -> str | None:
        if text is not None and not RANGE.fullmatch(text):
            raise ValueError(f'"{text}" is not a range such as "A6:DC110"')
        return text

    def how_to_set(self, setting: str, value: str, heading: str | None = None) -> str:
        """A setting as its user would write it. A block without a file is a command's options."""
        if not self.file:
            text = value if heading is None else f"{heading}={value}"
            return f'{flag(setting)} "{text}"'
        if heading is None:
            return f'{setting} = "{value}"'
        return f'{setting} = {{ "{heading}" = "{value}" }}'


class Recode(Section):
    """How the labels on one axis of a source become the project's, in the order below."""

    prefix: str = ""
    """Only labels that start with it are read, and it is cut off."""

    pattern: str | None = None
    """Only labels that start with a match are read. Its first group, if any, becomes the label."""

    keep: Several[Label] | None = None
    """The only labels to read."""

    ignore: Several[Label] = ()
    """Labels to leave out."""

    same: Several[Label] = ()
    """In a flow, labels that mean "the same place as the other end"."""

    rename: dict[Label, Label] = {}
    """Our label for each of theirs. Labels that are renamed alike are added up.

    Here and in the two lists, a column may be named as `$C`, and a row as `$12`.
    """

    concordance: Several[str] = ()
    """Named concordances that recode, and may split, the labels that were not renamed."""

    covers: Several[str] = ()
    """Named concordances that say which of our labels each of the source's totals takes in."""

    vintages: Several[str] = ()
    """Named concordances that list changes of codes, the earliest first."""

    classification: Literal["nace", "nace2", "nace2.1", "isic", "nuts"] | None = None
    """The standard whose codes the labels are, which tells what each of them takes in.

    `nace` is read as Rev. 2, with a warning if its letters may be those of Rev. 2.1.
    """

    @field_validator("pattern")
    @classmethod
    def _is_a_pattern(cls, text: str | None) -> str | None:
        try:
            re.compile(text or "")
        except re.error as error:
            raise ValueError(f'"{text}" is not a regular expression: {error}') from None
        return text

    def cut(self, label: str) -> str | None:
        """What `prefix` and `pattern` leave of a label. `None` if they leave it out."""
        if not label.casefold().startswith(self.prefix.casefold()):
            return None
        label = label[len(self.prefix) :]
        if self.pattern is None:
            return label
        if not (match := re.match(self.pattern, label)):
            return None
        return (match[1] or "").strip() if match.re.groups else label


class Source(Block, PartialData, Confidentiality, Evidence):
    """A table of figures: wide, with `columns`, or long, with `value`."""

    rows: dict[str, Label] = {}
    """For each axis that runs down the rows, the column that holds its labels."""

    columns: str | None = None
    """In a wide table, the axis that runs across the header."""

    value: Label | None = None
    """In a long table, the column of figures."""

    fixed: dict[str, Label] = {}
    """Axes on which the whole source has a single label."""

    sum: Several[str] = ()
    """Axes that are read only to be added up."""

    map: dict[str, Recode] = {}
    """How the labels on one axis become the project's."""

    year: int | None = None
    """The year of its figures, if that is not the project's."""

    unit: str | None = None
    """Money, such as `EUR thousand`, or `persons`, `jobs`, `trips`, `nights` or `shares`."""

    shares_of: str | None = None
    """The axis of places within each of which its figures sum to 1 or 100."""

    scale: float = 1.0
    """Multiplies every figure, as by an exchange rate."""

    missing: Literal["error", "zero", "model"] | None = None
    """What an absent figure means. By default it is an error, but a blank in a national table is
    zero.
    """

    match: Literal["shares", "levels"] | None = None
    """Whether regional totals are shares of the national figure, or stand as they are."""

    concept: Literal["national", "residents_at_home", "market_place"] | None = None
    """For `household_consumption`: by place of sale, with spending abroad, or without it."""

    status: Literal["observed", "modelled"] = "observed"
    """Write `modelled` for a source that is itself an estimate."""

    reliability: float | None = Field(default=None, ge=0)
    """The standard deviation of a figure as a share of it. Without one, totals are exact."""

    @property
    def axes(self) -> list[str]:
        return [*self.rows, *([self.columns] if self.columns else []), *self.fixed]

    @model_validator(mode="after")
    def _has_one_layout(self) -> Self:
        if (self.columns is None) == (self.value is None):
            raise ValueError("give either columns (a wide table) or value (a long one)")
        if len(set(self.axes)) < len(self.axes):
            raise ValueError("an axis may be named once among rows, columns and fixed")
        if stray := [
            axis
            for axis in (*self.map, *self.sum, *filter(None, [self.shares_of]))
            if axis not in self.axes
        ]:
            raise ValueError(f'the axis "{stray[0]}" is not among rows, columns and fixed')
        if not self.scale:
            raise ValueError("scale cannot be zero")
        return self


class ConcordanceFile(Block):
    source: Label = Field(alias="from")
    """The column of the source's codes."""

    target: Label = Field(alias="to")
    """The column of our codes."""

    weight: Label | None = None
    """A column of shares that sum to one for each source code."""

    key: Label | None = None
    """A column of sizes, such as jobs, in proportion to which a source code is split."""

    region: Label | None = None
    """A column of regions, where the split differs from one to another."""

    revision: Label | None = None
    """In a table of `vintages`, a column that gives the year of each change."""

    @model_validator(mode="after")
    def _has_one_split(self) -> Self:
        if self.weight and self.key:
            raise ValueError("give either weight or key")
        return self


class Prefix(Section):
    prefix: int = Field(ge=1)
    """How many characters of the code name the parent."""


class RegionsFile(Block):
    code: Label
    """The column of codes. Each code is an area."""

    name: Label | None = None
    """The column of names."""

    merge: Label | None = None
    """A column that gives each area its region, where several areas form one."""

    parents: dict[str, Label | Prefix] = {}
    """For each higher level, its column, or the length of its codes, as in `{ prefix = 4 }`."""

    extra_regio: Several[Label] = ()
    """Codes that produce but have no residents."""

    x: Label | None = None
    """A column of plane coordinates."""

    y: Label | None = None
    """The other one."""

    coordinate_unit: Literal["km", "m"] = "km"
    """Their unit, and that of a plane map."""

    latitude: Label | None = None
    """A column of degrees north."""

    longitude: Label | None = None
    """A column of degrees east."""

    area: Label | None = None
    """A column of square kilometres, which give the length of a trip within each region."""

    own_distance: Literal["nearest", "size"] = "nearest"
    """How that length is guessed where no area, shape or cost gives it."""

    @model_validator(mode="after")
    def _has_whole_coordinates(self) -> Self:
        given = [column is not None for column in (self.x, self.y, self.latitude, self.longitude)]
        if given not in ([False] * 4, [True, True, False, False], [False, False, True, True]):
            raise ValueError("give x and y, or latitude and longitude, or neither")
        if self.area and not any(given):
            raise ValueError("area goes with coordinates")
        return self


class BoundariesFile(File):
    code: str
    """The field of codes."""

    name: str | None = None
    """The field of names."""

    layer: str | None = None
    """The layer, if there are several."""

    crs: str | None = None
    """The projection, if the file states none."""

    map: Recode = Recode()
    """How its codes become the project's."""
