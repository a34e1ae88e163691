/* From particles to the Fourier modes of their density contrast, delta(x) = sum delta_k exp(i k x).
 *
 * Particles are deposited with a B-spline of order p. With interlacing they are deposited again
 * half a cell along the diagonal, and the two spectra are averaged with that shift undone, which
 * cancels the aliases of odd order (Sefusatti et al. 2016). Deconvolution then divides by the
 * window, prod sinc^p(k_i cell / 2). */
#ifndef BF_ANALYSIS_ESTIMATOR_H
#define BF_ANALYSIS_ESTIMATOR_H

#include "base/device.h"
#include "config/config.h"

typedef struct {
    double box; /* Mpc/h */
    int64_t mesh;
    int assignment;
    bool interlace, deconvolve, subtract_shot_noise;
    int line_of_sight;
} bf_estimator;

/* The modes of one set of particles. Starts with no mass. */
typedef struct {
    bf_grid grid;
    bf_grid shifted;             /* the second deposit: free again once the modes are finished */
    double mass, squares, cubes; /* sums of the particles' m, m^2 and m^3, in any unit */
} bf_modes;

/* By the config's [power] keys. */
bf_estimator bf_estimator_of(const bf_config *config, double box, int64_t mesh);
/* In h/Mpc. */
double bf_fundamental(const bf_estimator *estimator);
/* What is subtracted from a power spectrum: box^3 sum(m^2) / sum(m)^2, or 0. */
double bf_shot_noise(const bf_estimator *estimator, const bf_modes *modes);
/* The like for a particle taken three times: box^6 sum(m^3) / sum(m)^3, or 0. */
double bf_triple_shot_noise(const bf_estimator *estimator, const bf_modes *modes);
/* Says in a table's comment how the modes were found. */
void bf_estimator_describe(const bf_estimator *estimator, bf_table *table);

/* Takes the grid from the arena and borrows the second deposit from what follows: the arena is
 * left just behind the grid, and *spare just behind both. */
bf_modes bf_modes_lay_out(const bf_estimator *estimator, const bf_device *device, bf_arena *arena,
                          bf_arena *spare);
/* All particles at once, or any number of parts in turn. Each has the mass 1. */
void bf_modes_add(const bf_estimator *estimator, bf_device *device, const bf_particles *particles,
                  bf_modes *modes);
/* The same with the host's `masses`, which are uploaded to `room`. */
void bf_modes_add_masses(const bf_estimator *estimator, bf_device *device, bf_particles particles,
                         const double *masses, double *room, bf_modes *modes);
/* Leaves delta_k in modes->grid, but 1 at k = 0. */
void bf_modes_finish(const bf_estimator *estimator, bf_device *device, const bf_modes *modes);

/* How many integer wave vectors m of an even mesh have each |m|^2 below `squares`. The caller
 * releases the result; NULL if memory is short. */
int64_t *bf_count_wave_vectors(int64_t mesh, int64_t squares);

#endif
