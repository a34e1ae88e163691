"""BullFrog: a particle-mesh cosmological N-body simulator.

Lengths are comoving Mpc/h, wavenumbers h/Mpc, velocities peculiar km/s.

    simulation = bullfrog.Simulation(box_size=500, box_particles=128, ic_seed=3).run()
    positions, power = simulation.positions(), simulation.power()
"""

from ._config import keys
from ._errors import BadInput, BullfrogError, BullfrogWarning, RunFailed, Stopped
from ._library import library as _library
from ._plugins import offer_plugins as _offer_plugins
from ._simulation import Simulation
from ._table import Table
from ._tools import measure, selftest, tune

_offer_plugins()

__version__: str = _library.bf_version().decode()
__all__ = [
    "BadInput",
    "BullfrogError",
    "BullfrogWarning",
    "RunFailed",
    "Simulation",
    "Stopped",
    "Table",
    "keys",
    "measure",
    "selftest",
    "tune",
]
