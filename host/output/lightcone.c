/* The light cone as an output: lightcone_NNN.hdf5 for each step NNN that meets it, and at the end
 * the shells' maps and a picture. */
#include "analysis/lightcone_search.h"
#include "analysis/particles.h"
#include "base/memory.h"
#include "output/lightcone_maps.h"
#include "output/output.h"

#include <math.h>
#include <string.h>

enum { FORMAT_VERSION = 2 };

static const char *const DATASETS[] = {"PartType1/Coordinates", "PartType1/Velocities",
                                       "PartType1/Redshift", "PartType1/ParticleIDs"};

typedef struct {
    bf_lightcone lightcone;
    bf_cone_search search;
    double *column; /* one dataset's part of a batch */
} recorder;

/* One step's file and counts. */
typedef struct {
    const bf_state *state;
    double *column;
    bf_hdf5 out;
    bf_cone_counts counts;
    int64_t written;
} step_record;

static void write_particles(step_record *record, const bf_crossing *crossings, int64_t count) {
    for (int dataset = 0; dataset < 3; dataset++) {
        for (int64_t i = 0; i < count; i++) {
            if (dataset < 2) {
                memcpy(record->column + 3 * i,
                       dataset == 0 ? crossings[i].position : crossings[i].velocity,
                       3 * sizeof(double));
            } else {
                record->column[i] = 1.0 / crossings[i].scale_factor - 1.0;
            }
        }
        bf_hdf5_rows(&record->out, DATASETS[dataset], record->written, count, H5T_NATIVE_DOUBLE,
                     record->column);
    }
    for (int64_t i = 0; i < count; i++) {
        const uint64_t id = bf_particle_id(record->state, (int64_t)crossings[i].particle);
        memcpy(record->column + i, &id, sizeof id);
    }
    bf_hdf5_rows(&record->out, DATASETS[3], record->written, count, H5T_NATIVE_UINT64,
                 record->column);
}

static bf_status take_batch(const bf_crossing *crossings, int64_t count, void *user) {
    step_record *record = user;
    bf_cone_counts_add(&record->counts, crossings, count, record->state->device.threads);
    if (record->state->config->lightcone.particles) {
        write_particles(record, crossings, count);
    }
    record->written += count;
    return bf_hdf5_is_ok(&record->out) ? BF_OK : BF_FAILED; /* finishing the file tells why */
}

static void write_frame(bf_hdf5 *out, const recorder *self, const bf_state *state,
                        const bf_cone *cone) {
    const bf_config *config = state->config;
    const double radii[2] = {sqrt(cone->squared_radius[1]), sqrt(cone->squared_radius[0])};
    const double redshifts[2] = {bf_redshift_at_distance(state->growth, radii[0]),
                                 bf_redshift_at_distance(state->growth, radii[1])};
    bf_hdf5_group(out, "Header");
    bf_hdf5_real(out, "Header", "BoxSize", config->box.size);
    bf_hdf5_real(out, "Header", "ParticleMass", bf_particle_mass(state));
    bf_hdf5_real(out, "Header", "HalfAngle", config->lightcone.half_angle);
    bf_hdf5_attribute(out, "Header", "Observer", H5T_NATIVE_DOUBLE, 3, self->lightcone.observer);
    bf_hdf5_attribute(out, "Header", "Direction", H5T_NATIVE_DOUBLE, 3, self->lightcone.direction);
    bf_hdf5_attribute(out, "Header", "DistanceRange", H5T_NATIVE_DOUBLE, 2, radii);
    bf_hdf5_attribute(out, "Header", "RedshiftRange", H5T_NATIVE_DOUBLE, 2, redshifts);
    bf_hdf5_string(out, "Header", "Units",
                   "comoving Mpc/h from the observer, peculiar km/s, 1e10 Msun/h, degrees");
    if (config->lightcone.particles) {
        bf_hdf5_group(out, "PartType1");
        for (int i = 0; i < 4; i++) {
            bf_hdf5_dataset(out, DATASETS[i], i < 3 ? bf_hdf5_real_type(config) : H5T_NATIVE_UINT64,
                            i < 2 ? 2 : 1, (int64_t[]){BF_GROWING, 3});
        }
    }
}

static bf_status record_step(recorder *self, bf_state *state, const bf_cone *cone) {
    step_record record = {.state = state,
                          .column = self->column,
                          .counts = bf_cone_counts_plan(&self->lightcone, state, cone)};
    bf_status status = bf_cone_counts_allocate(&record.counts);
    if (status == BF_OK) {
        bf_hdf5_begin(&record.out, state,
                      bf_numbered_name("lightcone", state->steps_done, "hdf5").text,
                      FORMAT_VERSION);
        write_frame(&record.out, self, state, cone);
        status =
            bf_cone_search_step(&self->search, &self->lightcone, state, *cone, take_batch, &record);
        bf_hdf5_attribute(&record.out, "Header", "NumPart", H5T_NATIVE_INT64, BF_SCALAR,
                          &record.written);
        bf_cone_counts_write(&record.counts, &record.out);
        status = bf_hdf5_finish(&record.out, status);
    }
    bf_cone_counts_release(&record.counts);
    return status;
}

/* False if there is no such step, or if it misses the cone. */
static bool segment_of(const recorder *self, const bf_state *state, int step, bf_cone *cone) {
    return step >= 0 && step < state->schedule.step_count &&
           bf_cone_segment(&self->lightcone, state->growth, &state->schedule.steps[step], cone);
}

static void remember_for_next_step(recorder *self, bf_state *state) {
    bf_cone cone;
    if (segment_of(self, state, state->steps_done, &cone)) {
        bf_cone_search_remember(&self->search, state);
    }
}

