"""Scores third-party data and the Bayesian intervals on flows that are known.

python benchmarks/accuracy/evidence.py JAPAN_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from samples import coverage, error, invoice_errors, japan, simulated_trade

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print("Flows | Sample | Model | Sample alone | Both | Worst of 10")
    for name, (true, model) in {"simulated": simulated_trade(0), "Japan": japan(folder)}.items():
        for sample, options in {
            "2,000 firms a commodity": {},
            "200 firms": {"firms": 200},
            "200 firms, reliability 0.5": {"firms": 200, "reliability": 0.5},
            "2,000 firms, sales at home seen twice as often": {"local": 2},
        }.items():
            runs = np.array([invoice_errors(true, model, seed, **options) for seed in range(10)])
            figures = error(model, true), *runs.mean(axis=0), runs[:, 1].max()
            print(name, sample, *(f"{share:.1%}" for share in figures), sep=" | ")

    print("Table | Concentration | Observed | 50% | 90% | 95%")
    for shape in ((9, 9), (4, 5, 5)):
        for concentration, observed in ((50, 0), (50, 0.3), (500, 0.3)):
            rates = coverage(shape, concentration, observed, trials=200, levels=(0.5, 0.9, 0.95))
            print(shape, concentration, observed, *(f"{rate:.1%}" for rate in rates), sep=" | ")
