/* Spectra of snapshot files. Particles are read and deposited in chunks, so the meshes are nearly
 * all the memory. In redshift space each moves by v / (a H) along the line of sight. */
#include "analysis/statistic.h"
#include "api/uses.h"
#include "base/memory.h"
#include "base/numerics.h"
#include "base/process.h"
#include "base/table.h"
#include "base/units.h"
#include "cosmology/background.h"
#include "simulation/choose_device.h"
#include "snapshot_input/cosmology.h"
#include "snapshot_input/part.h"

#include <math.h>
#include <stdio.h>

enum { CHUNK = 1 << 19, FORMAT_VERSION = 1 };

typedef struct {
    const char *path;
    bf_snapshot_reader *reader;
    bf_snapshot_facts facts;
    double w[2], hubble; /* in redshift space: w0, wa, and H in km/s per Mpc/h */
    bf_modes modes;
} source;

typedef struct {
    const bf_config *config;
    bf_reporter reporter;
    source sources[2];
    int source_count;
    bf_statistic statistic;
    bf_device device;
    bf_buffer buffer;
    bf_arena behind_modes;
    int64_t chunk;
    double *coordinates[3], *device_masses;         /* of a chunk, on the device */
    double *positions, *velocities, *masses, *axis; /* on the host */
} job;

/* By the temperature and the neutrinos, or else by the density alone. */
static bf_radiation stated_radiation(const bf_snapshot_facts *facts, double h) {
    const double density = bf_snapshot_radiation(facts, bf_either(facts->omega_k, 0.0), h);
    if (!(density > 0.0)) {
        return (bf_radiation){0};
    }
    if (!(facts->t_cmb > 0.0 && facts->n_eff >= 1.0)) {
        return (bf_radiation){.omega_photons = density, .omega_r = density};
    }
    const double per_eV = bf_radiation_from(h, facts->t_cmb, facts->n_eff, 1.0).omega_nu;
    return bf_radiation_from(h, facts->t_cmb, facts->n_eff,
                             fmax(facts->omega_neutrinos, 0.0) / per_eV);
}

/* The densities that a file states; NAN where it has none. Its Omega0 may leave neutrinos out. */
static bf_background stated_background(const bf_snapshot_facts *facts, const bf_config *config) {
    bf_background stated = {.omega_m = facts->omega_m,
                            .radiation =
                                stated_radiation(facts, bf_either(facts->h, config->cosmology.h))};
    stated.omega_k = 1.0 - facts->omega_m - facts->omega_lambda - stated.radiation.omega_r;
    if (stated.omega_k - bf_either(facts->omega_k, 0.0) > 0.5 * facts->omega_neutrinos) {
        stated.omega_m += facts->omega_neutrinos;
        stated.omega_k -= facts->omega_neutrinos;
    }
    return stated;
}

/* These keys stand in for what a file lacks, and never overrule it. */
static void question_keys(job *work, const source *one) {
    const bf_config *config = work->config;
    const bf_snapshot_facts *facts = &one->facts;
    const bf_background stated = stated_background(facts, config);
    const struct {
        const char *key;
        double given, stated;
    } pairs[] = {
        {"cosmology.omega_m", config->cosmology.omega_m, stated.omega_m},
        {"cosmology.omega_k", config->cosmology.omega_k, stated.omega_k},
        {"cosmology.h", config->cosmology.h, facts->h},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof pairs[0]; i++) {
        if (bf_config_given(config, pairs[i].key) &&
            fabs(pairs[i].given - pairs[i].stated) > BF_COSMOLOGY_TOLERANCE) {
            bf_warn(&work->reporter, "%s is %g, but %s states %.6g, which is used; remove the key",
                    pairs[i].key, pairs[i].given, one->path, pairs[i].stated);
        }
    }
}

static bf_status open_source(job *work, const char *path, bf_statistic_kind kind) {
    const bool moves = bf_statistic_is_in_redshift_space(work->config, kind);
    source *one = &work->sources[work->source_count++];
    one->path = path;
    const bf_status status =
        bf_snapshot_reader_open(path, moves ? BF_FOR_REDSHIFT_SPACE : BF_FOR_REAL_SPACE,
                                work->config, &work->reporter, &one->reader);
    if (status == BF_OK) {
        one->facts = *bf_snapshot_reader_facts(one->reader);
        question_keys(work, one);
    }
    return status;
}

static bf_status compare_sources(job *work) {
    const source *first = &work->sources[0], *second = &work->sources[1];
    if (fabs(second->facts.box / first->facts.box - 1.0) > 1e-6) {
        return BF_FAIL(BF_BAD_INPUT,
                       "%s has a box of %.8g Mpc/h but %s one of %.8g; a cross spectrum needs the "
                       "same box",
                       first->path, first->facts.box, second->path, second->facts.box);
    }
    return BF_OK;
}

