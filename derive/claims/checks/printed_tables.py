"""A printed table of values. The left side's first index runs down, and its second across."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

from derive.claims.checks.findings import Finding, in_case, worst
from derive.claims.file.domains import NeedsValue, Space
from derive.reading.manuscript.items import Row, Unknown, walk
from derive.reading.manuscript.patterns import plain_name

Case = Mapping[str, int]


def check_table(
    left: Row,
    cells: list[list[Row]],
    space_for: Callable[[Case], Space],
    decide: Callable[[Row, Space], Finding],
    sampled: bool,
) -> Finding:
    axes = _axes(left, space_for)
    entries = [cell for line in cells for cell in line]
    sizes = [len(cells), len(cells[0])] if len(axes) == 2 else [len(entries)]
    if [len(values) for values in axes.values()] != sizes:
        shape = f"{len(cells)} by {len(cells[0])}"
        raise Unknown(f"a {shape} table needs ranges of that size for the indices of its left side")

    def checked(cell: Row, values: tuple[int, ...]) -> Finding:
        found = decide(cell, space_for(case := dict(zip(axes, values, strict=True))))
        return found if found.holds else replace(found, detail=in_case(case) + found.detail)

    found = worst(map(checked, entries, product(*axes.values())))
    return replace(found, detail=all_right(len(entries), sampled)) if found.holds else found


def all_right(count: int, sampled: bool) -> str:
    way = "within their sampling error" if sampled else "to their last digit"
    return f"all {count} entries are right {way}"


def _axes(left: Row, space_for: Callable[[Case], Space]) -> dict[str, list[int]]:
    axes: dict[str, list[int]] = {}
    while len(axes) < 2:
        try:
            space_for({name: values[0] for name, values in axes.items()}).reading.value(left)
            break
        except NeedsValue as need:
            axes[need.name] = list(need.values)
    order = [plain_name(item.bare) for item in walk(left)]
    return dict(sorted(axes.items(), key=lambda axis: [*order, axis[0]].index(axis[0])))
