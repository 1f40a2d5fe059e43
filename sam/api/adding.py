"""Adding a source to a project."""


def add() -> None:
    raise NotImplementedError
