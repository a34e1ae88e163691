/* A file's positions x and peculiar velocities u become psi = x - q and v = a u / (100 F). */
#include "ic/imported.h"

#include "base/memory.h"
#include "base/number.h"
#include "ic/imported_checks.h"
#include "ic/imported_order.h"
#include "snapshot_input/cosmology.h"

#include <math.h>

static int64_t particle_count(const bf_config *config) {
    const int64_t side = config->box.particles;
    return side * side * side;
}

/* Close the reader even if this fails. */
static bf_status open_checked(const bf_config *config, bf_reporter *reporter,
                              bf_snapshot_reader **reader) {
    bf_status status =
        bf_snapshot_reader_open(config->ic.snapshot, BF_FOR_A_START, config, reporter, reader);
    if (status != BF_OK) {
        return status;
    }
    status = bf_imported_check(bf_snapshot_reader_facts(*reader), config, reporter);
    if (status != BF_OK) {
        bf_prefix_error("%s", config->ic.snapshot);
    }
    return status;
}

/* By the keys, so that the values meet their ranges and enter the run's record. */
static bf_status adopt_dark_energy(const bf_snapshot_facts *facts, bf_config *config,
                                   bf_reporter *reporter) {
    double w[2];
    bf_snapshot_dark_energy(config->ic.snapshot, facts, config, reporter, w);
    bf_status status = BF_OK;
    if (w[0] != config->cosmology.w0) {
        status = bf_config_assume(config, "cosmology.w0", bf_format_number(w[0]).text);
    }
    if (status == BF_OK && w[1] != config->cosmology.wa) {
        status = bf_config_assume(config, "cosmology.wa", bf_format_number(w[1]).text);
    }
    return status;
}

bf_status bf_imported_inspect(bf_config *config, bf_reporter *reporter) {
    const bf_background background = bf_background_of(config);
    if (!(bf_omega_cb(&background) > 0.0)) { /* no file is to blame for that */
        return bf_background_check(&background);
    }
    bf_snapshot_reader *reader = NULL;
    bf_status status = open_checked(config, reporter, &reader);
    if (status == BF_OK) {
        config->ic.redshift = bf_snapshot_reader_facts(reader)->redshift;
        status = adopt_dark_energy(bf_snapshot_reader_facts(reader), config, reporter);
    }
    if (status != BF_OK) {
        bf_prefix_error("ic.snapshot");
    }
    bf_snapshot_reader_close(reader);
    return status;
}

/* Positions, velocities, IDs, occupants, the room to work in, and as much again for a sort. */
size_t bf_imported_host_bytes(const bf_config *config) {
    return (size_t)particle_count(config) * (3 + 3 + 4) * sizeof(double);
}

static bf_status read_particles(const bf_config *config, const bf_epoch *start, double *room,
                                bf_imported *particles) {
    bf_snapshot_reader *reader = NULL;
    bf_status status = open_checked(config, NULL, &reader);
    const bf_snapshot_facts facts =
        status == BF_OK ? *bf_snapshot_reader_facts(reader) : (bf_snapshot_facts){0};
    if (status == BF_OK) {
        const bf_snapshot_arrays arrays = {.positions = particles->positions,
                                           .velocities = particles->velocities,
                                           .masses = facts.is_weighted ? room : NULL,
                                           .ids = facts.has_ids ? particles->ids : NULL};
        status = bf_snapshot_reader_read(reader, 0, particles->count, arrays);
    }
    bf_snapshot_reader_close(reader);
    for (int64_t i = 0; status == BF_OK && i < 3 * particles->count; i++) {
        particles->positions[i] *= particles->box / facts.box;
        particles->velocities[i] /= bf_velocity_factor(start);
        if (!(fabs(particles->velocities[i]) < BF_HUGE)) {
            status = BF_FAIL(BF_BAD_INPUT, "particle %lld is impossibly fast; correct its velocity",
                             (long long)(i / 3));
        }
    }
    for (int64_t i = 0; !facts.has_ids && i < particles->count; i++) {
        particles->ids[i] = (uint64_t)i;
    }
    return status;
}

/* Sums over the sites, for the slope of D v against psi. */
typedef struct {
    double psi_squared, psi_times_v;
} motion;

static motion upload_axis(const bf_imported *particles, const int64_t *occupant, int axis,
                          double *room, bf_device *device, double *displacement, double *velocity) {
    const int64_t n = particles->side, count = particles->count;
    const int64_t stride = axis == BF_X ? n * n : axis == BF_Y ? n : 1;
    const double box = particles->box;
    double mean = 0.0;
    for (int64_t site = 0; site < count; site++) {
        const double q = (double)(site / stride % n) * box / (double)n;
        const double psi = particles->positions[3 * occupant[site] + axis] - q;
        room[site] = psi - box * rint(psi / box);
        mean += room[site] / (double)count;
    }
    device->backend->upload(device->context, displacement, room, count);
    motion sums = {0.0, 0.0};
    for (int64_t site = 0; site < count; site++) {
        const double psi = room[site] - mean;
        room[site] = particles->velocities[3 * occupant[site] + axis];
        sums.psi_squared += psi * psi;
        sums.psi_times_v += psi * room[site];
    }
    device->backend->upload(device->context, velocity, room, count);
    return sums;
}

