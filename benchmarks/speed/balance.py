"""Times balancing beside its peers, and at 15 million cells: `balance.py`."""

import contextlib
import io
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import clarabel
import numpy as np
import osqp
from ipfn import ipfn
from measure import fastest, watching_memory
from scipy import sparse

import sam
from accounts.index import AccountIndex
from sam.balance.cells import Cells
from sam.balance.reliability import Freedom
from sam.solver.methods import solve
from sam.solver.normal import Normal
from sam.solver.parts import Parts


def economy(regions: int, goods: int) -> sam.SAM:
    """Dense use tables and gravity trade that balance, with 5% of noise then put on every cell."""
    rng = np.random.default_rng(0)
    size, place = rng.lognormal(0, 1, regions), rng.random((regions, 2)) * 400
    near = np.exp(-0.01 * np.linalg.norm(place[:, None] - place, axis=2))
    technology = rng.lognormal(0, 1.5, (goods, goods))
    technology *= 0.5 / technology.sum(axis=0)
    shares = near * (size * rng.lognormal(0, 1, (goods, regions)))[:, :, None]
    shares /= shares.sum(axis=1, keepdims=True)
    output = final = np.outer(size, rng.lognormal(0, 1, goods))
    for _ in range(50):
        demand = output @ technology.T + final
        output = np.einsum("gij,jg->ig", shares, demand)

    activity, product, market = np.arange(3 * output.size, dtype=np.int32).reshape(
        3, regions, goods
    )
    homes = 3 * output.size + np.arange(regions, dtype=np.int32)
    blocks = [
        (market[:, :, None], activity[:, None], technology * output[:, None]),
        (product.T[:, :, None], market.T[:, None], shares * demand.T[:, None]),
        (activity, product, output),
        (homes[:, None], activity, output / 2),
        (market, homes[:, None], final),
        (homes[-1] + 1, homes, output.sum(axis=1) / 2 - final.sum(axis=1)),
    ]
    flat = ([part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks)
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    values *= rng.normal(1, 0.05, len(values))
    accounts = AccountIndex.plain([f"a{number}" for number in range(homes[-1] + 2)])
    return sam.SAM.from_cells(accounts, rows, columns, values)


def beside_ipfn(shape: tuple[int, ...], kept: list[tuple[int, ...]]) -> None:
    rng = np.random.default_rng(0)
    prior = rng.lognormal(0, 2, shape)
    truth = prior * rng.lognormal(0, 0.5, shape)

    def sums(values: np.ndarray) -> list[np.ndarray]:
        return [np.einsum(values, range(len(shape)), axes) for axes in kept]

    totals = [sam.Totals(own, by=axes) for own, axes in zip(sums(truth), kept, strict=True)]

    def theirs() -> np.ndarray:
        options = {"convergence_rate": 1e-10, "rate_tolerance": 0, "max_iteration": 10_000}
        with contextlib.redirect_stdout(io.StringIO()):
            return ipfn.ipfn(
                prior.copy(), sums(truth), list(map(list, kept)), **options
            ).iteration()

    runs = {"RAS": lambda: sam.balance_array(prior, totals, method="ras").values, "ipfn": theirs}
    for name, run in runs.items():
        seconds, found = fastest(run)
        gap = max(np.abs(a / b - 1).max() for a, b in zip(sums(found), sums(truth), strict=True))
        print(
            f"| {' by '.join(map(str, shape))} | {name} | {seconds:.3f} s | {gap:.0e} |", flush=True
        )


def beside_quadratic_solvers() -> None:
    """The peers get the problem in standard deviations, with its rows scaled, which suits them."""
    problem = Freedom(Cells.of_sam(economy(36, 30))).problem("deviation")
    prior, deviation, matrix = problem.prior, problem.deviation, problem.incidence().T
    gross = abs(matrix) @ np.abs(prior)
    scaled = sparse.csc_matrix(matrix * deviation / gross[:, None])
    gaps, cells = -(matrix @ prior) / gross, len(prior)
    identity, signs = sparse.identity(cells, format="csc"), sparse.diags(np.sign(prior))
    both = sparse.vstack([scaled, -signs], format="csc")
    room = np.append(gaps, np.abs(prior) / deviation)

    def with_clarabel() -> np.ndarray:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        cones = [clarabel.ZeroConeT(len(gaps)), clarabel.NonnegativeConeT(cells)]
        found = clarabel.DefaultSolver(
            identity, np.zeros(cells), both, room, cones, settings
        ).solve()
        return prior + deviation * found.x

    def with_osqp() -> np.ndarray:
        solver, least = osqp.OSQP(), np.append(gaps, np.full(cells, -np.inf))
        options = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 20_000, "verbose": False}
        solver.setup(identity, np.zeros(cells), both, least, room, **options)
        return prior + deviation * solver.solve(raise_error=False).x

    runs = {
        "Stone-Byron": lambda: solve(problem).values,
        "Clarabel": with_clarabel,
        "OSQP": with_osqp,
    }
    for name, run in runs.items():
        seconds, found = fastest(run)
        gap = np.abs(matrix @ found / gross).max()
        print(f"| {cells:,} cells | {name} | {seconds:.3f} s | {gap:.0e} |", flush=True)


def summing(size: int) -> float:
    """The least time in which both cores read so many bytes."""
    halves = np.ones((2, size // 16))
    with ThreadPoolExecutor(2) as pool:
        return fastest(lambda: list(pool.map(np.sum, halves)), 20)[0]


def at_full_size() -> None:
    matrix = economy(282, 130)
    with watching_memory() as peak:
        start = time.perf_counter()
        record = sam.balance(matrix).record
        seconds = time.perf_counter() - start
    print(f"{len(matrix.values):,} cells and {len(matrix.accounts):,} accounts: {seconds:.1f} s,")
    print(f"{peak() / 1e9:.2f} GB, {record.iterations} iterations, residual {record.residual:.0e}")

    problem = Freedom(Cells.of_sam(matrix)).problem("deviation")
    count = len(problem.target)
    normal = Normal(Parts(problem), np.zeros(count))
    seconds, _ = fastest(lambda: normal.multiply(np.ones(count)), 20)
    print(f"An iteration takes {seconds * 1e3:.1f} ms.")
    for size, what in ((2 * 12, "each cell twice, with its index"), (8, "each value once")):
        total = len(problem.prior) * size
        print(f"Summing {total / 1e6:.0f} MB, {what}, takes {summing(total) * 1e3:.1f} ms.")


if __name__ == "__main__":
    beside_ipfn((1000, 1000), [(0,), (1,)])
    beside_ipfn((50, 50, 40), [(0, 1), (0, 2), (1, 2)])
    beside_quadratic_solvers()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        fresh.submit(at_full_size).result()
