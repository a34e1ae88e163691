#include "simulation/lattice_rms.h"

#include "internal/portable.h"

double bf_bin_variance(const bf_config *config, const bf_spectrum *linear, int64_t bin) {
    const double box = config->box.size, k = 2.0 * BF_PI / box * (double)bin;
    const double power = bf_spectrum_at(linear, fmin(k, config->ic.k_cutoff));
    return 4.0 * BF_PI * (double)(bin * bin) * power / pow(box, 3);
}

int64_t bf_last_linear_bin(const bf_config *config) {
    const int inside_nyquist = config->box.particles / 2 - 1;
    return (int64_t)fmin(inside_nyquist, config->ic.k_cutoff * config->box.size / (2.0 * BF_PI));
}

double bf_lattice_rms_of_spectrum(const bf_config *config, const bf_spectrum *linear) {
    double variance = 0.0;
    for (int64_t bin = 1; bin <= bf_last_linear_bin(config); bin++) {
        variance += bf_bin_variance(config, linear, bin);
    }
    return sqrt(variance);
}

double bf_lattice_rms_of_survey(const bf_config *config, const bf_survey *survey) {
    const int64_t last = bf_last_linear_bin(config);
    double variance = 0.0;
    for (int64_t square = 1; square <= last * (last + 1); square++) {
        variance += survey->by_square[square].power;
    }
    return sqrt(variance);
}

double bf_lattice_rms_at(const bf_state *state, double D) {
    return state->lattice_rms * D / bf_epoch_at(state->growth, 1.0).D;
}
