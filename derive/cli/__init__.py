"""The command line: arguments in, text out. Heavy imports wait until a command runs."""
