"""Execute the notebooks, and fail at the first cell that does.

    python notebooks/run.py [--write] [NOTEBOOK ...]

The notebooks assert what their text claims, so this also tests the text. With --write the new
outputs are stored, without the times and versions that would change at every run.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config

from derive.runtime.files import write_whole

FOLDER = Path(__file__).parent
CELL_SECONDS = 600


def executed(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as scratch:
        # Sockets in a private folder, where there are such, so that no port is opened.
        private = {"transport": "ipc", "ip": f"{scratch}/kernel"} if os.name == "posix" else {}
        NotebookClient(
            notebook,
            config=Config({"KernelManager": private}),
            timeout=CELL_SECONDS,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": path.parent}},
        ).execute(env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})  # the matrices are tiny
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def warnings_in(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return "".join(output.text for output in outputs if output.get("name") == "stderr")


def main():
    parser = argparse.ArgumentParser(description="Execute the notebooks.")
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
    parser.add_argument("--write", action="store_true", help="store the new outputs")
    arguments = parser.parse_args()
    for path in arguments.notebooks:
        started = time.monotonic()
        try:
            notebook = executed(path)
        except CellExecutionError as error:
            sys.exit(f"{path.name} failed:\n{error}")
        if arguments.write:
            # A warning would store the path of the file that gave it.
            if warnings := warnings_in(notebook):
                sys.exit(f"{path.name} is not stored, since it warns:\n{warnings}")
            write_whole(path, nbformat.writes(notebook) + "\n")
        print(f"{path.name} ran in {time.monotonic() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
