"""Start the command line in a process of its own."""

import gc
import io
import os
import sys


def start() -> None:
    # `python -m evokedb` puts the current folder first, where a features.py may be the user's.
    if sys.path and sys.path[0] == os.getcwd():  # noqa: PTH109
        sys.path.append(sys.path.pop(0))
    # Most of a short command is imports, which make many objects and no garbage.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from evokedb.cli import main

    try:
        main()
    finally:
        gc.freeze()  # or Python searches every module for garbage on its way out


if __name__ == "__main__":
    start()
