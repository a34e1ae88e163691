/* Keeps a copy of the particles from each step's start, has the back end list the crossings between
 * that and the step's end, a batch at a time, and streams them to the step's file. */
#include "output/lightcone.h"

#include "analysis/particles.h"
#include "base/memory.h"
#include "output/lightcone_maps.h"
#include "output/snapshot.h"

#include <math.h>
#include <string.h>

enum { FORMAT_VERSION = 1, BATCH = 1 << 18 }; /* the most crossings on the host at once */

static const char *const DATASETS[] = {"PartType1/Coordinates", "PartType1/Velocities",
                                       "PartType1/Redshift", "PartType1/ParticleIDs"};

typedef struct {
    bf_lightcone lightcone;
    bf_buffer storage;
    double *earlier[2][3]; /* psi and v at the step's start */
    int64_t batch;
    bf_crossing *crossings; /* on the host, like `column` */
    double *column;
} recorder;

/* One step's file and counts. */
typedef struct {
    bf_hdf5 out;
    bf_cone_counts counts;
    int64_t written;
} step_record;

static void lay_out_earlier(recorder *self, int64_t count, bf_arena *arena) {
    for (int i = 0; i < 6; i++) {
        self->earlier[i / 3][i % 3] = bf_arena_array(arena, count);
    }
}

static void remember(recorder *self, bf_state *state) {
    const bf_device *device = &state->device;
    bf_cone cone;
    if (state->steps_done == state->schedule.step_count ||
        !bf_stretch_of_step(&self->lightcone, state->growth,
                            &state->schedule.steps[state->steps_done], &cone)) {
        return;
    }
    for (int axis = 0; axis < 3; axis++) {
        device->backend->combine(device->context, self->earlier[0][axis], 0.0, 1.0,
                                 state->vectors[BF_DISPLACEMENT][axis], NULL, state->count);
        device->backend->combine(device->context, self->earlier[1][axis], 0.0, 1.0,
                                 state->vectors[BF_VELOCITY][axis], NULL, state->count);
    }
}

static bf_paths paths_of(const recorder *self, const bf_state *state, const bf_step *step) {
    bf_paths paths = {.growth = {step->begin.D, step->end.D},
                      .side = state->side,
                      .spacing = state->config->box.size / (double)state->side};
    for (int axis = 0; axis < 3; axis++) {
        paths.displacement[0][axis] = self->earlier[0][axis];
        paths.velocity[0][axis] = self->earlier[1][axis];
        paths.displacement[1][axis] = state->vectors[BF_DISPLACEMENT][axis];
        paths.velocity[1][axis] = state->vectors[BF_VELOCITY][axis];
    }
    return paths;
}

/* At least the largest size in an array: its 24-norm, which is at most 2.6 times that for 2^33
 * values. */
static double bound_on(bf_state *state, const double *array) {
    const bf_device *device = &state->device;
    double *power = state->work.data;
    const bf_grid grid = bf_packed_grid(power, state->side);
    device->backend->combine(device->context, power, 0.0, 1.0, array, array, state->count);
    for (int squaring = 0; squaring < 2; squaring++) {
        device->backend->combine(device->context, power, 0.0, 1.0, power, power, state->count);
    }
    return pow(device->backend->sum_product(device->context, grid, grid, grid), 1.0 / 24.0);
}

/* How far from its lattice site a particle gets on any axis: the cubic stays between its ends, but
 * for 4/27 of each end's slope. */
static double bound_displacement(bf_state *state, const bf_paths *paths) {
    double displacement = 0.0, velocity = 0.0;
    for (int i = 0; i < 6; i++) {
        displacement = fmax(displacement, bound_on(state, paths->displacement[i / 3][i % 3]));
        velocity = fmax(velocity, bound_on(state, paths->velocity[i / 3][i % 3]));
    }
    return displacement + 8.0 / 27.0 * (paths->growth[1] - paths->growth[0]) * velocity;
}

static void write_particles(recorder *self, const bf_state *state, step_record *record,
                            int64_t count) {
    const bf_crossing *crossings = self->crossings;
    for (int dataset = 0; dataset < 3; dataset++) {
        for (int64_t i = 0; i < count; i++) {
            if (dataset < 2) {
                memcpy(self->column + 3 * i,
                       dataset == 0 ? crossings[i].position : crossings[i].velocity,
                       3 * sizeof(double));
            } else {
                self->column[i] = 1.0 / crossings[i].scale_factor - 1.0;
            }
        }
        bf_hdf5_rows(&record->out, DATASETS[dataset], record->written, count, H5T_NATIVE_DOUBLE,
                     self->column);
    }
    for (int64_t i = 0; i < count; i++) {
        const uint64_t id = bf_particle_id(state, (int64_t)crossings[i].particle);
        memcpy(self->column + i, &id, sizeof id);
    }
    bf_hdf5_rows(&record->out, DATASETS[3], record->written, count, H5T_NATIVE_UINT64,
                 self->column);
}

