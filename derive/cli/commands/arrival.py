"""`derive arrival`."""

from derive.cli.chance_command import chance_command

command = chance_command(
    "arrival",
    summary="The chance that a type has appeared by a given time.",
    example="derive arrival --model rescue.txt --of B -t 10,inf",
    counted="last",
)
