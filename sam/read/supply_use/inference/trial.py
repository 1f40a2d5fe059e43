"""One way to read some tables, and how well it balances."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sam.read.supply_use.inference.balances import USE, Balance
from sam.read.supply_use.inference.blocks import Core, Joined
from sam.read.supply_use.inference.roles import Casting
from sam.read.supply_use.layout import GOODS, Layout, Role

_NEAR = 1e-3


@dataclass(frozen=True, eq=False)
class Trial:
    core: Core
    beside: Sequence[tuple[Joined, int]]
    """The tables that share the products, each with the side of the balance that it is on."""

    below: Sequence[Joined]
    """The tables that share the industries."""

    inputs: Balance
    products: Balance

    @cached_property
    def layout(self) -> Layout:
        return Casting(self.core, self.beside, self.below, self.inputs, self.products).layout()

    @cached_property
    def is_whole(self) -> bool:
        """Whether it has final uses, and for a symmetric table primary inputs too."""
        spent = any(term.sign == USE and term.total > 0 for term in self.products.counted)
        return spent and bool(self.inputs.counted or self.beside)

    @cached_property
    def is_proved(self) -> bool:
        """Whether both balances hold in nearly every line."""
        holds = self.inputs.holds and self.products.holds
        return holds and self.is_whole and self._output_gap < _NEAR

    @property
    def is_exact(self) -> bool:
        return self.is_proved and self.inputs.is_exact and self.products.is_exact

    @property
    def is_sure(self) -> bool:
        """Whether a lesser form of the tables is no longer worth trying."""
        return self.is_proved and bool(self.inputs.counted) and not self.guesses

    @property
    def is_settled(self) -> bool:
        """Whether it leaves nothing for another reading of the same use table to improve."""
        return self.is_exact and not self.guesses

    @property
    def misfit(self) -> float:
        return max(self.inputs.misfit, self.products.misfit, self._output_gap)

    @cached_property
    def guesses(self) -> int:
        return sum(bool(line.doubt) for *_, line in self.layout.each())

    @property
    def rank(self) -> tuple[float, ...]:
        """The lowest is best. One without value added is proved too easily, so it comes last."""
        return (
            not self.inputs.counted,
            not self.is_proved,
            not self.is_exact,
            self.is_proved and self.guesses > 0,
            0 if self.is_exact else round(self.misfit * (1 + self.guesses), 5),
            *self.shortcomings,
            self.guesses,
        )

    @cached_property
    def shortcomings(self) -> tuple[bool, ...]:
        """How it differs from the fullest form of the tables, the gravest first."""
        in_rows = {term.role for term in self.inputs.counted}
        is_at_basic_prices = Role.TAX in in_rows
        return (
            Role.VALUE_ADDED in in_rows and Role.COMPENSATION not in in_rows,
            not self.beside or (is_at_basic_prices and not self._has_make),
            Role.IMPORTS in in_rows,
            is_at_basic_prices,
        )

    @property
    def _has_make(self) -> bool:
        return any(joined.taken for joined, _ in self.beside)

    @cached_property
    def _output_gap(self) -> float:
        """Without a make matrix, the products' output must still add up to the industries'."""
        if self._has_make or not self.beside:
            return 0.0
        made = self.layout.total(GOODS, [Role.OUTPUT])
        if not made > 0:
            return 1.0
        return abs(1 - self.inputs.output.value.sum() / made) if self.inputs.counted else 0.0
