"""The public interface may grow, but not shrink or change."""

import promises
import pytest


@pytest.fixture(scope="module")
def offered():
    return promises.offered()


def test_no_promise_is_broken(offered):
    assert sorted(promises.listed() - offered) == []


def test_what_is_new_has_been_listed(offered):
    assert sorted(offered - promises.listed()) == [], "Run: python tests/helpers/promises.py"


@pytest.mark.parametrize(
    ("later", "kept"),
    [
        (lambda source, out=None, *, level=0.9, seed=0: 0, True),
        (lambda source, out=None, more=None, *, level=0.9: 0, True),
        (lambda source, more=None, out=None, *, level=0.9: 0, False),
        (lambda source, out=None, *, level=0.95: 0, False),
        (lambda source, out=None, *, level=0.9, seed: 0, False),
        (lambda source, *, out=None, level=0.9: 0, False),
        (lambda path, out=None, *, level=0.9: 0, False),
        (lambda source, out=None: 0, False),
    ],
)
def test_the_list_tells_growth_from_a_break(later, kept):
    promised = set(promises.of_function("f", lambda source, out=None, *, level=0.9: 0))
    assert (promised <= set(promises.of_function("f", later))) == kept