/* Gadget-4's binary header has no cosmology at all. */
static bf_status find_hubble(job *work, source *one) {
    const bf_snapshot_facts *facts = &one->facts;
    const bf_config *config = work->config;
    bf_snapshot_dark_energy(one->path, facts, config, &work->reporter, one->w);
    bf_background background = stated_background(facts, config);
    background.w0 = one->w[0];
    background.wa = one->w[1];
    if (bf_config_given(config, "cosmology.omega_m")) {
        background.omega_m = bf_either(background.omega_m, config->cosmology.omega_m);
        background.omega_k = bf_either(background.omega_k, config->cosmology.omega_k);
    }
    one->hubble = BF_HUBBLE_CONSTANT * (facts->a == 1.0 ? 1.0 : bf_hubble(&background, facts->a));
    if (!facts->has_velocities || isnan(facts->a)) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "%s lacks %s, which redshift space needs; add that, or measure in real space",
            one->path, facts->has_velocities ? "a Redshift" : "Velocities");
    }
    if (!(one->hubble > 0.0)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "%s lacks a usable Omega0 or OmegaLambda, which redshift space needs; give "
                       "cosmology.omega_m, and cosmology.omega_k if space is curved",
                       one->path);
    }
    return BF_OK;
}

/* The side of the most numerous type's lattice, or else the next side that transforms fast. Of two
 * snapshots, the smaller. */
static int64_t automatic_mesh(const job *work) {
    int64_t count = work->sources[0].facts.most_of_a_type;
    if (work->source_count > 1 && work->sources[1].facts.most_of_a_type < count) {
        count = work->sources[1].facts.most_of_a_type;
    }
    const int64_t side = llround(cbrt((double)count));
    return side * side * side == count && side % 2 == 0 && side >= 4 ? side : bf_fast_side(side);
}

static bf_status plan(job *work, const char *name) {
    const bf_config *config = work->config;
    const bf_statistic_kind kind = bf_statistic_named(name);
    if (kind == BF_NO_STATISTIC) {
        return BF_FAIL(BF_BAD_INPUT,
                       "a snapshot has no table \"%s\"; choose power, multipoles or bispectrum",
                       name);
    }
    if (kind == BF_BISPECTRUM && work->source_count > 1) {
        return BF_FAIL(BF_BAD_INPUT, "there is no cross bispectrum; give one snapshot");
    }
    bf_effects effects = {0};
    bf_snapshot_effects(config, kind, &effects);
    bf_backend_effects(config->run.backend, &effects);
    bf_status status = bf_effects_report(&effects, config, &work->reporter);
    if (status == BF_OK && work->source_count > 1) {
        status = compare_sources(work);
    }
    if (status == BF_OK) {
        const int64_t mesh = config->power.mesh > 0 ? config->power.mesh : automatic_mesh(work);
        status =
            bf_statistic_plan(config, kind, work->sources[0].facts.box, mesh, &work->statistic);
    }
    for (int i = 0; i < work->source_count && status == BF_OK; i++) {
        const int64_t count = work->sources[i].facts.count;
        work->chunk = count > work->chunk ? (count < CHUNK ? count : CHUNK) : work->chunk;
        status = work->statistic.redshift_space ? find_hubble(work, &work->sources[i]) : BF_OK;
    }
    return status;
}

/* The second snapshot's modes take the place of the first one's second deposit. */
static size_t lay_out(job *work, bf_arena arena) {
    bf_arena spare = arena;
    for (int axis = 0; axis < 3; axis++) {
        work->coordinates[axis] = bf_arena_array(&arena, work->chunk);
    }
    if (work->sources[0].facts.is_weighted || work->sources[1].facts.is_weighted) {
        work->device_masses = bf_arena_array(&arena, work->chunk);
    }
    for (int i = 0; i < work->source_count; i++) {
        work->sources[i].modes =
            bf_modes_lay_out(&work->statistic.estimator, &work->device, &arena, &spare);
    }
    work->behind_modes = arena;
    return bf_statistic_bytes(&work->statistic, &work->device, arena, spare);
}

static bf_status take_memory(job *work) {
    bf_device *device = &work->device;
    const size_t bytes = lay_out(work, (bf_arena){0});
    const size_t available = device->backend->available_bytes(device->context);
    bf_needs needs = {.particles = work->chunk};
    bf_needs_add_grid(&needs, work->statistic.estimator.mesh);
    if (work->statistic.kind == BF_BISPECTRUM) {
        bf_needs_add_grid(&needs, work->statistic.triangles.side);
    }
    const size_t needed =
        bytes > available ? bytes : bytes + bf_device_scratch_bytes(device, &needs);
    if (needed > available) {
        return BF_FAIL(BF_BAD_INPUT,
                       "this measurement needs %.3g GB of memory but %.3g GB is available; lower "
                       "power.mesh%s",
                       (double)needed / 1e9, (double)available / 1e9,
                       work->statistic.kind == BF_BISPECTRUM ? " or bispectrum.k_max" : "");
    }
    bf_status status = bf_device_prepare(device, &needs);
    if (status == BF_OK) {
        status = bf_buffer_allocate(device, bytes, "the meshes", &work->buffer);
    }
    if (status != BF_OK) {
        return status;
    }
    lay_out(work, (bf_arena){.base = work->buffer.data});
    work->positions = bf_allocate((size_t)work->chunk, 8 * sizeof(double), "a chunk of particles");
    if (work->positions == NULL) {
        return BF_FAILED;
    }
    work->velocities = work->statistic.redshift_space ? work->positions + 3 * work->chunk : NULL;
    work->axis = work->positions + 6 * work->chunk;
    work->masses = work->positions + 7 * work->chunk;
    return BF_OK;
}

