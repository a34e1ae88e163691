/* Writes the halos in the layout of Gadget-4's group catalogue, and their mass function.
 *
 * The units are those that yt takes such a file to have: comoving Mpc/h, 1e10 Msun/h, and the
 * peculiar velocity over sqrt(a) in km/s. /IDs/ID lists the members, halo after halo. */
#include "analysis/halos.h"
#include "output/hdf5_write.h"
#include "output/output.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum { FORMAT_VERSION = 1, BATCH = 512 };

static void write_counts(bf_hdf5 *out, const char *in_file, const char *in_all, int64_t count) {
    bf_hdf5_attribute(out, "Header", in_file, H5T_NATIVE_INT64, BF_SCALAR, &count);
    bf_hdf5_attribute(out, "Header", in_all, H5T_NATIVE_INT64, BF_SCALAR, &count);
}

static void write_header(bf_hdf5 *out, const bf_state *state, const bf_halos *halos) {
    const bf_config *config = state->config;
    const struct {
        const char *name;
        double value;
    } reals[] = {
        {"BoxSize", config->box.size},
        {"Time", state->now.a},
        {"Redshift", 1.0 / state->now.a - 1.0},
        {"Omega0", config->cosmology.omega_m},
        {"OmegaLambda", bf_omega_lambda(bf_growth_background(state->growth))},
        {"HubbleParam", config->cosmology.h},
        {"UnitLength_in_cm", BF_MPC_IN_CM},
        {"UnitMass_in_g", BF_MASS_UNIT_IN_G},
        {"UnitVelocity_in_cm_per_s", BF_KM_IN_CM},
        {"ParticleMass", halos->particle_mass / BF_MASS_UNIT_IN_MSUN},
        {"LinkingLength", config->halos.linking_length},
    };
    bf_hdf5_group(out, "Header");
    for (size_t i = 0; i < sizeof reals / sizeof reals[0]; i++) {
        bf_hdf5_real(out, "Header", reals[i].name, reals[i].value);
    }
    bf_hdf5_integer(out, "Header", "NumFiles", 1);
    write_counts(out, "Ngroups_ThisFile", "Ngroups_Total", halos->count);
    write_counts(out, "Nids_ThisFile", "Nids_Total", halos->member_count);
    write_counts(out, "Nsubhalos_ThisFile", "Nsubhalos_Total", 0);
    write_counts(out, "Nsubgroups_ThisFile", "Nsubgroups_Total", 0); /* yt's name for them */
}

static void create_datasets(bf_hdf5 *out, const bf_config *config, const bf_halos *halos) {
    const struct {
        const char *path;
        int rank;
        double a_scaling, h_scaling, to_cgs;
    } fields[] = {
        {"Group/GroupMass", 1, 0.0, -1.0, BF_MASS_UNIT_IN_G},
        {"Group/GroupPos", 2, 1.0, -1.0, BF_MPC_IN_CM},
        {"Group/GroupVel", 2, 0.5, 0.0, BF_KM_IN_CM},
    };
    const int64_t shape[] = {halos->count, 3};
    bf_hdf5_group(out, "Group");
    bf_hdf5_group(out, "Subhalo");
    bf_hdf5_group(out, "IDs");
    for (size_t i = 0; i < sizeof fields / sizeof fields[0]; i++) {
        bf_hdf5_dataset(out, fields[i].path, bf_hdf5_real_type(config), fields[i].rank, shape);
        bf_hdf5_real(out, fields[i].path, "a_scaling", fields[i].a_scaling);
        bf_hdf5_real(out, fields[i].path, "h_scaling", fields[i].h_scaling);
        bf_hdf5_real(out, fields[i].path, "to_cgs", fields[i].to_cgs);
    }
    bf_hdf5_dataset(out, "Group/GroupLen", H5T_NATIVE_INT64, 1, shape);
    bf_hdf5_dataset(out, "Group/GroupFirstID", H5T_NATIVE_INT64, 1, shape);
    bf_hdf5_dataset(out, "IDs/ID", H5T_NATIVE_UINT64, 1, &halos->member_count);
}

