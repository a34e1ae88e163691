/* A box lacks the modes below its fundamental and above its Nyquist wavenumber, so its variance in
 * a top hat is set against a spectrum's over the same modes:
 *
 *     (sigma8 / the spectrum's sigma8)^2 = sum W^2 |delta_k|^2 / sum W^2 P(k) / L^3.
 *
 * The top hat's radius is 8 Mpc/h, but less in a small box, where that would leave few modes. */
#include "ic/amplitude.h"

#include "cosmology/sigma8.h"
#include "internal/portable.h"

#define LEAST_RADII_IN_BOX 25.0
/* A realisation at an end of the usual range is questioned with a chance below exp(-6), and one in
 * its middle far more rarely. */
#define BEYOND_SAMPLE_VARIANCE 6.0

typedef double mode_weight(double k, double box);

static double squared_window(double k, double box) {
    return pow(bf_top_hat(k * fmin(8.0, box / LEAST_RADII_IN_BOX)), 2);
}

static double squared_displacement(double k, double box) {
    (void)box;
    return 1.0 / (k * k);
}

double bf_sigma8_with_noise(const bf_survey *noise, const bf_spectrum *spectrum, double box,
                            int64_t largest_square) {
    double found = 0.0, expected = 0.0;
    for (int64_t square = 1; square <= largest_square; square++) {
        const bf_band band = noise->by_square[square];
        const double k = 2.0 * BF_PI / box * sqrt((double)square);
        if (band.modes > 0.0) {
            const double weight = squared_window(k, box) * bf_spectrum_at(spectrum, k);
            found += weight * band.power * pow((double)noise->side, 3);
            expected += weight * band.modes;
        }
    }
    return bf_spectrum_sigma8(spectrum) * sqrt(found / expected);
}

static bf_amplitude measure(const bf_survey *survey, const bf_spectrum *shape, double box,
                            int64_t largest_square, mode_weight *weight) {
    double found = 0.0, expected = 0.0, scatter = 0.0;
    double modes = 0.0, power = 0.0, whitened = 0.0, logarithms = 0.0;
    for (int64_t square = 1; square <= largest_square; square++) {
        const bf_band band = survey->by_square[square];
        const double k = 2.0 * BF_PI / box * sqrt((double)square);
        if (band.modes > 0.0) {
            const double variance = bf_spectrum_at(shape, k) / pow(box, 3);
            const double window = weight(k, box);
            found += window * band.power;
            expected += window * variance * band.modes;
            scatter += pow(window * variance, 2) * band.modes;
            modes += band.modes;
            power += band.power;
            whitened += band.power / variance;
            logarithms += log(variance) * band.modes;
        }
    }
    const double sigma8 = bf_spectrum_sigma8(shape);
    return (bf_amplitude){.sigma8 = sigma8 * sqrt(found / expected),
                          .modes = expected * expected / scatter,
                          .rms = sqrt(expected) / sigma8,
                          .flatness = 0.5 * (modes * log(whitened / power) + logarithms)};
}

static bf_status against_fit(const bf_survey *survey, const bf_config *config,
                             int64_t largest_square, mode_weight *weight, bf_amplitude *amplitude) {
    bf_config *plain = NULL;
    bf_spectrum *fit = NULL;
    *amplitude = (bf_amplitude){.sigma8 = NAN};
    bf_status status = bf_config_create(&plain);
    if (status == BF_OK) {
        plain->cosmology = config->cosmology;
        plain->cosmology.sigma8 = plain->cosmology.A_s = NAN;
        plain->cosmology.m_nu = 0.0;
        /* Such a run has no other use for omega_b, and may have left it at any value. */
        plain->cosmology.omega_b = fmin(config->cosmology.omega_b, 0.5 * config->cosmology.omega_m);
        status = bf_spectrum_create(plain, NULL, NULL, &fit);
    }
    if (status == BF_OK) {
        *amplitude = measure(survey, fit, config->box.size, largest_square, weight);
    }
    bf_spectrum_destroy(fit);
    bf_config_destroy(plain);
    return status == BF_BAD_INPUT ? BF_OK : status;
}

bf_status bf_measure_against_fit(const bf_survey *survey, const bf_config *config,
                                 int64_t largest_square, bf_amplitude *amplitude) {
    return against_fit(survey, config, largest_square, squared_window, amplitude);
}

bf_status bf_measure_rms_displacement(const bf_survey *survey, const bf_config *config, double rms,
                                      bf_amplitude *amplitude) {
    const bf_status status =
        against_fit(survey, config, survey->squares - 1, squared_displacement, amplitude);
    amplitude->sigma8 = amplitude->rms > 0.0 ? rms / amplitude->rms : NAN;
    return status;
}

bool bf_is_usual_amplitude(const bf_amplitude *amplitude, double gain) {
    const double sigma8 = gain * amplitude->sigma8;
    const double nearest = fmin(fmax(sigma8, BF_LOW_SIGMA8), BF_HIGH_SIGMA8);
    return isnan(sigma8) ||
           bf_surprise(amplitude->modes, pow(sigma8 / nearest, 2)) < BEYOND_SAMPLE_VARIANCE;
}
