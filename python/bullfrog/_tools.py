"""What needs no Simulation: a snapshot's spectra, the choice of steps, and the self-test."""

import ctypes
import operator

from ._config import Config, FilePath, encode, hubble_parameter, open_config
from ._errors import BadInput, RunFailed
from ._library import library
from ._listener import Listener
from ._table import Table, take_table
from ._units import in_unit


def measure(
    snapshot: FilePath,
    statistic: str = "power",
    *,
    cross: FilePath | None = None,
    **settings: object,
) -> Table:
    """The "power", "multipoles" or "bispectrum" of a Gadget binary or HDF5 snapshot, by the
    [power], [bispectrum] and [run] keys. With `cross`, also the cross spectrum with that one."""
    listener = Listener()
    names = encode(statistic), encode(snapshot), None if cross is None else encode(cross)
    with open_config(None, settings, own_h=False) as (config, _):
        callback = listener.make_callback()
        return take_table(listener.call, library.bf_snapshot_table, config, *names, callback, None)


def tune(
    config: Config = None,
    /,
    *,
    k_max: float,
    tolerance: float,
    particles: int | None = None,
    **settings: object,
) -> Table:
    """The fewest time.steps that keep P(k) within `tolerance`, a fraction, of the converged answer
    up to `k_max`, as `bullfrog tune` finds them in a small box of `particles` per side.

    The table has one row. `steps` is the answer; `bytes` and `seconds` are the full run's cost.
    `mesh_error` is the error of the mesh and the particle spacing, and `particles_needed` per side
    would bring it within the tolerance; either is nan where that has not been measured.
    """
    side = 0 if particles is None else operator.index(particles)
    if particles is not None and not 0 < side < 2**31:
        raise BadInput(f"particles must be a positive number per side, not {side}")
    listener = Listener()
    with open_config(config, settings) as (handle, _borrowed):
        callback = listener.make_callback()
        k_max = in_unit("k_max", k_max, "h/Mpc", hubble_parameter(handle))
        goal = float(k_max), float(in_unit("tolerance", tolerance, "", None)), side
        return take_table(listener.call, library.bf_tune, handle, *goal, callback, None)


def selftest(**settings: object) -> Table:
    """Compares the CUDA back end with the CPU's, a row for each stage.

    This is the first table of `bullfrog selftest`, which also checks forces at production size.
    It takes run_device, run_threads and run_simd. If a stage fails it raises RunFailed, whose
    `table` has the rows.
    """
    failure: RunFailed | None = None

    def compare(config: ctypes.c_void_p, table: ctypes.c_void_p) -> None:
        nonlocal failure
        try:
            library.bf_selftest(config, table)
        except RunFailed as error:
            if not table:
                raise
            failure = error

    with open_config(None, settings) as (config, _):
        library.bf_config_require_used(config, b"selftest")
        table = take_table(compare, config)
    if failure is not None:
        failure.table = table
        raise failure
    return table
