"""The `bullfrog` command: hands the process over to the compiled program."""

import os
import signal
import sys
from pathlib import Path

from ._plugins import find_hdf5plugin


def main() -> None:
    # Python ignores these two, and a program inherits what is ignored.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    package = find_hdf5plugin()
    if package is not None:  # the program seeks it along PYTHONPATH
        folders = os.environ.get("PYTHONPATH"), str(package.parent)
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    os.execv(Path(__file__).with_name("bullfrog"), ["bullfrog", *sys.argv[1:]])


if __name__ == "__main__":
    main()
