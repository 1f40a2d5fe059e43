"""The structure of a data message, in SDMX-ML 2.1: its definition, concepts and code lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

AGENCY, STRUCTURE, VERSION = "SPATIAL_SAM", "SAM", "1.0.0"
ENDING = ".structure.xml"
TIME, MEASURE = "TIME_PERIOD", "OBS_VALUE"

_CONCEPTS = "CS_SAM"
_SCHEMAS = "http://www.sdmx.org/resources/sdmxml/schemas/v2_1"
_NAMESPACES = {"mes": "message", "str": "structure", "com": "common"}


@dataclass(frozen=True)
class Codelist:
    id: str
    name: str
    names: Mapping[str, str]
    """By code."""


@dataclass(frozen=True)
class Component:
    id: str
    name: str
    codelist: Codelist | None = None


def write_structure(
    path: Path, name: str, dimensions: Sequence[Component], attributes: Sequence[Component]
) -> None:
    spaces = {f"xmlns:{prefix}": f"{_SCHEMAS}/{own}" for prefix, own in _NAMESPACES.items()}
    message = Element("mes:Structure", spaces)
    header = SubElement(message, "mes:Header")
    prepared = datetime.now(UTC).isoformat(timespec="seconds")
    for tag, text in (("ID", STRUCTURE), ("Test", "false"), ("Prepared", prepared)):
        SubElement(header, f"mes:{tag}").text = text
    SubElement(header, "mes:Sender", id=AGENCY)

    structures, measure = SubElement(message, "mes:Structures"), Component(MEASURE, "Payment")
    components = [*dimensions, measure, *attributes]
    lists = SubElement(structures, "str:Codelists")
    for own in {c.codelist.id: c.codelist for c in components if c.codelist}.values():
        _items(_maintained(lists, "Codelist", own.id, own.name), "Code", own.names.items())
    concepts = SubElement(structures, "str:Concepts")
    scheme = _maintained(concepts, "ConceptScheme", _CONCEPTS, "Concepts of a SAM")
    _items(scheme, "Concept", ((own.id, own.name) for own in components))
    definitions = SubElement(structures, "str:DataStructures")
    definition = _maintained(definitions, "DataStructure", STRUCTURE, name)
    _define(SubElement(definition, "str:DataStructureComponents"), dimensions, attributes, measure)
    indent(message)
    ElementTree(message).write(path, encoding="utf-8", xml_declaration=True)


def _define(
    parent: Element,
    dimensions: Sequence[Component],
    attributes: Sequence[Component],
    measure: Component,
) -> None:
    listed = SubElement(parent, "str:DimensionList", id="DimensionDescriptor")
    for position, own in enumerate(dimensions, 1):
        tag = "TimeDimension" if own.id == TIME else "Dimension"
        _component(listed, tag, own, position=str(position))
    if attributes:
        listed = SubElement(parent, "str:AttributeList", id="AttributeDescriptor")
        for own in attributes:
            attribute = _component(listed, "Attribute", own, assignmentStatus="Conditional")
            relationship = SubElement(attribute, "str:AttributeRelationship")
            SubElement(SubElement(relationship, "str:PrimaryMeasure"), "Ref", id=MEASURE)
    listed = SubElement(parent, "str:MeasureList", id="MeasureDescriptor")
    _component(listed, "PrimaryMeasure", measure)


def _component(parent: Element, tag: str, own: Component, **about: str) -> Element:
    element = SubElement(parent, f"str:{tag}", {"id": own.id, **about})
    concept = {"maintainableParentID": _CONCEPTS, "maintainableParentVersion": VERSION}
    concept |= {"id": own.id, "agencyID": AGENCY, "package": "conceptscheme", "class": "Concept"}
    SubElement(SubElement(element, "str:ConceptIdentity"), "Ref", concept)
    representation = SubElement(element, "str:LocalRepresentation")
    if own.codelist:
        codes = _identity(own.codelist.id) | {"package": "codelist", "class": "Codelist"}
        SubElement(SubElement(representation, "str:Enumeration"), "Ref", codes)
    else:
        kind = {TIME: "ObservationalTimePeriod", MEASURE: "Double"}.get(own.id, "String")
        SubElement(representation, "str:TextFormat", textType=kind)
    return element


def _identity(id: str) -> dict[str, str]:
    return {"id": id, "agencyID": AGENCY, "version": VERSION}


def _maintained(parent: Element, tag: str, id: str, name: str) -> Element:
    return _named(SubElement(parent, f"str:{tag}", _identity(id), isFinal="false"), name)


def _items(scheme: Element, tag: str, names: Iterable[tuple[str, str]]) -> None:
    for id, name in names:
        _named(SubElement(scheme, f"str:{tag}", id=id), name)


def _named(element: Element, name: str) -> Element:
    """XML cannot hold a control character, and SDMX wants a name."""
    text = "".join(letter if letter.isprintable() else " " for letter in name).strip()
    SubElement(element, "com:Name", {"xml:lang": "en"}).text = text or element.get("id")
    return element
