"""The numerics of an equilibrium model, which know no economics.

`Nests` builds a `Network` of CES nests, which turns the prices of its leaves and the quantities
of its roots into the prices of its roots and the demand for its leaves. A `System` holds the
`Variable`s and `Equation`s written around that network, in `Dual` arrays that carry their own
derivatives. A `Closure` says which variables are fixed, and `solve` finds the rest.
"""

from sam.model.numerics.dual import Dual, concatenate, exp, log, stack, where
from sam.model.numerics.labels import Axes
from sam.model.numerics.nests import EMPTY, Nests, Network
from sam.model.numerics.newton import Solution, solve
from sam.model.numerics.pricing import Flows, Priced, Recipe
from sam.model.numerics.system import Closure, Equation, System, Variable

__all__ = [
    "EMPTY",
    "Axes",
    "Closure",
    "Dual",
    "Equation",
    "Flows",
    "Nests",
    "Network",
    "Priced",
    "Recipe",
    "Solution",
    "System",
    "Variable",
    "concatenate",
    "exp",
    "log",
    "solve",
    "stack",
    "where",
]
