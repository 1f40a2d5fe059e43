"""Scores what a user reads against the answers: scoreboard.py DATA [PART ...]

The tables are those of benchmarks/accuracy/README.md.
The parts are commuting, tourism, trade, builds, scotland, spreads, intervals, synthetic and people.
"""

import sys
from pathlib import Path

import score_builds
import score_commuting
import score_intervals
import score_spreads
import score_synthetic
import score_trade
from trade_methods import heading, row

PARTS = {
    "commuting": score_commuting.rows,
    "tourism": score_builds.destinations,
    "trade": score_trade.rows,
    "builds": score_builds.economies,
    "scotland": score_builds.scotland,
    "spreads": score_spreads.rows,
    "intervals": score_intervals.rows,
    "synthetic": score_synthetic.rows,
    "people": score_commuting.residents,
}


def main(data: Path, parts: list[str]) -> None:
    """Each part yields a heading and its rows. An empty row ends a table."""
    for part in parts or PARTS:
        show = heading
        for cells in PARTS[part](data):
            if cells:
                show(*cells)
            show = row if cells else heading


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