static void deposit_chunk(job *work, source *one, int64_t count) {
    const bf_estimator *estimator = &work->statistic.estimator;
    bf_particles particles = {.count = count, .box = one->facts.box};
    for (int axis = 0; axis < 3; axis++) {
        const bool distorts = work->velocities != NULL && axis == estimator->line_of_sight;
        for (int64_t i = 0; i < count; i++) {
            work->axis[i] =
                work->positions[3 * i + axis] +
                (distorts ? work->velocities[3 * i + axis] / (one->facts.a * one->hubble) : 0.0);
        }
        particles.displacement[axis] = work->coordinates[axis];
        work->device.backend->upload(work->device.context, work->coordinates[axis], work->axis,
                                     count);
    }
    if (one->facts.is_weighted) {
        bf_modes_add_masses(estimator, &work->device, particles, work->masses, work->device_masses,
                            &one->modes);
    } else {
        bf_modes_add(estimator, &work->device, &particles, &one->modes);
    }
}

static bf_status find_modes(job *work, source *one) {
    for (int64_t first = 0; first < one->facts.count; first += work->chunk) {
        const int64_t left = one->facts.count - first;
        const int64_t count = left < work->chunk ? left : work->chunk;
        if (bf_poll(&work->reporter)) {
            return BF_FAIL(BF_STOPPED, "stopped on request");
        }
        const bf_snapshot_arrays arrays = {.positions = work->positions,
                                           .velocities = work->velocities,
                                           .masses = one->facts.is_weighted ? work->masses : NULL};
        const bf_status status = bf_snapshot_reader_read(one->reader, first, count, arrays);
        if (status != BF_OK) {
            return status;
        }
        deposit_chunk(work, one, count);
    }
    bf_modes_finish(&work->statistic.estimator, &work->device, &one->modes);
    return bf_device_finish(&work->device);
}

static bf_status tabulate(job *work, bf_table **table) {
    const bf_power_request request = {
        .modes = &work->sources[0].modes,
        .second = work->source_count > 1 ? &work->sources[1].modes : NULL,
        .title = work->source_count > 1 ? "of two snapshots" : "of a snapshot",
    };
    const bf_status status =
        bf_statistic_table(&work->statistic, &work->device, request, work->behind_modes, table);
    for (int i = 0; i < work->source_count && status == BF_OK; i++) {
        const source *one = &work->sources[i];
        char rate[128] = "";
        if (work->statistic.redshift_space) {
            snprintf(rate, sizeof rate, ", where H = %.10g h km/s/Mpc (w0 = %g, wa = %g)",
                     one->hubble, one->w[0], one->w[1]);
        }
        bf_table_add_comment(*table, "%s: %.1000s, %lld particles at z = %.10g%s; %s%s",
                             i == 0 ? "Snapshot" : "Second", one->path, (long long)one->facts.count,
                             one->facts.redshift, rate, one->facts.types,
                             one->facts.is_weighted ? ", weighted by mass" : "");
    }
    if (status == BF_OK) {
        bf_table_add_comment(*table, "Measured by bullfrog %s, format version %d, back end %s",
                             bf_version(), FORMAT_VERSION, work->device.backend->name);
    }
    return status;
}

bf_status bf_snapshot_table(const bf_config *config, const char *name, const char *snapshot,
                            const char *cross, bf_listener listener, void *user, bf_table **table) {
    BF_IN_C_LOCALE;
    job work = {.config = config, .reporter = {.listener = listener, .user = user}};
    *table = NULL;
    bf_status status = open_source(&work, snapshot, bf_statistic_named(name));
    if (status == BF_OK && cross != NULL) {
        status = open_source(&work, cross, bf_statistic_named(name));
    }
    if (status == BF_OK) {
        status = plan(&work, name);
    }
    if (status == BF_OK) {
        status = bf_choose_device(config, config->run.backend, &work.reporter, &work.device);
    }
    if (status == BF_OK) {
        status = take_memory(&work);
    }
    for (int i = 0; i < work.source_count && status == BF_OK; i++) {
        status = find_modes(&work, &work.sources[i]);
    }
    if (status == BF_OK) {
        status = tabulate(&work, table);
    }
    bf_release(work.positions);
    bf_buffer_release(&work.device, &work.buffer);
    bf_device_close(&work.device);
    for (int i = 0; i < work.source_count; i++) {
        bf_snapshot_reader_close(work.sources[i].reader);
    }
    return status;
}
