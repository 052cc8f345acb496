"""`derive arrival`."""

from derive.cli.chance_command import chance_command

command = chance_command(
    "arrival",
    summary="The chance that a type has appeared by a given time.",
    example="derive arrival -n 3 --nu 1e-5 -t 1e3,1e4,inf --digits 30",
    times="One time or several; inf for ever.",
    counted="last",
)
