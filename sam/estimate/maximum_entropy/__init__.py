"""Maximum-entropy regionalisation of a symmetric table (Robson, 2012, sections 2.4.3 and 3.4)."""

from sam.estimate.maximum_entropy.data import Benchmark, Economy
from sam.estimate.maximum_entropy.kernel import regionalise
from sam.estimate.maximum_entropy.stored import benchmark_of, tables_of

__all__ = ["Benchmark", "Economy", "benchmark_of", "regionalise", "tables_of"]
