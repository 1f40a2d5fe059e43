"""What must hold for any economy."""

import numpy as np
import pandas as pd
import pytest
from economies import Economy
from projects import cells

from accounts.matrix import SAM
from accounts.payments import broken_rules
from validation.audit import Auditor
from validation.identities import IDENTITIES

pytestmark = pytest.mark.slow


def assert_close(found, wanted):
    both = pd.concat([found, wanted], axis="columns").fillna(0).to_numpy()
    np.testing.assert_allclose(*both.T, rtol=1e-7, atol=1e-10 * np.abs(both).max())


@pytest.mark.parametrize("seed", [*range(30), 247, 352])
def test_a_build_always_passes_and_makes_only_lawful_payments(tmp_path, seed):
    result = Economy(tmp_path, seed).project.build()
    assert not broken_rules(result.sam.accounts, result.sam.rows, result.sam.columns).any()
    assert {check.status for check in result.audit.identities} <= {"passed", "skipped"}


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.parametrize("step", [0, 0.01])
def test_any_cell_changed_by_ten_times_the_tolerance_fails(tmp_path, seed, step):
    sam = Economy(tmp_path, seed).project.build().sam
    rng, size = np.random.default_rng(seed), len(sam.accounts)
    gaps = Auditor(sam, step).gaps(IDENTITIES[0])
    assert list(gaps.labels) == list(sam.accounts.labels)
    filled = rng.choice(len(sam.values), 15)
    places = [*zip(sam.rows[filled], sam.columns[filled], strict=True)]
    places += [tuple(rng.choice(size, 2, replace=False)) for _ in range(5)]
    for row, column in places:
        change = rng.choice([-10.01, 10.01]) * gaps.tolerance[[row, column]].min()
        rows, columns = np.append(sam.rows, [row]), np.append(sam.columns, [column])
        changed = SAM.from_cells(sam.accounts, rows, columns, np.append(sam.values, change))
        assert Auditor(changed, step).check(IDENTITIES[0]).status == "failed"


@pytest.mark.parametrize("seed", range(200, 212))
def test_the_order_of_labels_changes_nothing(tmp_path, seed):
    plain = Economy(tmp_path / "plain", seed).project.build()
    shuffled = Economy(tmp_path / "shuffled", seed, order=1).project.build()
    assert_close(cells(shuffled.sam.to_frame()), cells(plain.sam.to_frame()))


@pytest.mark.parametrize(("seed", "scale"), list(enumerate([1e-9, 1e9, 7.3] * 4, 300)))
def test_the_currency_changes_nothing_else(tmp_path, seed, scale):
    plain = Economy(tmp_path / "plain", seed).project.build()
    scaled = Economy(tmp_path / "scaled", seed, scale=scale).project.build()
    assert_close(cells(scaled.sam.to_frame()) / scale, cells(plain.sam.to_frame()))
    assert scaled.audit.counts() == plain.audit.counts()
