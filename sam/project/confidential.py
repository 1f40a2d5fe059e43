"""Which figures of a source may not be published."""

from sam.project.base import Label, Section, Several


class Confidentiality(Section):
    """The settings of a source that mark its confidential figures."""

    confidential: Several[dict[str, Several[Label]]] = ()
    """Each entry marks the figures that have one of its labels on each axis that it names."""

    confidential_flags: dict[Label, Several[Label]] = {}
    """Marks the rows that have one of these flags in one of these columns."""

    @property
    def has_marks(self) -> bool:
        return bool(self.confidential or self.confidential_flags)
