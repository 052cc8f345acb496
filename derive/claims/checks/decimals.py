"""Printed numbers: to their last digit, or within the sampling error of a simulation."""

import re
from dataclasses import replace
from typing import NamedTuple

import flint
import sympy

from derive.algebra.prover import NotEvaluable, enclose
from derive.algebra.rounding import decimal, fixed
from derive.claims.checks.exact import by_definition, carried_out
from derive.claims.checks.findings import Finding
from derive.claims.checks.point_values import DIGITS, ball, shown
from derive.claims.checks.proved_values import borne_out
from derive.reading.manuscript.items import Item, Row, plain_row, split, written
from derive.runtime.precision import working_precision

STANDARD_ERRORS = 4.5  # a right entry lies further out once in 150,000 times

_NUMBER = re.compile(
    r"(?P<sign>-?)(?P<whole>\d*)(?:\.(?P<part>\d+))?(?P<dots>\\dots)?"
    r"(?:\((?P<unsure>\d{1,2})\))?"
    r"(?:\\cdot10\^\{?(?P<power>-?\d{1,4})\}?)?(?P<percent>\\%)?"
)


class PrintedNumber(NamedTuple):
    value: sympy.Rational
    unit: sympy.Rational  # of the last digit
    digits: int
    goes_on: bool  # whether dots follow, so that it may be cut off and not rounded
    has_point: bool
    margin: sympy.Rational  # of 0.25 ± 0.01 or 0.25(1)


def printed_number(row: Row) -> PrintedNumber | None:
    r"""
    >>> from derive.reading.manuscript.rows import row_of
    >>> printed_number(row_of(r"4.85 \times 10^8"))[:2]
    (485000000, 1000000)
    """
    if len(row) > 1 and row[0].text == "(" and row[0] == Item("(", row[0].parts):
        return _with_margin(*(part + row[1:] for part in split(row[0].parts[0], r"\pm")))
    if Item(r"\pm") in row:
        return _with_margin(*split(row, r"\pm"))
    match = _NUMBER.fullmatch(written(row).replace(" ", ""))
    if not match or not 0 < len(digits := match["whole"] + (match["part"] or "")) < 2000:
        return None
    if match["unsure"] and not match["part"]:
        return None
    scale = sympy.Integer(10) ** (int(match["power"] or 0) - 2 * bool(match["percent"]))
    unit = scale / 10 ** len(match["part"] or "")
    margin = unit * int(match["unsure"] or 0)
    value = int(match["sign"] + digits) * unit
    if not match["part"] and value:  # the zeros of 8000 are no promise
        unit *= 10 ** (len(digits) - len(digits.rstrip("0")))
    return PrintedNumber(
        value, unit, len(digits), bool(match["dots"]), bool(match["part"] or margin), margin
    )


def _with_margin(*parts: Row) -> PrintedNumber | None:
    """A number and its margin, unless both are plain integers, as in the roots 3 ± 2."""
    if len(parts) != 2 or all(written(part).lstrip("-").isdigit() for part in parts):
        return None
    unit = plain_row("1", "*") if len(parts[1]) == 1 and parts[1][0].sup else ()  # before 10^{-6}
    number, margin = printed_number(parts[0]), printed_number(unit + parts[1])
    if not number or not margin:
        return None
    return number._replace(has_point=True, margin=abs(margin.value))


def check_decimal(value: sympy.Expr, printed: PrintedNumber, runs: float | None = None) -> Finding:
    if value == printed.value:
        return Finding("proved", "the number is exact", basis="identity")
    return replace(_from_digits(value, printed, runs), basis="numbers")


def _from_digits(value: sympy.Expr, printed: PrintedNumber, runs: float | None) -> Finding:
    digits = max(DIGITS, printed.digits + 10)
    with working_precision(bits := 4 * digits + 100):
        try:
            true = ball(by_definition(value), {}, bits, digits)
            if true.rel_accuracy_bits() < 4 * printed.digits + 8:  # a slow series, say
                closed = ball(carried_out(by_definition(value)), {}, bits, digits)
                true = closed if closed.overlaps(true) else true
        except NotEvaluable as error:
            return Finding("undecided", str(error))
        found = _compared(true, printed, runs)

    def refutes(proved: flint.acb) -> bool:
        return _compared(proved, printed, runs).verdict == "refuted"

    return borne_out(found, [by_definition(value)], {}, refutes, digits)


def _compared(true: flint.acb, printed: PrintedNumber, runs: float | None) -> Finding:
    if not true.is_finite():
        return Finding("undecided", "no finite value was found")
    unit, number = (enclose(v, bits=flint.ctx.prec).real for v in (printed.unit, printed.value))
    if not true.real.rad() < unit / 10 and abs(true.real - number).overlaps(unit * flint.arb(0, 1)):
        return Finding("undecided", "its value was not found to so many digits")
    # Outwards from 0 is positive, since that is the way in which a cut-off number falls short.
    excess = (true.real - number) * (-1 if printed.value < 0 else 1) / unit
    detail = f"the value is {shown(true, printed.digits + 3)}"
    correction = _corrected(true.real, len(str(abs(printed.value / printed.unit))))
    if not true.imag.contains(0):
        return Finding("refuted", detail)
    if printed.margin:
        return _within_margin(abs(excess) * unit - unit / 2, printed.margin, detail)
    if runs is not None:
        return _sampled(true.real, abs(excess) * unit - unit / 2, runs, detail)
    if abs(excess) < 0.500001 or (printed.goes_on and excess > 0 and excess < 1):
        return Finding("agrees", f"it is right to its last digit: {detail}")
    if not (excess < -0.5 or excess >= 1):
        cut = ", so the number is cut off and not rounded" if excess > 0.5 else ""
        return Finding("undecided", detail + cut, correction)
    return Finding(
        "refuted",
        detail,
        correction,
        bool(abs(excess) * unit < abs(true.real) / 10) and printed.digits > 2,
    )


def _corrected(true: flint.arb, digits: int) -> str | None:
    """The number in LaTeX, if all of its ball rounds alike."""
    if (written := decimal(true.lower(), digits)) != decimal(true.upper(), digits):
        return None
    mantissa, _, power = written.partition("e")
    return rf"{mantissa} \times 10^{{{power}}}" if power else written


def _within_margin(miss: flint.arb, margin: sympy.Rational, detail: str) -> Finding:
    """A printed margin may be a single standard error."""
    margins = max(0.0, float(miss / enclose(margin).real))
    detail = f"{detail}, which is {fixed(margins, 1)} times the printed margin away"
    return Finding("agrees" if margins <= STANDARD_ERRORS else "refuted", detail)


def _sampled(chance: flint.arb, miss: flint.arb, runs: float, detail: str) -> Finding:
    if not (chance > 0 and chance < 1):
        return Finding("undecided", f"runs needs a probability, but {detail}")
    errors = max(0.0, float(miss / (chance * (1 - chance) / runs).sqrt()))
    verdict = "agrees" if errors <= STANDARD_ERRORS else "refuted"
    return Finding(verdict, f"{detail}, which is {fixed(errors, 1)} standard errors away")  # type: ignore[arg-type]
