"""The method note, with every source, name and setting."""

from collections.abc import Mapping
from typing import Any

from accounts.problems import counted
from sam.analyse.names import words
from sam.project.base import flattened
from sam.report.page import Block, Details, Heading, Section, Table
from sam.report.sections.methods import describe
from sam.report.sections.subject import Part, Subject

TITLE = "Sources and methods"

_READING = ("range", "filter", "fixed", "concept", "match", "missing", "reliability")


def part(subject: Subject) -> Part:
    about = subject.result.description
    blocks: list[Block] = []
    for heading, text in describe(subject):
        blocks += [Heading(heading), subject.named(text)]
    blocks += [Heading("Sources"), _sources(about.settings, subject.unit)]
    files = [[name, digest] for name, digest in about.inputs.items()]
    # Where the data lay on the builder's computer is no part of the method.
    settings = {name: value for name, value in about.settings.items() if name != "data"}
    header = ["Code", "Name", *about.parents]
    parent, levels = subject.naming.parent, about.parents.values()
    regions = [
        [code, subject.names[code], *(parent(level.get(code, "")) for level in levels)]
        for code in about.regions
    ]
    blocks += [
        Table("Every file that was read", ["File", "SHA-256"], files, code=(0, 1), id="files"),
        Details("The regions and their codes", Table("Regions", header, regions)),
        *(
            Details(
                f"The {plural} and their codes",
                Table(words(plural), ["Code", "Name"], list(about.names[axis].items())),
                printed=False,
            )
            for axis, plural in (("commodity", "products"), ("industry", "industries"))
            if about.names.get(axis)
        ),
        Details(
            "Every setting",
            Table("Settings", ["Setting", "Value"], _flat(settings), code=(0, 1), id="settings"),
            printed=False,
        ),
    ]
    summary = f"How the result was made, from {counted(len(files), 'file')}"
    return Part(Section("methods", TITLE, *blocks, summary=summary))


def _sources(settings: Mapping[str, Any], unit: str) -> Table:
    rows = []
    for role, sources in settings.get("sources", {}).items():
        for source in sources:
            sheet = f'sheet "{source["sheet"]}"' if source.get("sheet") else ""
            how = [f"{key} {_text(source[key])}" for key in _READING if _given(source.get(key))]
            how += [f"unit {source['unit']}"] if source.get("unit") else []
            how += [f"times {source['scale']:g}"] if source.get("scale", 1) != 1 else []
            read = "; ".join(filter(None, [sheet, *how]))
            rows.append([words(role), source.get("file", ""), read, source.get("status", "")])
    caption = f"The sources of figures. Money is converted to {unit}"
    return Table(
        caption, ["Gives", "File", "What is read", "Status"], rows, code=(1,), id="sources"
    )


def _given(value: object) -> bool:
    return value not in (None, "", [], {})


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_text(own)}" for key, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _flat(settings: object) -> list[list[str]]:
    """Every setting that has a value, whether or not the note has words for it."""
    return [[name, _text(value)] for name, value in flattened(settings) if _given(value)]
