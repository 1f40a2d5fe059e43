"""What a source of third-party data says about itself."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from sam.project.base import Label, Section, Several

MODEL_RELIABILITY = 0.3


class Evidence(Section):
    """The settings of a source that sees an unknown part of a flow."""

    informs: Literal["trade", "shopping", "tourism"] | None = None
    """The flow that it updates, if not the usual one for its kind."""

    commodities: Several[Label] = ()
    """What its figures take in, if it has no axis of commodities. By default, all."""

    destination_bias: bool = False
    """Whether it sees more of some destinations than of others."""

    model_reliability: float | None = Field(default=None, gt=0)
    """The standard deviation of a modelled flow as a share of it."""

    def faults_as_evidence(
        self, role: str, flows: tuple[str, ...], axes: list[str], reliability: float | None
    ) -> Iterator[tuple[str, str]]:
        """Each fault and its remedy. `flows` are those that this kind of source can inform."""
        if not flows:
            for name in (name for name in Evidence.model_fields if getattr(self, name)):
                yield f"{name} applies only to third-party data", "Remove it"
            return
        if not reliability:
            remedy = "Give the standard deviation of a figure as a share of it, such as 0.2"
            yield "third-party data needs a reliability above zero", remedy
        if self.informs and self.informs not in flows:
            yield f"it cannot inform {self.informs}", f"Set informs to {' or '.join(flows)}"
        if self.commodities and "commodity" in axes:
            yield "it has both an axis and a list of commodities", "Remove the list"
        if role == "freight" and not self.commodities and "commodity" not in axes:
            yield "nothing says which commodities are carried", "List them under commodities"
