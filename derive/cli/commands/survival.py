"""`derive survival`."""

from derive.cli.chance_command import chance_command

command = chance_command(
    "survival",
    summary="The chance that any cell is alive, to any number of digits.",
    example="derive survival -n 3 -t 1,100,1e12 --digits 40",
    times="One time or several, as in 1,1e12,inf or 0:50:101.",
    counted="total",
)