static bf_status take_batch(recorder *self, bf_state *state, step_record *record,
                            const bf_crossing *listed, int64_t count) {
    const bf_device *device = &state->device;
    device->backend->download(device->context, (double *)self->crossings, (const double *)listed,
                              count * (int64_t)(sizeof *listed / sizeof(double)));
    const bf_status status = bf_device_finish(&state->device);
    int64_t kept = 0;
    for (int64_t i = 0; i < count && status == BF_OK; i++) {
        self->crossings[kept] = self->crossings[i];
        kept += self->crossings[kept].particle >= 0.0;
    }
    bf_cone_counts_add(&record->counts, self->crossings, kept, device->threads);
    if (state->config->lightcone.particles) {
        write_particles(self, state, record, kept);
    }
    record->written += kept;
    return status;
}

/* Takes the crossings that have gathered on the device. */
static bf_status flush(recorder *self, bf_state *state, step_record *record,
                       const bf_crossing *listed, int64_t count) {
    bf_status status = bf_device_finish(&state->device);
    for (int64_t first = 0; first < count && status == BF_OK; first += self->batch) {
        const int64_t left = count - first;
        status = take_batch(self, state, record, listed + first,
                            left < self->batch ? left : self->batch);
    }
    return status;
}

/* The list fills the work buffer, since the host waits for each call. A call is sure to find room
 * if it takes no more particles than half the list has for each copy. */
