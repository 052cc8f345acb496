r"""Numbers that take several items: `1{,}000`, `0{,}5`, `2\tfrac12` and `1e-5`."""

import re
from dataclasses import replace

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.items import Item, Row, bracketed, written
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.vocabulary import DIGIT_COMMA

_SCIENTIFIC = re.compile(r"(-?[0-9.]+)[eE]([-+]?)([0-9]{1,3})")
_COMMA = (Item(DIGIT_COMMA),)
_MEASURED = re.compile(r"-?(\d{1,3}\.(\d+))\\pm(\d+\.(\d+))\*10\^.+")


def with_numerals(reading: Context, row: Row) -> Row:
    """The row with each such number in its plain form."""
    if not any(item.text[-1:].isdigit() or item.text == DIGIT_COMMA for item in row):
        return row
    if len(row) <= 5 and (match := _SCIENTIFIC.fullmatch(written(row, tight=True))):
        usual = not match[2] or "." in match[1] or match[1] == "1"  # 2e-1 is often what it says
        readings = (f"{match[0]} as a power of ten", "")[:: 1 if usual else -1]
        if usual != bool(reading.choose(id(row[0]), *readings)):
            return row_of(rf"{match[1]} \cdot 10^{{{match[2].strip('+')}{match[3]}}}")
    if _may_share_a_power(row) and reading.choose(id(row[-1]), "", "the power of ten as common"):
        return (bracketed(row[:-2]), *row[-2:])
    found: list[Item] = []
    while row:
        end = 1
        while row[end : end + 1] == _COMMA:
            end += 2
        if end > 1:
            found.append(_with_commas(reading, row[:end:2]))
        elif _may_be_mixed(row) and reading.choose(
            id(row[0]), "", f"{written(row[:2])} as a mixed number"
        ):
            found.append(bracketed((row[0], Item("+"), row[1])))
            end = 2
        else:
            found.append(row[0])
        row = row[end:]
    return tuple(found)


def _with_commas(reading: Context, groups: Row) -> Item:
    text = ",".join(group.text for group in groups)
    thousands = bool(re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", text))
    decimal = bool(re.fullmatch("[0-9]+,[0-9]+", text))
    if thousands and decimal:
        thousands = not reading.choose(DIGIT_COMMA, "", "a decimal comma")
    return replace(groups[-1], text=text.replace(",", "" if thousands else "."))


def _may_share_a_power(row: Row) -> bool:
    r"""Whether it is like 3.2 \pm 0.1 \cdot 10^5: a mantissa, and a margin with the same places."""
    match = len(row) <= 6 and _MEASURED.fullmatch(written(row, tight=True))
    return bool(match and len(match[2]) == len(match[4]) and float(match[3]) < float(match[1]))


def _may_be_mixed(row: Row) -> bool:
    pair = len(row) > 1 and row[0].text.isdigit() and row[1].text == r"\frac"
    return pair and bool(re.fullmatch(r"\d+\\frac\{\d+\}\{\d+\}", written(row[:2], tight=True)))
