"""Whether `derive check` notices a single error in the steps of a manuscript that it passes.

    python benchmarks/bench_planted.py [paper.tex ...]     by default, a generated one

With no claims file, it finds the steps that hold. It then alters one sign, number or letter in one
of them, 100 times with a fixed seed, and checks that equation again.
"""

import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harness import report
from manuscripts import generated

from derive.claims.audit import UNCLAIMED_SECONDS, Audit
from derive.claims.checks.tasks import Task
from derive.claims.runner import Ending, judge_within
from derive.claims.steps.paper import definition_in
from derive.claims.tally import Job
from derive.reading.manuscript.definitions import defined_name, names_in
from derive.reading.manuscript.items import Item, Row, walk, written

ERRORS = 100
SEED = 1

_NO_FACTORS = {"d", "e", "i", "O", "o"}
_REMAINDERS = {"O", "o", r"\mathcal{O}"}  # whose sign makes no difference


def mistyped(row: Row, letters: list[Item]) -> Iterator[Row]:
    """Subscripts are left alone, since they are mostly parts of names."""
    for k, item in enumerate(row):
        items = []
        is_of_a_remainder = any(x.text in _REMAINDERS for x in row[k + 1 : k + 2])
        if item.text in ("+", "-") and len(row) > 1 and not is_of_a_remainder:
            items.append(replace(item, text="+-"[item.text == "+"]))
        elif item.text.isdigit():
            items.append(replace(item, text=str(int(item.text) + 1)))
        elif item in letters and len(letters) > 1:
            items.append(letters[(letters.index(item) + 1) % len(letters)])
        items += [replace(item, sup=sup) for sup in mistyped(item.sup, letters)]
        for j, part in enumerate(item.parts):
            before, after = item.parts[:j], item.parts[j + 1 :]
            items += [replace(item, parts=(*before, p, *after)) for p in mistyped(part, letters)]
        yield from ((*row[:k], other, *row[k + 1 :]) for other in items)


def with_an_error(task: Task, ending: Ending, generator: random.Random) -> tuple[Task, str] | None:
    link = generator.choice([link for link in ending.links if link.compared])
    statement = task.statements[link.formula - 1]
    (own,) = (premise for premise in task.own if premise.statement is statement)
    usage = own.habits.usage
    places = [k - 1 for k in link.sides if not defined_name(statement.sides[k - 1], usage)]
    place = generator.choice(places or [link.sides[1] - 1])
    side = statement.sides[place]
    named = (item for item in walk(side) if defined_name((item,), usage) in own.names)
    letters = [
        i for i in dict.fromkeys(named) if i.text not in _NO_FACTORS and not usage.roles(i)[0]
    ]
    if not (rows := list(mistyped(side, letters))):
        return None
    sides = (*statement.sides[:place], generator.choice(rows), *statement.sides[place + 1 :])
    wrong = replace(statement, sides=sides)
    names = frozenset(names_in(wrong.row, usage))
    altered = replace(own, statement=wrong, names=names, definition=definition_in(wrong, usage))
    task = replace(
        task,
        statements=tuple(wrong if s is statement else s for s in task.statements),
        own=tuple(altered if premise is own else premise for premise in task.own),
    )
    return task, f"{own.source.file}:{own.source.line}: {written(side)} => {written(sides[place])}"


def plant(passed: list[tuple[Job, Ending]]) -> None:
    generator, fates = random.Random(SEED), Counter[str]()
    while fates.total() < ERRORS:
        job, ending = generator.choice(passed)
        if (planted := with_an_error(job.task, ending, generator)) is None:
            continue
        again = judge_within(planted[0], UNCLAIMED_SECONDS)
        is_new = again.aside != ending.aside  # a suspicion of the original does not count
        found = again.aside if again.aside and again.finding.holds and is_new else again.finding
        fate = f"{found.suspicion} suspect" if found.suspicion else found.verdict
        fate += " in part" * (found.holds and again.is_partial)
        fates[fate] += 1
        if not (found.suspicion or found.verdict == "refuted"):
            print(f"  {fate}: {planted[1]}", flush=True)
    noticed = sum(count for fate, count in fates.items() if fate.endswith(("suspect", "refuted")))
    detail = ", ".join(f"{count} {fate}" for fate, count in fates.most_common())
    report(f"check: planted errors noticed, of {ERRORS}", noticed, at_least=90, detail=detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (ours := Path(scratch, "generated.tex")).write_text(generated(40))
        jobs = [job for path in sys.argv[1:] or [ours] for job in Audit(path, None).jobs]
    endings = ((job, judge_within(job.task, UNCLAIMED_SECONDS)) for job in jobs)
    plant([(job, ending) for job, ending in endings if ending.finding.holds])
