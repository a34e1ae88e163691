"""The compression filters of hdf5plugin, which on import gives them to h5py's HDF5 only."""

import importlib.util
import os
from pathlib import Path

from ._library import library


def find_hdf5plugin() -> Path | None:
    """The package's folder, if this Python has it. It is not imported."""
    try:
        spec = importlib.util.find_spec("hdf5plugin")
    except (ImportError, ValueError):
        return None
    return Path(spec.origin).absolute().parent if spec is not None and spec.origin else None


def offer_plugins() -> None:
    """Adds them to the folders that the library's HDF5 searches, unless the user has set those."""
    package = find_hdf5plugin()
    prepend = getattr(library, "H5PLprepend", None)
    if package is None or prepend is None or "HDF5_PLUGIN_PATH" in os.environ:
        return
    if (package / "plugins").is_dir():
        prepend(os.fsencode(package / "plugins"))