/* Until they have moved far, particles in the growing mode have D v = psi. No header states the
 * velocities' convention for certain, and a wrong one shows here as a power of a. */
static void question_velocities(const bf_imported *particles, motion sums, bf_reporter *reporter) {
    const double spacing = particles->box / (double)particles->side;
    const double moved = sqrt(sums.psi_squared / (double)particles->count) / spacing;
    const double slope = particles->D * sums.psi_times_v / sums.psi_squared;
    if (moved > 1e-3 && (moved < 2.0 || particles->D < 0.1) && (slope < 0.75 || slope > 1.33)) {
        bf_warn(reporter,
                "ic.snapshot: the velocities are %.3g times those of the growing mode with these "
                "displacements; check their unit and their power of a",
                slope);
    }
}

static bf_status accept_order(bf_imported_order order, bool needs_sheet, bf_reporter *reporter) {
    if (order == BF_ORDER_NO_LATTICE && needs_sheet) {
        return BF_FAIL(BF_BAD_INPUT,
                       "neither the IDs nor the motion of the particles lead back to a cubic "
                       "lattice, which sheet resampling needs. If they are from a glass or a late "
                       "snapshot, and not stored in a wrong order, set "
                       "force.suppress_until = off and force.resample = 1");
    }
    static const char *const findings[] = {
        [BF_ORDER_FROM_IDS] = "the IDs give each particle's lattice site",
        [BF_ORDER_FROM_MOTION] = "tracing the particles back gives each one's lattice site",
        [BF_ORDER_NO_LATTICE] = "the particles are not from a cubic lattice, and need not be",
    };
    bf_note(reporter, "ic.snapshot: %s", findings[order]);
    return BF_OK;
}

/* Leaves the IDs by site in `room`, and tells whether any is not its site's number. */
static bool gather_ids(const bf_imported *particles, const int64_t *occupant, uint64_t *room) {
    bool differ = false;
    for (int64_t site = 0; site < particles->count; site++) {
        room[site] = particles->ids[occupant[site]];
        differ |= room[site] != (uint64_t)site;
    }
    return differ;
}

bf_status bf_imported_load(const bf_config *config, const bf_epoch *start, bool needs_sheet,
                           bf_device *device, bf_reporter *reporter, double *const displacement[3],
                           double *const velocity[3], uint64_t **ids) {
    const size_t count = (size_t)particle_count(config);
    const char *name = "the imported particles";
    bf_imported particles = {.side = config->box.particles,
                             .count = (int64_t)count,
                             .box = config->box.size,
                             .D = start->D,
                             .positions = bf_allocate(3 * count, sizeof(double), name),
                             .velocities = bf_allocate(3 * count, sizeof(double), name),
                             .ids = bf_allocate(count, sizeof(uint64_t), name)};
    int64_t *occupant = bf_allocate(count, sizeof(int64_t), name);
    void *room = bf_allocate(count, sizeof(double), name);
    bf_imported_order order = BF_ORDER_NO_LATTICE;
    bf_status status =
        particles.positions && particles.velocities && particles.ids && occupant && room
            ? read_particles(config, start, room, &particles)
            : BF_FAILED;
    status = status != BF_OK ? status : bf_imported_find_sites(&particles, occupant, room, &order);
    status = status != BF_OK ? status : accept_order(order, needs_sheet, reporter);
    motion total = {0.0, 0.0};
    for (int axis = 0; axis < 3 && status == BF_OK; axis++) {
        const motion sums = upload_axis(&particles, occupant, axis, room, device,
                                        displacement[axis], velocity[axis]);
        total =
            (motion){total.psi_squared + sums.psi_squared, total.psi_times_v + sums.psi_times_v};
        status = bf_device_finish(device);
    }
    if (status == BF_OK && order != BF_ORDER_NO_LATTICE) {
        question_velocities(&particles, total, reporter);
    }
    *ids = status == BF_OK && gather_ids(&particles, occupant, room) ? room : NULL;
    bf_release(*ids == NULL ? room : NULL);
    bf_release(occupant);
    bf_release(particles.ids);
    bf_release(particles.velocities);
    bf_release(particles.positions);
    if (status != BF_OK) {
        bf_prefix_error("ic.snapshot");
    }
    return status;
}
