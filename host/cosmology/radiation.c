/* Photons are a black body at T. A species of neutrinos has (7/8) (4/11)^(4/3) of their density
 * while it is relativistic. Of the N_eff species, up to the standard 3.044 are three neutrinos of
 * equal mass, and any more are massless. At the standard T and N_eff,
 *
 *     Onu h^2 = m_nu / 93.14 eV,
 *
 * and otherwise it follows their number. They keep the Fermi-Dirac momenta with which they
 * decoupled, so with u = p / mc today and a mean over x^2 dx / (e^x + 1), x = pc / kT,
 *
 *     a^4 density = Onu < sqrt(u^2 + a^2) >        a^4 pressure = Onu < u^2 / 3 sqrt(u^2 + a^2) >.
 */
#include "cosmology/radiation.h"

#include "base/units.h"

#include <math.h>

static const double PHOTONS_H2 = 2.472975e-5; /* Omega_gamma h^2 at BF_T_CMB */
static const double STANDARD_N_EFF = 3.044;

/* The trapezoidal rule in ln x keeps 1e-8 at any mass. The momenta are scaled so that the
 * relativistic density comes out as omega_nu_early. */
static void sample_momenta(bf_radiation *radiation) {
    double number = 0.0, energy = 0.0;
    for (int i = 0; i < BF_NEUTRINO_MOMENTA; i++) {
        const double x = exp(3.6 - 0.34 * i);
        radiation->momenta[i] = x;
        radiation->shares[i] = x * x * x / (exp(x) + 1.0);
        number += radiation->shares[i];
        energy += radiation->shares[i] * x;
    }
    for (int i = 0; i < BF_NEUTRINO_MOMENTA; i++) {
        radiation->shares[i] /= number;
        radiation->momenta[i] *= radiation->omega_nu_early / radiation->omega_nu * number / energy;
    }
}

bf_radiation bf_radiation_from(double h, double t_cmb, double n_eff, double m_nu) {
    const double warmth = t_cmb / BF_T_CMB, photons = PHOTONS_H2 * pow(warmth, 4) / (h * h);
    const double per_species = 7.0 / 8.0 * pow(4.0 / 11.0, 4.0 / 3.0) * photons;
    const double species = fmin(n_eff, STANDARD_N_EFF);
    const double temperature = warmth * pow(species / STANDARD_N_EFF, 0.25);
    const double rest_mass = pow(temperature, 3) * m_nu / (BF_NEUTRINO_EV_PER_OMEGA_H2 * h * h);
    /* A mass that is lost in the rounding of their energy is none. */
    const double massive = rest_mass > 1e-17 * species * per_species ? species : 0.0;
    bf_radiation radiation = {.m_nu = m_nu,
                              .temperature = temperature,
                              .omega_photons = photons,
                              .omega_massless = (n_eff - massive) * per_species,
                              .omega_nu = massive > 0.0 ? rest_mass : 0.0,
                              .omega_nu_early = massive * per_species};
    if (massive > 0.0) {
        sample_momenta(&radiation);
    }
    radiation.omega_r = bf_radiation_at(&radiation, 1.0).density;
    return radiation;
}

bf_radiation bf_radiation_of(const bf_config *config) {
    if (!config->cosmology.radiation && config->cosmology.m_nu == 0.0) {
        return (bf_radiation){0};
    }
    return bf_radiation_from(config->cosmology.h, config->cosmology.t_cmb, config->cosmology.n_eff,
                             config->cosmology.m_nu);
}

bf_radiation_state bf_radiation_at(const bf_radiation *radiation, double a) {
    double kinetic = 0.0, flux = 0.0;
    for (int i = 0; i < BF_NEUTRINO_MOMENTA && radiation->omega_nu > 0.0; i++) {
        const double u2 = radiation->momenta[i] * radiation->momenta[i], energy = sqrt(u2 + a * a);
        kinetic += radiation->shares[i] * u2 / (energy + a);
        flux += radiation->shares[i] * u2 / energy;
    }
    const double massless = radiation->omega_photons + radiation->omega_massless;
    return (bf_radiation_state){.density = massless + radiation->omega_nu * kinetic,
                                .pressure = (massless + radiation->omega_nu * flux) / 3.0};
}
