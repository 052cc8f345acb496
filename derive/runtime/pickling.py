"""Pickling for results that hold FLINT's polynomials and balls, which have none of their own."""

import io
import pickle
from collections.abc import Callable
from functools import cached_property

import flint

Recipe = tuple[Callable[..., object], tuple[object, ...]]
RecipeWithState = tuple[Callable[..., object], tuple[object, ...], object]

_CONTEXTS = (flint.fmpq_mpoly_ctx, flint.fmpz_mpoly_ctx)


class Pickled:
    """A base for classes whose instances, with all that they hold, are pickled in this way."""

    def __reduce__(self) -> Recipe:
        _FlintPickler(buffer := io.BytesIO()).dump(self)
        return pickle.loads, (buffer.getvalue(),)


class _FlintPickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Recipe | RecipeWithState:
        if isinstance(value, Pickled):
            kind = type(value)
            caches = {k for k in vars(value) if isinstance(getattr(kind, k, None), cached_property)}
            state = {name: part for name, part in vars(value).items() if name not in caches}
            return object.__new__, (kind,), state
        if isinstance(value, _CONTEXTS):
            return _context, (type(value), value.names(), value.ordering().value)
        if isinstance(value, flint.fmpq_mpoly | flint.fmpz_mpoly):
            return _polynomial, (value.context(), value.to_dict())
        if isinstance(value, flint.fmpq_poly | flint.fmpz_poly):
            return type(value), (value.coeffs(),)
        if isinstance(value, flint.acb):
            return flint.acb, (value.real, value.imag)
        if isinstance(value, flint.arb):
            parts = (
                (value.mid().man_exp(), value.rad().man_exp()) if value.is_finite() else ("nan",)
            )
            return flint.arb, parts
        return NotImplemented


def _context(kind: type[flint.fmpq_mpoly_ctx], names: tuple[str, ...], order: str) -> object:
    return kind.get(names, order)


def _polynomial(context: flint.fmpq_mpoly_ctx, terms: dict[tuple[int, ...], object]) -> object:
    return context.from_dict(terms)
