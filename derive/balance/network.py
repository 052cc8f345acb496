"""The circuit, evaluated one exponential at a time.

Each gate is its power series plus blocks. A block that enters a product meets every earlier block
of the other factor, and the pair waits at the product of their scales until that scale is reached.
So only scales that occur are visited, and no product is formed twice or in vain.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import sympy

from derive.algebra.series.operators import is_zero, scaled
from derive.algebra.series.powers import Series
from derive.balance.circuit import Function, Gate, Product, Sum, Values, in_order, total
from derive.balance.scales import Scale, Scales

_NOTHING = Series({})


class Network:
    """`base` has the power series. `waiting` holds the scales at which some pair waits."""

    def __init__(self, scales: Scales, base: Values, outputs: Collection[Gate]) -> None:
        self.scales, self.base, self._gates = scales, base, in_order(outputs)
        self.waiting: set[Scale] = set()
        self._pairs: dict[Gate, _Pairs] = defaultdict(lambda: _Pairs(self))
        self._powers: dict[Gate, list[_Pairs]] = defaultdict(list)
        self._derived: dict[tuple[Gate, int], Series] = {}

    def release(self, scale: Scale, entering: Mapping[sympy.Symbol, Series]) -> dict[Gate, Series]:
        """Each gate's gain at this scale, from the blocks that enter and the pairs that wait."""
        gains: dict[Gate, Series] = {}
        for gate in self._gates:
            if isinstance(gate, Sum):
                parts = [scaled(gains[part], w) for w, part in gate.parts if part in gains]
            elif isinstance(gate, Product):
                left, right = gains.get(gate.left), gains.get(gate.right)
                parts = self._pairs[gate].release(scale, left, right)
                parts += [] if left is None else [left * self.base[gate.right]]
                parts += [] if right is None else [right * self.base[gate.left]]
            elif isinstance(gate, Function):
                parts = self._by_taylor(gate, scale, gains.get(gate.argument))
            else:
                parts = [entering.get(gate, _NOTHING)]
            if parts and not is_zero(gain := total(parts)):
                gains[gate] = gain
        self.waiting.discard(scale)
        return gains

    def _by_taylor(self, gate: Function, scale: Scale, change: Series | None) -> list[Series]:
        """The powers of the argument's change are products, each begun when the last one starts."""
        powers, parts = self._powers[gate], []
        power, k = change, 1
        while power is not None or k <= len(powers):
            if power is not None:
                if (gate, k) not in self._derived:
                    at = self.base[gate.argument]
                    self._derived[gate, k] = gate.derived(self.scales.numbers, at, k)
                parts.append(power * self._derived[gate, k])
            if gate.exponent is not None and not gate.exponent - k:
                break
            if k > len(powers):
                earlier = [*powers[-1].right] if powers else []
                powers.append(_Pairs(self, earlier[: len(earlier) - (change is not None)]))
            gained = powers[k - 1].release(scale, power, change)
            power, k = total(gained) if gained else None, k + 1
        return parts


class _Pairs:
    """The product of two sums of blocks."""

    def __init__(self, network: Network, right: list[tuple[Scale, Series]] | None = None) -> None:
        self._network, self.right = network, right or []
        self._left: list[tuple[Scale, Series]] = []
        self._waiting: dict[Scale, list[tuple[Series, Series]]] = defaultdict(list)

    def release(self, scale: Scale, left: Series | None, right: Series | None) -> list[Series]:
        for new, own, others in ((left, self._left, self.right), (right, self.right, self._left)):
            if new is not None:
                for other, series in others:
                    product = self._network.scales.product(scale, other)
                    self._waiting[product].append((new, series))
                    self._network.waiting.add(product)
                own.append((scale, new))
        return [a * b for a, b in self._waiting.pop(scale, ())]
