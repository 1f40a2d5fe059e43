"""The add command."""


def add() -> None:
    raise NotImplementedError
