/* Photons and neutrinos, as fractions of today's critical density. */
#ifndef BF_COSMOLOGY_RADIATION_H
#define BF_COSMOLOGY_RADIATION_H

#include "config/config.h"

enum { BF_NEUTRINO_MOMENTA = 32 };

/* {0} is a universe without them. */
typedef struct {
    double m_nu;        /* in eV, the sum of three equal masses */
    double temperature; /* theirs, over its standard value */
    double omega_photons;
    double omega_massless; /* neutrinos */
    double omega_nu;       /* the massive neutrinos' rest mass */
    double omega_nu_early; /* a^4 times their density as a -> 0 */
    double omega_r;        /* today's Or: all of the above but that rest mass */
    /* The Fermi-Dirac distribution: today's p / mc, and the share of omega_nu that has it. */
    double momenta[BF_NEUTRINO_MOMENTA], shares[BF_NEUTRINO_MOMENTA];
} bf_radiation;

/* a^4 times the density without rest mass, Or(a), and a^4 times the pressure. */
typedef struct {
    double density, pressure;
} bf_radiation_state;

/* t_cmb in K, and m_nu, the sum of three equal masses, in eV. */
bf_radiation bf_radiation_from(double h, double t_cmb, double n_eff, double m_nu);
/* {0} unless cosmology.radiation or cosmology.m_nu asks for it. */
bf_radiation bf_radiation_of(const bf_config *config);
/* For a >= 0. */
bf_radiation_state bf_radiation_at(const bf_radiation *radiation, double a);

#endif
