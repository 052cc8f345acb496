"""`derive survival`."""

from derive.cli.chance_command import chance_command

command = chance_command(
    "survival",
    summary="The chance that any cell is alive at a given time.",
    example="derive survival --model model.txt --set b=1,d=0.9 -t 10,inf",
    counted="total",
)
