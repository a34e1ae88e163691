/* Streams the particles into a snapshot, a chunk at a time. */
#include "output/snapshot.h"

#include "analysis/particles.h"
#include "base/memory.h"
#include "output/output.h"

#include <float.h>
#include <math.h>

static const int FORMAT_VERSIONS[] = {[BF_LAYOUT_GADGET] = 1, [BF_LAYOUT_SWIFT] = 2};

typedef struct {
    union {
        double staging[3 * BF_PARTICLE_CHUNK];
        float floats[3 * BF_PARTICLE_CHUNK];
        uint64_t ids[BF_PARTICLE_CHUNK];
    };
    double values[3 * BF_PARTICLE_CHUNK];
} chunk;

/* Scales, casts and writes. A value that rounds up to `period` is its periodic image, 0. */
static void write_vectors(bf_hdf5 *out, const bf_state *state, const char *dataset, chunk *buffer,
                          int64_t first, int64_t count, double unit, double period) {
    const bool single = state->config->output.precision == BF_SINGLE;
    const double largest = single ? FLT_MAX : DBL_MAX;
    int overflows = 0;
#pragma omp parallel for num_threads(state->device.threads) reduction(| : overflows)
    for (int64_t i = 0; i < 3 * count; i++) {
        const double value = unit * buffer->values[i];
        overflows |= !(fabs(value) <= largest);
        if (single) {
            const float rounded = (float)value;
            buffer->floats[i] = rounded < period && rounded < (float)period ? rounded : 0.0F;
        } else {
            buffer->values[i] = value < period ? value : 0.0;
        }
    }
    if (overflows && out->status == BF_OK) {
        out->status = BF_FAIL(BF_FAILED,
                              "%s at z = %.4g would hold a value that is not finite; check the "
                              "amplitude of the initial conditions",
                              dataset, 1.0 / state->now.a - 1.0);
    }
    bf_hdf5_rows(out, dataset, first, count, bf_hdf5_real_type(state->config),
                 single ? (void *)buffer->floats : (void *)buffer->values);
}

static bf_status write_chunk(bf_hdf5 *out, bf_state *state, chunk *buffer, int64_t first,
                             int64_t count) {
    const bf_stored_units units = bf_stored_units_of(state);
    bf_status status = bf_fetch_positions(state, first, count, buffer->staging, buffer->values);
    if (status == BF_OK) {
        write_vectors(out, state, "PartType1/Coordinates", buffer, first, count, units.length,
                      units.length * state->config->box.size);
        status = bf_fetch_velocities(state, first, count, buffer->staging, buffer->values);
    }
    if (status != BF_OK) {
        return status;
    }
    write_vectors(out, state, "PartType1/Velocities", buffer, first, count, units.velocity,
                  INFINITY);
    for (int64_t m = 0; m < count; m++) {
        buffer->ids[m] = bf_particle_id(state, first + m);
    }
    bf_hdf5_rows(out, "PartType1/ParticleIDs", first, count, H5T_NATIVE_UINT64, buffer->ids);
    if (state->config->output.layout == BF_LAYOUT_SWIFT) {
        const double mass = units.mass * bf_particle_mass(state);
        for (int64_t m = 0; m < count; m++) {
            buffer->values[m] = mass;
        }
        bf_hdf5_rows(out, "PartType1/Masses", first, count, H5T_NATIVE_DOUBLE, buffer->values);
    }
    return BF_OK;
}

static bf_status write_snapshot(void *own, bf_state *state, int number) {
    (void)own;
    chunk *buffer = bf_allocate(1, sizeof *buffer, "a chunk of the snapshot");
    if (buffer == NULL) {
        return BF_FAILED;
    }
    bf_hdf5 out;
    bf_hdf5_begin(&out, state, bf_numbered_name("snapshot", number, "hdf5").text,
                  FORMAT_VERSIONS[state->config->output.layout]);
    bf_write_snapshot_frame(&out, state);
    if (!isnan(state->crossed_fraction)) {
        bf_hdf5_real(&out, BF_RECORD_GROUP, "ShellCrossedFraction", state->crossed_fraction);
    }
    bf_status status = BF_OK;
    for (int64_t first = 0; first < state->count && status == BF_OK && bf_hdf5_is_ok(&out);
         first += BF_PARTICLE_CHUNK) {
        status = write_chunk(&out, state, buffer, first, bf_chunk_size(state->count - first));
    }
    bf_release(buffer);
    return bf_hdf5_finish(&out, status);
}

static bf_status plan(void *own, bf_state *state) {
    (void)own;
    if (bf_omega_lambda(bf_growth_background(state->growth)) == 0.0) {
        bf_warn(&state->reporter, "with no dark energy, yt takes the snapshot for one without "
                                  "cosmology: it ignores h and the scale factor");
    }
    return BF_OK;
}

static bf_status count_ids_from_one(bf_state *state) {
    uint64_t *ids = state->ids;
    if (ids == NULL) {
        ids = bf_allocate((size_t)state->count, sizeof *ids, "the particles' IDs");
    }
    if (ids == NULL) {
        return BF_FAILED;
    }
    for (int64_t i = 0; i < state->count; i++) {
        ids[i] = bf_particle_id(state, i) + 1;
    }
    state->ids = ids;
    if (state->config->start == BF_FROM_SNAPSHOT) {
        bf_note(&state->reporter, "SWIFT may reject the ID 0, so this run's IDs are those of "
                                  "ic.snapshot plus 1");
    }
    return BF_OK;
}

/* SWIFT's IDs are signed and positive. The run's own IDs are changed, before anything is written,
 * so that its other files, its checkpoints and its caller all have those of the snapshots. */
static bf_status begin(void *own, bf_state *state) {
    (void)own;
    if (state->config->output.layout != BF_LAYOUT_SWIFT) {
        return BF_OK;
    }
    bool has_zero = false;
    uint64_t highest = 0;
    for (int64_t i = 0; i < state->count; i++) {
        const uint64_t id = bf_particle_id(state, i);
        has_zero |= id == 0;
        highest = id > highest ? id : highest;
    }
    if (highest > (uint64_t)INT64_MAX - has_zero) {
        bf_warn(&state->reporter,
                "the IDs of ic.snapshot reach %llu and are kept, but SWIFT needs them from 1 to "
                "2^63 - 1; renumber them, or set SWIFT's InitialConditions:remap_ids",
                (unsigned long long)highest);
    } else if (has_zero && state->steps_done > 0) {
        bf_warn(&state->reporter,
                "this run began with IDs from 0 and keeps them, but SWIFT may reject the ID 0; for "
                "IDs from 1, start again with --overwrite");
    } else if (has_zero) {
        return count_ids_from_one(state);
    }
    return BF_OK;
}

static bf_demand demand(const void *own, const bf_state *state) {
    (void)own;
    const int64_t ids = state->config->output.layout == BF_LAYOUT_SWIFT ? state->count : 0;
    return (bf_demand){.host_bytes = sizeof(chunk) + (size_t)ids * sizeof(uint64_t)};
}

static double disk_bytes(const bf_state *state) {
    return state->config->output.redshifts.count * bf_snapshot_bytes(state);
}

const bf_output bf_snapshot_output = {
    .name = "snapshot",
    .key = "output.snapshot",
    .files = "snapshot_NNN.hdf5",
    .keys = "output.precision output.layout",
    .plan = plan,
    .demand = demand,
    .disk_bytes = disk_bytes,
    .begin = begin,
    .write = write_snapshot,
};