static bf_status record_crossings(recorder *self, bf_state *state, const bf_step *step,
                                  bf_cone *cone, step_record *record) {
    const bf_device *device = &state->device;
    const double box = state->config->box.size;
    const bf_paths paths = paths_of(self, state, step);
    const double margin = bound_displacement(state, &paths);
    if (!(margin < 100.0 * box)) {
        return BF_FAIL(BF_FAILED,
                       "particles have moved across dozens of boxes, so no light cone can "
                       "be made; check the amplitude of the initial conditions");
    }
    bf_crossing *listed = (bf_crossing *)state->work.data;
    const int64_t room = (int64_t)(state->work.bytes / (sizeof *listed + sizeof(double)));
    double *scratch = (double *)(listed + room);
    bf_copy_walk walk = bf_start_copies(cone, box, margin);
    bf_status status = BF_OK;
    int64_t held = 0;
    while (status == BF_OK && bf_hdf5_is_well(&record->out) &&
           bf_next_copies(&walk, &self->lightcone, box, cone)) {
        const int64_t most = room / 2 / cone->copy_count;
        for (int64_t first = 0; first < state->count && status == BF_OK; first += most) {
            const int64_t count = state->count - first < most ? state->count - first : most;
            held += device->backend->cross_cone(device->context, listed + held, scratch, &paths,
                                                cone, first, count);
            if (held > room / 2) {
                status = flush(self, state, record, listed, held);
                held = 0;
            }
        }
    }
    return status == BF_OK ? flush(self, state, record, listed, held) : status;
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

static bf_status record_step(recorder *self, bf_state *state, const bf_step *step, bf_cone *cone) {
    step_record record = {.counts = bf_cone_counts_plan(&self->lightcone, state, cone)};
    bf_status status = bf_cone_counts_allocate(&record.counts);
    if (status == BF_OK) {
        bf_hdf5_begin(&record.out, state,
                      bf_numbered_name("lightcone", state->steps_done, "hdf5").text,
                      FORMAT_VERSION);
        write_frame(&record.out, self, state, cone);
        status = record_crossings(self, state, step, cone, &record);
        bf_hdf5_attribute(&record.out, "Header", "NumPart", H5T_NATIVE_INT64, BF_SCALAR,
                          &record.written);
        bf_cone_counts_write(&record.counts, &record.out);
        status = bf_hdf5_finish(&record.out, status);
    }
    bf_cone_counts_release(&record.counts);
    return status;
}

static bf_status boundary(void *handle, bf_state *state) {
    recorder *self = handle;
    if (state->steps_done == 0) {
        return BF_OK;
    }
    const bf_step *step = &state->schedule.steps[state->steps_done - 1];
    bf_cone cone;
    bf_status status = BF_OK;
    if (bf_stretch_of_step(&self->lightcone, state->growth, step, &cone)) {
        status = record_step(self, state, step, &cone);
    }
    remember(self, state);
    return status;
}

static void release(recorder *self, bf_state *state) {
    bf_buffer_release(&state->device, &self->storage);
    bf_release(self->crossings);
    bf_release(self->column);
    self->crossings = NULL;
    self->column = NULL;
}

static bf_status begin(void *handle, bf_state *state) {
    recorder *self = handle;
    bf_arena arena = {0};
    release(self, state);
    lay_out_earlier(self, state->count, &arena);
    self->crossings = bf_allocate((size_t)self->batch, sizeof(bf_crossing), "the light cone");
    self->column = bf_allocate((size_t)self->batch, 3 * sizeof(double), "the light cone");
    if (self->crossings == NULL || self->column == NULL) {
        return BF_FAILED;
    }
    const bf_status status =
        bf_buffer_allocate(&state->device, arena.bytes, "the light cone", &self->storage);
    if (status == BF_OK) {
        lay_out_earlier(self, state->count, &(bf_arena){.base = self->storage.data});
        remember(self, state);
    }
    return status;
}

static bf_status end(void *handle, bf_state *state) {
    recorder *self = handle;
    release(self, state);
    return bf_write_cone_maps(&self->lightcone, state);
}

static void destroy(void *self, bf_state *state) {
    release(self, state);
    bf_release(self);
}

static bf_demand demand_of(recorder *self, const bf_state *state) {
    bf_arena arena = {0};
    lay_out_earlier(self, state->count, &arena);
    size_t counts = 0;
    for (int step = 0; step < state->schedule.step_count; step++) {
        bf_cone cone;
        if (bf_stretch_of_step(&self->lightcone, state->growth, &state->schedule.steps[step],
                               &cone)) {
            const bf_cone_counts plan = bf_cone_counts_plan(&self->lightcone, state, &cone);
            counts = bf_cone_counts_bytes(&plan) > counts ? bf_cone_counts_bytes(&plan) : counts;
        }
    }
    const size_t listing = (size_t)self->batch * (sizeof(bf_crossing) + sizeof(double));
    const size_t bounding = (size_t)state->count * sizeof(double);
    return (bf_demand){.work_bytes = listing > bounding ? listing : bounding,
                       .device_bytes = arena.bytes,
                       .host_bytes = counts + (size_t)self->batch *
                                                  (sizeof(bf_crossing) + 3 * sizeof(double)),
                       .grids = {state->side}};
}

static void describe(const bf_lightcone *lightcone, bf_state *state) {
    const double sky = 0.5 * (1.0 - cos(lightcone->half_angle));
    const double volume =
        sky * 4.0 / 3.0 * M_PI * (pow(lightcone->far_radius, 3) - pow(lightcone->near_radius, 3));
    const double boxes = volume / pow(state->config->box.size, 3),
                 crossings = boxes * (double)state->count;
    const double each = state->config->output.precision == BF_DOUBLE ? 64.0 : 36.0;
    bf_note(
        &state->reporter,
        "light cone: z = %.4g to %.4g, %.5g to %.5g Mpc/h, the volume of %.3g boxes: about %.3g "
        "particles, %.3g GB of them to write",
        1.0 / lightcone->nearest.a - 1.0, 1.0 / lightcone->farthest.a - 1.0, lightcone->near_radius,
        lightcone->far_radius, boxes, crossings,
        state->config->lightcone.particles ? each * crossings / 1e9 : 0.0);
}

bf_status bf_lightcone_observer(bf_state *state, bf_observer *observer) {
    if (!state->config->output.lightcone) {
        return BF_OK;
    }
    recorder *self = bf_allocate(1, sizeof *self, "the light cone");
    const bf_status status = self == NULL ? BF_FAILED : bf_lightcone_plan(&self->lightcone, state);
    if (status != BF_OK) {
        bf_release(self);
        return status;
    }
    self->batch = BF_MAX_COPIES * state->count < BATCH ? BF_MAX_COPIES * state->count : BATCH;
    describe(&self->lightcone, state);
    *observer = (bf_observer){.name = "light cone",
                              .self = self,
                              .demand = demand_of(self, state),
                              .begin = begin,
                              .boundary = boundary,
                              .end = end,
                              .destroy = destroy};
    return BF_OK;
}
