"""One module for each command, with the click command under the name `command`."""
