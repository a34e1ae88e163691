"""Expansion, distances and linear growth from their defining equations, in SciPy."""

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import quad, solve_ivp

# In cgs, from the IAU's resolutions of 2015 and CODATA 2018.
MPC, SOLAR_MASS, GRAVITY = 3.0856775815e24, 1.98841e33, 6.6743e-8
CRITICAL_DENSITY = 3 * (1e7 / MPC) ** 2 / (8 * np.pi * GRAVITY)  # in h^2 g/cm^3


@dataclass(frozen=True)
class Universe:
    omega_m: float
    omega_k: float
    h: float
    w0: float
    wa: float

    @property
    def settings(self):
        return tuple(f"cosmology.{key}={value}" for key, value in asdict(self).items())

    @property
    def omega_lambda(self):
        return 1 - self.omega_m - self.omega_k

    def hubble(self, a):
        """In km/s per Mpc/h."""
        dark_energy = a ** (-3 * (1 + self.w0 + self.wa)) * np.exp(3 * self.wa * (a - 1))
        squared = self.omega_m / a**3 + self.omega_k / a**2 + self.omega_lambda * dark_energy
        return 100 * np.sqrt(squared)

    def distance(self, redshift):
        """Comoving, along the line of sight, in Mpc/h."""
        return 299792.458 * quad(lambda z: 1 / self.hubble(1 / (1 + z)), 0, redshift)[0]

    def particle_mass(self, spacing):
        """In Msun/h, for a spacing in Mpc/h."""
        return self.omega_m * CRITICAL_DENSITY * (spacing * MPC) ** 3 / SOLAR_MASS

    @cached_property
    def _growing_mode(self):
        """D and a^2 dD/dt against ln a, from d(a^2 dD/dt)/dt = 3 Omega_m H0^2 D / (2 a)."""

        def slopes(log_a, state):
            a = np.exp(log_a)
            return np.array([state[1] / a**2, 1.5e4 * self.omega_m * state[0] / a]) / self.hubble(a)

        a = 1e-8
        start = a, a**3 * self.hubble(a)
        options = {"method": "DOP853", "dense_output": True, "rtol": 1e-12, "atol": 0}
        return solve_ivp(slopes, (np.log(a), 0), start, **options).sol

    def growth(self, a):
        """D, which is a at early times."""
        return self._growing_mode(np.log(a))[0]

    def velocity_factor(self, a):
        """The peculiar velocity in km/s for dx/dD = 1 Mpc/h."""
        return self._growing_mode(np.log(a))[1] / a

    def growth_rate(self, a):
        return self.velocity_factor(a) / (a * self.hubble(a) * self.growth(a))


# No parameter has its default, so a term that is lost or has the wrong sign shows.
CURVED = Universe(omega_m=0.35, omega_k=0.08, h=0.72, w0=-0.85, wa=-0.3)
