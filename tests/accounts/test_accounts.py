import numpy as np
import pytest
from pydantic import ValidationError

from accounts import Account, Distribution, FactorMarket, Household, Market, Place, Product
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table

AB = {"region": ("A", "B")}


def test_an_account_is_frozen_and_its_type_fixes_its_place():
    account = Account.parse("factor_market:CITY:a:b")
    assert account == FactorMarket(region="CITY", item="a:b")
    assert (str(account), account.place) == ("factor_market:CITY:a:b", Place.FACTOR_MARKET)
    assert len({Market(region="A"), Product(region="A"), Market(region="A")}) == 2
    with pytest.raises(ValidationError, match="frozen"):
        account.region = "COAST"


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: Account.parse("markt:A:B"), 'Did you mean "market"'),
        (lambda: Household(region="abroad"), "only purchase accounts"),
        (lambda: Distribution(region="A", item="D.4"), "is national"),
        (lambda: Distribution(item="interest"), "ESA code"),
        (lambda: Account.parse("rest_of_world:A:"), "no region"),
    ],
)
def test_impossible_accounts_are_refused(make, fault):
    with pytest.raises(ValueError, match=fault):
        make()


def test_a_sam_is_read_by_account(three_regions):
    assert three_regions.sam[Household(region="CITY"), "government:CITY:"] == 50
    with pytest.raises(KeyError, match="household:CITY:"):
        three_regions.sam["houshold:CITY:", "government:CITY:"]


def test_tables_join_by_name_and_only_on_identical_labels():
    wide = Table([[1, 2], [3, 4]], {**AB, "item": ("x", "y")})
    assert (wide + wide.transpose("item", "region")).values.tolist() == [[2, 4], [6, 8]]
    assert (wide * Table([1, 10], AB)).values.tolist() == [[1, 2], [30, 40]]
    with pytest.raises(ValueError, match="labels of region differ"):
        wide * Table([10, 1], {"region": ("B", "A")})
    with pytest.raises(ValueError, match="Expected the axes"):
        wide + Table([1, 10], AB)


def test_a_table_holds_no_missing_value_and_loses_no_total():
    with pytest.raises(ValueError, match=r"missing at .*'B'"):
        Table([1, np.nan], AB)
    with pytest.raises(ZeroDivisionError, match="sums to zero"):
        Table([0, 0], AB).shares("region")


def test_a_value_takes_the_weakest_status_of_its_terms():
    observed, modelled = Table([1, 1], AB, Status.OBSERVED), Table([0, 1], AB, Status.MODELLED)
    assert (observed + modelled).status.tolist() == [Status.OBSERVED, Status.MODELLED]
    merged = SparseTable.from_dense(observed) + SparseTable.from_dense(modelled)
    assert merged.to_frame()["status"].tolist() == ["observed", "modelled"]
    assert merged.to_xarray().sel(region="B") == 2