static bf_status after_step(void *own, bf_state *state) {
    recorder *self = own;
    if (state->steps_done == 0) {
        return BF_OK;
    }
    bf_cone cone;
    bf_status status = BF_OK;
    if (segment_of(self, state, state->steps_done - 1, &cone)) {
        status = record_step(self, state, &cone);
    }
    remember_for_next_step(self, state);
    return status;
}

static void release(void *own, bf_state *state) {
    recorder *self = own;
    bf_cone_search_release(&self->search, state);
    bf_release(self->column);
    self->column = NULL;
}

static bf_status begin(void *own, bf_state *state) {
    recorder *self = own;
    release(self, state);
    self->column =
        bf_allocate((size_t)bf_cone_search_batch(state), 3 * sizeof(double), "the light cone");
    const bf_status status =
        self->column == NULL ? BF_FAILED : bf_cone_search_allocate(&self->search, state);
    if (status == BF_OK) {
        remember_for_next_step(self, state);
    }
    return status;
}

static bf_status end(void *own, bf_state *state) {
    recorder *self = own;
    release(self, state);
    return bf_write_cone_maps(&self->lightcone, state);
}

static bf_demand demand(const void *own, const bf_state *state) {
    const recorder *self = own;
    size_t counts = 0;
    for (int step = 0; step < state->schedule.step_count; step++) {
        bf_cone cone;
        if (segment_of(self, state, step, &cone)) {
            const bf_cone_counts plan = bf_cone_counts_plan(&self->lightcone, state, &cone);
            counts = bf_cone_counts_bytes(&plan) > counts ? bf_cone_counts_bytes(&plan) : counts;
        }
    }
    bf_demand all = bf_cone_search_demand(state);
    all.host_bytes += counts + (size_t)bf_cone_search_batch(state) * 3 * sizeof(double);
    return all;
}

static double volume_in_boxes(const bf_lightcone *lightcone, const bf_config *config) {
    const double sky = pow(sin(0.5 * lightcone->half_angle), 2);
    const double volume =
        sky * 4.0 / 3.0 * M_PI * (pow(lightcone->far_radius, 3) - pow(lightcone->near_radius, 3));
    return volume / pow(config->box.size, 3);
}

/* At the mean density. */
static double particle_bytes(const bf_lightcone *lightcone, const bf_state *state) {
    const bf_config *config = state->config;
    const double each = config->output.precision == BF_DOUBLE ? 64.0 : 36.0;
    return config->lightcone.particles
               ? each * volume_in_boxes(lightcone, config) * (double)state->count
               : 0.0;
}

/* Each shell is in a step's counts and in its map. The particles count half, for a cone that lies
 * in a void. */
static double disk_bytes(const bf_state *state) {
    const bf_config *config = state->config;
    bf_lightcone lightcone;
    if (bf_lightcone_plan(&lightcone, state) != BF_OK) {
        return 0.0;
    }
    const double each = sizeof(uint64_t) + (config->output.precision == BF_DOUBLE ? 8.0 : 4.0);
    return each * lightcone.shell_count * 12.0 * pow(config->lightcone.nside, 2) +
           0.5 * particle_bytes(&lightcone, state);
}

static void describe(const bf_lightcone *lightcone, bf_state *state) {
    const bf_config *config = state->config;
    const double boxes = volume_in_boxes(lightcone, config);
    if (config->cosmology.omega_k != 0.0) {
        bf_warn(&state->reporter,
                "the box is flat, so with cosmology.omega_k the light cone has the "
                "right radial distances but not the right angular ones");
    }
    bf_note(
        &state->reporter,
        "light cone: z = %.4g to %.4g, %.5g to %.5g Mpc/h, the volume of %.3g boxes: about %.3g "
        "particles, %.3g GB of them to write",
        1.0 / lightcone->nearest.a - 1.0, 1.0 / lightcone->farthest.a - 1.0, lightcone->near_radius,
        lightcone->far_radius, boxes, boxes * (double)state->count,
        particle_bytes(lightcone, state) / 1e9);
    if (lightcone->shell_count > 0 && bf_seen_angle(lightcone, config->lightcone.nside) <= 0.0) {
        bf_note(&state->reporter,
                "light cone: it is narrower than a pixel, so the maps will be all UNSEEN; raise "
                "lightcone.nside, or set it to 0");
    }
}

static bf_status plan(void *own, bf_state *state) {
    recorder *self = own;
    const bf_status status = bf_lightcone_plan(&self->lightcone, state);
    if (status == BF_OK) {
        describe(&self->lightcone, state);
    }
    return status;
}

static void find_effects(const bf_config *config, bf_effects *effects) {
    if (config->lightcone.half_angle == 180.0) {
        bf_no_effect(effects, "lightcone.direction", "lightcone.half_angle is 180, the full sky");
    }
    if (config->lightcone.nside == 0) {
        bf_no_effect(effects, "lightcone.shells lightcone.shell_redshifts", "lightcone.nside is 0");
    }
    if (config->lightcone.shell_redshifts.count > 0) {
        bf_no_effect(effects, "lightcone.shells", "lightcone.shell_redshifts sets the shells");
    }
}

const bf_output bf_lightcone_output = {
    .name = "light cone",
    .key = "output.lightcone",
    .files = "lightcone_NNN.hdf5 shell_NNN.fits wedge.png",
    .keys = "lightcone.* output.precision",
    .effects = find_effects,
    .only_in_files = true,
    .own_bytes = sizeof(recorder),
    .plan = plan,
    .demand = demand,
    .disk_bytes = disk_bytes,
    .begin = begin,
    .after_step = after_step,
    .end = end,
    .release = release,
};
