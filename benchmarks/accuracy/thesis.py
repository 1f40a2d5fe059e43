"""Compares the model with the thesis's printed results: python benchmarks/accuracy/thesis.py DATA.

DATA holds the folder nz-2006. The tables are those of benchmarks/accuracy/replications.md.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import sam

KEYS = ["measure", "region", "industry"]
CLOSE = 0.3
CHOSEN = {
    "GST apart from other taxes": ("gst_share", "gst_exempt"),
    "The products that other taxes spare": ("untaxed",),
    "The ports of Table 3.7": ("import_entry",),
    "All three": ("gst_share", "gst_exempt", "untaxed", "import_entry"),
}
"""Settings that were adopted with the results in view. Each set is left out in turn."""


def compared(expected: Path, without: tuple[str, ...] = ()) -> pd.DataFrame:
    """Each printed value, with the model's. One that the model lacks counts as a miss."""
    printed = pd.concat(pd.read_csv(expected / f"appendix_{letter}.csv") for letter in "opqr")
    with tempfile.TemporaryDirectory() as folder:
        project = Path(sam.init(Path(folder) / "project", example="robson-2006"))
        result = sam.build(project)
        common = project / "scenarios" / "common" / "parameters.toml"
        kept = (own for own in common.read_text("utf-8").split("\n") if not own.startswith(without))
        common.write_text("\n".join(kept), "utf-8")
        runs = [
            sam.simulate(result, project / "scenarios" / f"{name}.toml").results.assign(
                simulation=name
            )
            for name in printed["simulation"].unique()
        ]
    found = pd.concat(runs).rename(columns={"value": "model"})
    both = printed.merge(found, how="left", on=["simulation", *KEYS])
    return both.assign(appendix=both["table"].str[0], gap=(both["model"] - both["value"]).abs())


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def worst(lines: pd.DataFrame) -> str:
    line = lines.loc[lines["gap"].fillna(float("inf")).idxmax()]
    labels = [label for label in (line["industry"], line["region"]) if label not in ("All", "NZ")]
    place = " in ".join(labels) or line["measure"].replace("_", " ")
    figures = f"{line['model']:,.1f} against {line['value']:,.1f}"
    return f"{line['table']}, {line['simulation']}, {place}: {figures}"


def main(data: Path) -> None:
    both = compared(data / "nz-2006" / "expected")
    close, money = both["gap"] <= CLOSE, both["unit"] != "pct_change"
    near_zero = (both["measure"] == "net_rate_of_return") & both["industry"].isin(["GOVT", "EDUC"])

    shares = {
        "Matched": close,
        "Within 0.1": both["gap"] <= 0.1,
        "Matched by no change": both["value"].abs() <= CLOSE,
    }
    heading("Appendix", "Printed values", *shares, "Worst", "Worst of the others")
    for appendix, lines in both.groupby("appendix"):
        others = lines[~(money | near_zero)[lines.index]]
        own = (f"{share[lines.index].mean():.1%}" for share in shares.values())
        row(appendix, f"{len(lines):,}", *own, worst(lines), worst(others))

    heading("Misses", "Count", "Largest gap", "In per cent of the printed value", "Tables")
    kind = both["measure"].mask(money, "welfare").mask(near_zero, "returns in GOVT and EDUC")
    for name, lines in both[~close].groupby(kind[~close]):
        relative = (lines["gap"] / lines["value"].abs()).max()
        tables = ", ".join(lines["table"].unique())
        row(name, len(lines), f"{lines['gap'].max():.2f}", f"{100 * relative:.1f}", tables)

    heading("Left out", *both["appendix"].unique())
    for name, settings in CHOSEN.items():
        other = compared(data / "nz-2006" / "expected", settings)
        matched = (other["gap"] <= CLOSE).groupby(other["appendix"]).mean()
        row(name, *(f"{share:.1%}" for share in matched))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
