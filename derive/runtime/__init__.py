"""What any request needs of the machine: files, precision, time limits, workers and progress."""