static void write_batch(bf_hdf5 *out, const bf_state *state, const bf_halos *halos, int64_t first) {
    const int64_t count = halos->count - first < BATCH ? halos->count - first : BATCH;
    const bool single = state->config->output.precision == BF_SINGLE;
    int64_t lengths[BATCH], offsets[BATCH];
    double masses[BATCH], positions[BATCH][3], velocities[BATCH][3];
    for (int64_t i = 0; i < count; i++) {
        const bf_halo *halo = &halos->list[first + i];
        lengths[i] = halo->particles;
        offsets[i] = halo->offset;
        masses[i] = (double)halo->particles * halos->particle_mass / BF_MASS_UNIT_IN_MSUN;
        for (int axis = 0; axis < 3; axis++) {
            const double stored = single ? (float)halo->position[axis] : halo->position[axis];
            positions[i][axis] = stored < state->config->box.size ? stored : 0.0;
            velocities[i][axis] = halo->velocity[axis] / sqrt(state->now.a);
        }
    }
    bf_hdf5_rows(out, "Group/GroupLen", first, count, H5T_NATIVE_INT64, lengths);
    bf_hdf5_rows(out, "Group/GroupFirstID", first, count, H5T_NATIVE_INT64, offsets);
    bf_hdf5_rows(out, "Group/GroupMass", first, count, H5T_NATIVE_DOUBLE, masses);
    bf_hdf5_rows(out, "Group/GroupPos", first, count, H5T_NATIVE_DOUBLE, positions);
    bf_hdf5_rows(out, "Group/GroupVel", first, count, H5T_NATIVE_DOUBLE, velocities);
}

/* Given NAME.hdf5, yt reads the groups from NAME.0.hdf5, even if there is only one file. */
static void link_for_yt(bf_state *state, const char *name, int number) {
    const bf_path_name link = bf_path_in(state->config->output.directory,
                                         bf_numbered_name("halos", number, "0.hdf5").text);
    unlink(link.text);
    if (symlink(name, link.text) != 0) {
        bf_warn(&state->reporter, "could not make the link %s (%s); for yt, copy %s to that name",
                link.text, strerror(errno), name);
    }
}

static bf_status write_catalogue(bf_state *state, const bf_halos *halos, int number) {
    const bf_path_name name = bf_numbered_name("halos", number, "hdf5");
    bf_hdf5 out;
    bf_hdf5_begin(&out, state, name.text, FORMAT_VERSION);
    write_header(&out, state, halos);
    create_datasets(&out, state->config, halos);
    for (int64_t first = 0; first < halos->count; first += BATCH) {
        write_batch(&out, state, halos, first);
    }
    bf_hdf5_rows(&out, "IDs/ID", 0, halos->member_count, H5T_NATIVE_UINT64, halos->members);
    const bf_status status = bf_hdf5_finish(&out, BF_OK);
    if (status == BF_OK) {
        link_for_yt(state, name.text, number);
    }
    return status;
}

static bf_status write_halos(void *own, bf_state *state, int number) {
    (void)own;
    bf_halos halos;
    bf_table *table = NULL;
    bf_status status = bf_halos_find(state, &halos);
    if (status == BF_OK) {
        status = write_catalogue(state, &halos, number);
    }
    if (status == BF_OK) {
        status = bf_mass_function_table(state, &halos, &table);
    }
    if (status == BF_OK) {
        const bf_path_name name = bf_numbered_name("mass_function", number, "txt");
        status = bf_write_table(state, name.text, FORMAT_VERSION, table);
    }
    bf_table_destroy(table);
    bf_halos_release(&halos);
    return status;
}

static bf_status plan(void *own, bf_state *state) {
    return bf_halos_plan(state, own);
}

static bf_demand demand(const void *own, const bf_state *state) {
    return bf_halos_demand(state, own);
}

static bf_status measure(bf_state *state, const char *name, bf_table **table) {
    bf_halos halos;
    bf_status status = bf_halos_find(state, &halos);
    if (status == BF_OK) {
        status = strcmp(name, "halos") == 0 ? bf_halos_table(state, &halos, table)
                                            : bf_mass_function_table(state, &halos, table);
    }
    bf_halos_release(&halos);
    return status;
}

const bf_output bf_halos_output = {
    .name = "halos",
    .key = "output.halos",
    .files = "halos_NNN.hdf5 halos_NNN.0.hdf5 mass_function_NNN.txt",
    .keys = "halos.* output.precision",
    .own_bytes = sizeof(bf_linking),
    .plan = plan,
    .demand = demand,
    .tables = "halos mass_function",
    .measure = measure,
    .write = write_halos,
};
