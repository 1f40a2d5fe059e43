"""What a result keeps of the regionalisation, and how it is run again from that."""

from typing import get_args

from accounts.problems import listing, refuse
from accounts.table import Axes, Table
from sam.estimate.maximum_entropy.data import Benchmark, Economy
from sam.estimate.maximum_entropy.kernel import regionalise
from sam.project.maximum_entropy import Margins, MaximumEntropySettings
from sam.result.result import Result


def tables_of(economy: Economy, benchmark: Benchmark) -> dict[str, Table]:
    """The tables that a result holds beside those of its SAM."""
    return {
        "national_use": economy.use,
        "national_taxes": economy.taxes,
        "investment_key": economy.investment,
        **{f"deliveries_to_{name}": own.flows for name, own in benchmark.buyers.items()},
    }


def benchmark_of(result: Result, margins: Margins | None = None) -> Benchmark:
    """Regionalise a result's national table again: as it was built, or with other margins."""
    stored, name = result.description.settings.get("maximum_entropy"), result.description.name
    if not stored or "national_use" not in result.tables:
        fault = "it was not built by maximum entropy, so it keeps no national table to regionalise"
        raise refuse(str(result.path or name), fault, "Add [maximum_entropy] to its project")
    if margins not in (None, *get_args(Margins)):
        raise refuse("margins", f'"{margins}" is not known', f"Use {listing(get_args(Margins))}")
    settings = MaximumEntropySettings.model_validate(
        {**stored, "margins": margins or stored["margins"]}
    )
    return regionalise(_economy(result), settings)


def _economy(result: Result) -> Economy:
    tables, regions = result.tables, tuple(result.description.regions)
    use = tables["national_use"].by("source", "commodity", "user")
    make = tables["make"].by("region", "commodity", "industry").take("region", regions)

    def optional(name: str, axes: Axes) -> Table:
        """A result leaves out a table of zeros."""
        return tables[name].by(*axes) if name in tables else Table.full(axes)

    return Economy(
        use=use,
        taxes=optional("national_taxes", {"user": use.axes["user"]}),
        make=make,
        factors=tables["factor_payments"].by("factor", "industry"),
        production_taxes=optional("production_taxes", {"industry": make.axes["industry"]}),
        investment=tables["investment_key"].by("region", "industry").take("region", regions),
        labour=result.description.traits.labour,
    )
