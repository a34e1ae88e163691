/* Gadget-style HDF5, as Gadget, Arepo, SWIFT and we write it. The datasets' own lengths give the
 * particle counts. */
#include "base/memory.h"
#include "input/hdf5_read.h"
#include "snapshot_input/part.h"

#include <stdio.h>

enum { NAME_SIZE = 48, MOST_NAMES = 3 };

typedef struct {
    hid_t file;
    char datasets[BF_MAX_TYPES][BF_BLOCKS][NAME_SIZE];
} hdf5_part;

/* The first that is found counts. */
static const char *const GROUPS[] = {"/Header", "/Parameters", "/Units", "/Cosmology", "/BullFrog"};
static const char *const ATTRIBUTES[BF_STATED_COUNT][MOST_NAMES] = {
    [BF_STATED_TIME] = {"Time"},
    [BF_STATED_SCALE_FACTOR] = {"Scale-factor"},
    [BF_STATED_REDSHIFT] = {"Redshift"},
    [BF_STATED_OMEGA_M] = {"Omega0", "Omega_m", "Omega_Matter"},
    [BF_STATED_OMEGA_LAMBDA] = {"OmegaLambda", "Omega_lambda", "Omega_Lambda"},
    [BF_STATED_OMEGA_RADIATION] = {"Omega_r", "OmegaRadiation", "Omega_Radiation"},
    [BF_STATED_OMEGA_NEUTRINOS] = {"Omega_nu_0", "OmegaNu"},
    [BF_STATED_OMEGA_K] = {"omega_k", "Omega_k"},
    [BF_STATED_T_CMB] = {"t_cmb", "T_CMB_0 [K]"},
    [BF_STATED_N_EFF] = {"n_eff", "N_eff"},
    [BF_STATED_H] = {"HubbleParam", "h"},
    [BF_STATED_W0] = {"w0", "w_0"},
    [BF_STATED_WA] = {"wa", "w_a"},
    [BF_STATED_LENGTH_UNIT] = {"Unit length in cgs (U_L)", "UnitLength_in_cm"},
    [BF_STATED_MASS_UNIT] = {"Unit mass in cgs (U_M)", "UnitMass_in_g"},
    [BF_STATED_SPEED_UNIT] = {"UnitVelocity_in_cm_per_s"},
};

static void read_stated(hid_t file, bf_stated which, bf_part_header *header) {
    const char *first_group = NULL, *first_name = NULL;
    const bool is_unit = which == BF_STATED_LENGTH_UNIT || which == BF_STATED_MASS_UNIT;
    double *kept = &header->stated[which];
    for (int i = 0; i < MOST_NAMES && ATTRIBUTES[which][i] != NULL; i++) {
        for (size_t j = 0; j < sizeof GROUPS / sizeof GROUPS[0]; j++) {
            const double value = bf_hdf5_read_number(file, GROUPS[j], ATTRIBUTES[which][i]);
            if (isnan(*kept)) {
                *kept = value;
                first_group = GROUPS[j];
                first_name = ATTRIBUTES[which][i];
            } else if (fabs(value - *kept) > 1e-3 * fabs(*kept) + 1e-6) {
                snprintf(header->doubt, sizeof header->doubt,
                         "its %s/%s is %.7g but its %s/%s is %.7g; the first is used", first_group,
                         first_name, *kept, GROUPS[j], ATTRIBUTES[which][i], value);
            }
        }
        if (is_unit && !isnan(*kept)) { /* Gadget's units are over h, and so differ from SWIFT's */
            return;
        }
    }
}

static bf_status read_attributes(hid_t file, bf_part_header *header) {
    double *stated = header->stated, box[3];
    for (int which = 0; which < BF_STATED_COUNT; which++) {
        read_stated(file, which, header);
    }
    stated[BF_STATED_HUBBLE] = bf_hdf5_read_number(file, "/Parameters", "Hubble");
    stated[BF_STATED_FILES] = bf_hdf5_read_number(file, "/Header", "NumFilesPerSnapshot");
    stated[BF_STATED_OMEGA_M] = bf_either(stated[BF_STATED_OMEGA_M],
                                          bf_hdf5_read_number(file, "/Cosmology", "Omega_cdm") +
                                              bf_hdf5_read_number(file, "/Cosmology", "Omega_b"));
    const double length =
        bf_if_positive(bf_hdf5_read_number(file, "/Units", ATTRIBUTES[BF_STATED_LENGTH_UNIT][0]));
    header->has_swift_units = !isnan(length);
    stated[BF_STATED_SPEED_UNIT] =
        bf_either(length / bf_hdf5_read_number(file, "/Units", "Unit time in cgs (U_t)"),
                  stated[BF_STATED_SPEED_UNIT]);
    const int sides = bf_hdf5_read_numbers(file, "/Header", "BoxSize", 3, box);
    if (sides == 2 || (sides == 3 && (box[1] != box[0] || box[2] != box[0]))) {
        return BF_FAIL(BF_BAD_INPUT, "its BoxSize is not that of a cube, the only shape supported");
    }
    stated[BF_STATED_BOX] = sides > 0 ? box[0] : NAN;
    return BF_OK;
}

/* A total that needs 64 bits has no use for its high word. */
static void read_totals(hid_t file, bf_part_header *header) {
    double low[BF_MAX_TYPES], high[BF_MAX_TYPES] = {0.0};
    const int types = bf_hdf5_read_numbers(file, "/Header", "NumPart_Total", BF_MAX_TYPES, low);
    bf_hdf5_read_numbers(file, "/Header", "NumPart_Total_HighWord", BF_MAX_TYPES, high);
    bf_hdf5_read_numbers(file, "/Header", "MassTable", BF_MAX_TYPES, header->mass);
    for (int type = 0; type < types; type++) {
        const double total = low[type] < 0.0 ? low[type] + BF_WORD : low[type];
        header->total[type] = total < BF_WORD ? total + BF_WORD * high[type] : total;
    }
}

