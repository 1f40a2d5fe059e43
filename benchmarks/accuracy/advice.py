"""Takes the UK's commuting and pay by residence away, and holds the advice against what follows.

python benchmarks/accuracy/advice.py ../shared/data
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w

import sam

DRAWS = 50
SOURCES = ("commuting", "compensation_received")


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = sam.init(Path(scratch, "uk"), example="uk-2019", data=data / "uk-2019")
        text = (folder / "project.toml").read_text("utf-8")
        true = sam.build(folder).households["D.1"]

        def build(*given: str) -> sam.Result:
            settings = tomllib.loads(text)
            for role in set(SOURCES) - set(given):
                del settings["sources"][role]
            (folder / "project.toml").write_text(tomli_w.dumps(settings), "utf-8")
            return sam.build(folder, draws=DRAWS)

        print(
            "| Given | Margin of net commuting | As foretold | Pay by residence covered | Failed |"
        )
        print("|---|---|---|---|---|")
        foretold = {}
        for given in ((), *((role,) for role in SOURCES)):
            result = build(*given)
            advice = result.advice("net_commuting")
            foretold = foretold or dict(advice.sources[["source", "margin"]].to_numpy())
            pay = result.intervals.query("figure == 'D.1'").set_index("region")
            held = true.between(pay["low"] * (1 - 1e-6), pay["high"] * (1 + 1e-6))
            said = (
                f"{foretold.get(given[0], np.nan):.0%}"
                if given
                else f"first: {next(iter(foretold))}"
            )
            print(
                f"| {', '.join(given) or 'neither'} | {advice.margins.iloc[0]:.0%} | {said} | "
                f"{true[held].sum() / true.sum():.0%} by value, {held.mean():.0%} by count | "
                f"{DRAWS - result.draws.sampling.count} |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
