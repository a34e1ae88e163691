/* The numbers in brackets are the paper's equations. */
#include "cosmology/eisenstein_hu.h"

#include "base/units.h"

#include <math.h>

#define THETA (BF_T_CMB / 2.7)
/* The sound horizon is 0/0 without baryons; this few change T by less than 1e-9. */
#define LEAST_BARYON_FRACTION 1e-12

static double drag_redshift(double matter, double baryons) { /* (4) */
    const double b1 = 0.313 * pow(matter, -0.419) * (1.0 + 0.607 * pow(matter, 0.674));
    const double b2 = 0.238 * pow(matter, 0.223);
    return 1291.0 * pow(matter, 0.251) / (1.0 + 0.659 * pow(matter, 0.828)) *
           (1.0 + b1 * pow(baryons, b2));
}

static double baryon_to_photon_momentum(double baryons, double z) { /* (5) */
    return 31.5 * baryons / pow(THETA, 4) * 1e3 / z;
}

static double growth_suppression(double y) { /* (15) */
    const double root = sqrt(1.0 + y);
    return y * (-6.0 * root + (2.0 + 3.0 * y) * log((root + 1.0) / (root - 1.0)));
}

static void fit_cold_matter(double matter, bf_eisenstein_hu *fit) { /* (11), (12) */
    const double fraction = fit->baryon_fraction;
    const double a1 = pow(46.9 * matter, 0.670) * (1.0 + pow(32.1 * matter, -0.532));
    const double a2 = pow(12.0 * matter, 0.424) * (1.0 + pow(45.0 * matter, -0.582));
    const double b1 = 0.944 / (1.0 + pow(458.0 * matter, -0.708));
    const double b2 = pow(0.395 * matter, -0.0266);
    fit->alpha_c = pow(a1, -fraction) * pow(a2, -pow(fraction, 3));
    fit->beta_c = 1.0 / (1.0 + b1 * (pow(1.0 - fraction, b2) - 1.0));
}

bf_eisenstein_hu bf_eisenstein_hu_fit(double omega_m, double omega_b, double h) {
    const double fraction = fmax(omega_b / omega_m, LEAST_BARYON_FRACTION);
    const double matter = omega_m * h * h, baryons = fraction * matter;
    bf_eisenstein_hu fit = {
        .h = h,
        .baryon_fraction = fraction,
        .z_equality = 2.50e4 * matter / pow(THETA, 4),  /* (2) */
        .k_equality = 7.46e-2 * matter / pow(THETA, 2), /* (3) */
        .k_silk = 1.6 * pow(baryons, 0.52) * pow(matter, 0.73) *
                  (1.0 + pow(10.4 * matter, -0.95)),                                   /* (7) */
        .beta_node = 8.41 * pow(matter, 0.435),                                        /* (23) */
        .beta_b = 0.5 + fraction + (3.0 - 2.0 * fraction) * hypot(17.2 * matter, 1.0), /* (24) */
    };
    const double z_drag = drag_redshift(matter, baryons);
    const double at_drag = baryon_to_photon_momentum(baryons, z_drag);
    const double at_equality = baryon_to_photon_momentum(baryons, fit.z_equality);
    fit.sound_horizon = /* (6) */
        2.0 / (3.0 * fit.k_equality) * sqrt(6.0 / at_equality) *
        log((sqrt(1.0 + at_drag) + sqrt(at_drag + at_equality)) / (1.0 + sqrt(at_equality)));
    fit.alpha_b = /* (14) */
        2.07 * fit.k_equality * fit.sound_horizon * pow(1.0 + at_drag, -0.75) *
        growth_suppression((1.0 + fit.z_equality) / (1.0 + z_drag));
    fit_cold_matter(matter, &fit);
    return fit;
}

static double pressureless(double q, double alpha, double beta) { /* (19), (20) */
    const double logarithm = log(M_E + 1.8 * beta * q);
    const double c = 14.2 / alpha + 386.0 / (1.0 + 69.9 * pow(q, 1.08));
    return logarithm / (logarithm + c * q * q);
}

double bf_eisenstein_hu_transfer(const bf_eisenstein_hu *fit, double k) {
    k *= fit->h;
    const double q = k / (13.41 * fit->k_equality), ks = k * fit->sound_horizon; /* (10) */
    const double blend = 1.0 / (1.0 + pow(ks / 5.4, 4));                         /* (18) */
    const double cold = blend * pressureless(q, 1.0, fit->beta_c) +              /* (17) */
                        (1.0 - blend) * pressureless(q, fit->alpha_c, fit->beta_c);
    const double phase = ks / cbrt(1.0 + pow(fit->beta_node / ks, 3)); /* (22) */
    const double envelope =                                            /* (21) */
        pressureless(q, 1.0, 1.0) / (1.0 + pow(ks / 5.2, 2)) +
        fit->alpha_b / (1.0 + pow(fit->beta_b / ks, 3)) * exp(-pow(k / fit->k_silk, 1.4));
    const double baryon = envelope * (phase > 0.0 ? sin(phase) / phase : 1.0);
    return fit->baryon_fraction * baryon + (1.0 - fit->baryon_fraction) * cold; /* (16) */
}