static bool has_member(hid_t file, int type, const char *member, char name[NAME_SIZE]) {
    snprintf(name, NAME_SIZE, "/PartType%d/%s", type, member);
    return H5Lexists(file, name, H5P_DEFAULT) > 0;
}

/* Gadget's name, unless the group has one of the others. */
static void name_dataset(hid_t file, int type, bf_block block, char name[NAME_SIZE]) {
    const char *const members[BF_BLOCKS][MOST_NAMES] = {
        [BF_VELOCITIES] = {"Velocity"},
        [BF_MASSES] = {"Masses", "Mass", "DynamicalMasses"},
    };
    for (int i = 0; i < MOST_NAMES && members[block][i] != NULL; i++) {
        if (has_member(file, type, members[block][i], name)) {
            return;
        }
    }
    has_member(file, type, bf_block_name(block), name);
}

static bf_status survey_block(hdf5_part *part, int type, bf_block block, bf_part_header *header) {
    char *name = part->datasets[type][block];
    name_dataset(part->file, type, block, name);
    const bf_status status = bf_hdf5_require_readable(part->file, name);
    hsize_t shape[3];
    const int rank = bf_hdf5_read_shape(part->file, name, shape);
    const hsize_t columns = block <= BF_VELOCITIES ? 3 : 1;
    const bool fits = rank == 1 ? columns == 1 : rank == 2 && shape[1] == columns;
    if (status != BF_OK) {
        return status;
    }
    if (block == BF_COORDINATES && shape[0] > 0) {
        if (!fits || shape[0] > (hsize_t)BF_MAX_IN_A_FILE) {
            return BF_FAIL(BF_BAD_INPUT, "%s must hold three numbers for each particle, as [N][3]",
                           name);
        }
        header->count[type] = (int64_t)shape[0];
    }
    header->has[type][block] = fits && shape[0] == (hsize_t)header->count[type];
    return BF_OK;
}

static bf_status survey_type(hdf5_part *part, int type, bf_part_needs needs,
                             bf_part_header *header) {
    const bool is_read = needs.type < 0 || needs.type == type;
    const bool wanted[BF_BLOCKS] = {true, is_read && needs.velocities, is_read && needs.ids, true};
    bf_status status = survey_block(part, type, BF_COORDINATES, header);
    char name[NAME_SIZE];
    if (header->count[type] == 0) {
        /* Arepo's tracers are counted, but have neither a place nor a mass of their own. */
        header->total[type] =
            has_member(part->file, type, "TracerID", name) ? 0.0 : header->total[type];
        return status;
    }
    for (int block = BF_VELOCITIES; block < BF_BLOCKS && status == BF_OK; block++) {
        status = wanted[block] ? survey_block(part, type, block, header) : BF_OK;
    }
    if (is_read && has_member(part->file, type, "Weights", name)) {
        snprintf(header->doubt, sizeof header->doubt,
                 "its %s are not applied, so those particles' shot noise is not reduced", name);
    }
    if (type == BF_DARK_MATTER || isnan(header->stated[BF_STATED_H_SCALING])) {
        name_dataset(part->file, type, BF_VELOCITIES, name);
        header->stated[BF_STATED_A_SCALING] = bf_hdf5_read_number(part->file, name, "a_scaling");
        header->stated[BF_STATED_H_SCALING] =
            bf_hdf5_read_number(part->file, part->datasets[type][BF_COORDINATES], "h_scaling");
    }
    return status;
}

static bool is_catalogue(hid_t file, const bf_part_header *header) {
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        if (header->count[type] > 0) {
            return false;
        }
    }
    return bf_hdf5_has(file, "/Group") || bf_hdf5_has(file, "/Subhalo");
}

static bf_status open_part(const char *path, bf_part_needs needs, bf_part_header *header,
                           void **file) {
    hid_t handle = -1;
    bf_status status = bf_hdf5_open(path, &handle);
    hdf5_part *part = status == BF_OK ? bf_allocate(1, sizeof *part, "a snapshot's file") : NULL;
    *file = part;
    if (part == NULL) {
        bf_hdf5_close(&handle);
        return status != BF_OK ? status : BF_FAILED;
    }
    part->file = handle;
    for (size_t i = 0; i < sizeof GROUPS / sizeof GROUPS[0] && status == BF_OK; i++) {
        status = bf_hdf5_require_readable(handle, GROUPS[i]);
    }
    status = status != BF_OK ? status : read_attributes(handle, header);
    read_totals(handle, header);
    for (int type = 0; type < BF_MAX_TYPES && status == BF_OK; type++) {
        status = survey_type(part, type, needs, header);
    }
    if (status == BF_OK && is_catalogue(handle, header)) {
        return BF_FAIL(BF_BAD_INPUT, "it is a halo catalogue, not a snapshot: it has groups but no "
                                     "particles; give the snapshot of the same time");
    }
    return status;
}

static bf_status read_block(void *file, int type, bf_block block, int64_t first, int64_t count,
                            void *values) {
    const hdf5_part *part = file;
    return bf_hdf5_read_rows(part->file, part->datasets[type][block], first, count,
                             block == BF_IDS ? H5T_NATIVE_UINT64 : H5T_NATIVE_DOUBLE, values);
}

static void close_part(void *file) {
    bf_hdf5_close(&((hdf5_part *)file)->file);
    bf_release(file);
}

const bf_snapshot_format bf_hdf5_snapshot = {open_part, read_block, close_part};
