/* Looks a key up by name, or finds the one that a mistaken name most likely meant. */
#include "base/text_file.h"
#include "config/keys.h"

#include <limits.h>
#include <string.h>

enum { COMPARED = 64 };

/* What other codes call our keys. */
static const char *const OTHER_CODES_NAMES[][2] = {
    {"boxsize", "box.size"},         {"l", "box.size"},
    {"nsample", "box.particles"},    {"nc", "box.particles"},
    {"n", "box.particles"},          {"npart", "box.particles"},
    {"nmesh", "force.mesh"},         {"pmgrid", "force.mesh"},
    {"omega0", "cosmology.omega_m"}, {"omega_lambda", "cosmology.omega_k"},
    {"hubbleparam", "cosmology.h"},  {"hubble", "cosmology.h"},
    {"h0", "cosmology.h"},           {"a_s", "cosmology.sigma8"},
    {"zstart", "ic.redshift"},       {"z_ini", "ic.redshift"},
};

static int least(int a, int b) {
    return a < b ? a : b;
}

/* Letters to insert, drop, change or swap with a neighbour. */
static int edit_distance(const char *a, const char *b) {
    const int rows = (int)strnlen(a, COMPARED), columns = (int)strnlen(b, COMPARED);
    int edits[COMPARED + 1][COMPARED + 1] = {{0}};
    for (int i = 0; i <= rows; i++) {
        for (int j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            const bool differ = bf_lower(a[i - 1]) != b[j - 1];
            edits[i][j] =
                least(edits[i - 1][j - 1] + differ, least(edits[i - 1][j], edits[i][j - 1]) + 1);
            if (i > 1 && j > 1 && bf_lower(a[i - 1]) == b[j - 2] &&
                bf_lower(a[i - 2]) == b[j - 1]) {
                edits[i][j] = least(edits[i][j], edits[i - 2][j - 2] + 1);
            }
        }
    }
    return edits[rows][columns];
}

static const char *without_section(const char *name) {
    const char *dot = strrchr(name, '.');
    return dot == NULL ? name : dot + 1;
}

/* The name within the section counts most, so that a key under the wrong heading is found. */
static const char *nearest_key(const char *name) {
    const char *own = without_section(name), *nearest = bf_keys[0].name;
    for (size_t i = 0; i < sizeof OTHER_CODES_NAMES / sizeof OTHER_CODES_NAMES[0]; i++) {
        if (bf_same_word(own, OTHER_CODES_NAMES[i][0])) {
            return OTHER_CODES_NAMES[i][1];
        }
    }
    int best = INT_MAX;
    for (int i = 0; i < bf_key_count; i++) {
        const char *candidate = bf_keys[i].name;
        const int within = edit_distance(own, without_section(candidate));
        const int section = own == name ? 0 : least(edit_distance(name, candidate) - within, 3);
        const int distance = 2 * within + section;
        if (distance < best) {
            best = distance;
            nearest = candidate;
        }
    }
    return nearest;
}

const bf_key *bf_find_key(const char *name) {
    for (int i = 0; i < bf_key_count; i++) {
        if (bf_same_word(name, bf_keys[i].name)) {
            return &bf_keys[i];
        }
    }
    bf_set_error("unknown key %.100s%s; did you mean %s? `bullfrog config` lists every key", name,
                 strchr(name, '.') == NULL ? ", which has no section" : "", nearest_key(name));
    return NULL;
}
