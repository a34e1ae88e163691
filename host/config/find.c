/* Looks a key up by name, or finds the one that a mistaken name most likely meant. */
#include "base/text_file.h"
#include "config/keys.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

enum { COMPARED = 64 };

/* What other codes call their settings, in lower case and without underscores, and what to do. */
static const struct {
    const char *names, *advice;
} OTHER_CODES[] = {
    {"boxsize box l lbox boxlength", "did you mean box.size? It is in Mpc/h"},
    {"nsample nc n np npart nparticles numpart res gridres",
     "did you mean box.particles? It counts them per side"},
    {"nmesh pmgrid pmgridsize ngrid respm", "did you mean force.mesh?"},
    {"nsteps numsteps timesteps", "did you mean time.steps?"},
    {"randomseed", "did you mean ic.seed?"},
    {"zstart zini zinit zinitial zi zin initialredshift startredshift",
     "did you mean ic.redshift?"},
    {"timebegin astart aini ainit ainitial",
     "the start is ic.redshift, which takes a redshift: 1/a - 1"},
    {"zout zend zfinal outputredshifts", "did you mean output.redshifts?"},
    {"timemax aout aend afinal scalefactors",
     "output.redshifts has the output times, as redshifts: 1/a - 1"},
    {"omega0 omega om om0 omegam0 omega0m omegamatter omm", "did you mean cosmology.omega_m?"},
    {"ob ob0 omegab0 omega0b omegabaryon omegabaryons omb", "did you mean cosmology.omega_b?"},
    {"ok ok0 omk omegak0 omega0k omegacurvature", "did you mean cosmology.omega_k?"},
    {"omegac omegacdm omega0cdm omegadm oc oc0 odm0 omc omch2 omegach2 omegacdmh2 ommh2 omegamh2 "
     "omh2",
     "the matter density is cosmology.omega_m, which includes the baryons and has no factor of "
     "h^2"},
    {"ombh2 omegabh2 obh2",
     "the baryon density is cosmology.omega_b, which has no factor of h^2: divide by that"},
    {"omegalambda omegalambda0 omegal omegade omega0de omegav omegafld ol ode ode0 oml lambda",
     "dark energy's density has no key: it is whatever matter and curvature leave, so remove this "
     "one"},
    {"hubbleparam littleh", "did you mean cosmology.h?"},
    {"hubble h0", "the Hubble constant is cosmology.h, in units of 100 km/s/Mpc: about 0.7"},
    {"w w0fld wde", "did you mean cosmology.w0?"},
    {"wafld", "did you mean cosmology.wa?"},
    {"nspec primordialindex scalarspectralindex", "did you mean cosmology.n_s?"},
    {"as scalaramp", "did you mean cosmology.A_s?"},
    {"loga lnas logas ln10as ln1010as lnas1e10 ln10^{10}as",
     "the primordial amplitude is cosmology.A_s, which takes no logarithm: about 2.1e-9"},
    {"s8", "S8 has no key, and cosmology.sigma8 is another quantity: S8 sqrt(0.3 / Omega_m)"},
    {"mnu summnu mncdm nncdm omeganu omnuh2 omegancdm",
     "massive neutrinos are cosmology.m_nu, the sum of three equal masses in eV: 93.14 Omega_nu "
     "h^2"},
    {"nur nnu", "the number of neutrino species is cosmology.n_eff, with the massive ones: 3.044"},
    {"tcmb0", "did you mean cosmology.t_cmb?"},
    {"omegar omegag zeroradiation",
     "cosmology.radiation = true adds radiation, whose density follows from t_cmb and n_eff"},
    {"fnl fnllocal", "did you mean ic.f_nl?"},
    {"gnl", "g_NL has no key; ic.field takes any linear field"},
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

/* In lower case, without underscores and hyphens. */
static void simplify(const char *name, char simple[COMPARED + 1]) {
    size_t length = 0;
    for (; *name != '\0' && length < COMPARED; name++) {
        if (*name != '_' && *name != '-') {
            simple[length++] = bf_lower(*name);
        }
    }
    simple[length] = '\0';
}

static const char *advice_for(const char *simple) {
    const size_t length = strlen(simple);
    for (size_t i = 0; i < sizeof OTHER_CODES / sizeof OTHER_CODES[0]; i++) {
        for (const char *word = OTHER_CODES[i].names; *word != '\0'; word += strspn(word, " ")) {
            if (strcspn(word, " ") == length && strncmp(word, simple, length) == 0) {
                return OTHER_CODES[i].advice;
            }
            word += strcspn(word, " ");
        }
    }
    return NULL;
}

/* A symbol's subscript or number makes it another quantity, as with omega_m and omega_r, so a slip
 * of the finger is only supposed where the name ends as the key does. */
static bool may_be_slip(const char *simple, const char *key, int edits) {
    const size_t length = strlen(simple), key_length = strlen(key);
    const char last = key[key_length - 1];
    const bool is_symbol = bf_is_digit(last) || (key_length > 2 && key[key_length - 2] == '_');
    return edits <= (int)(length < key_length ? length : key_length) / 3 &&
           (!is_symbol || (length > 0 && simple[length - 1] == last));
}

/* NULL if none is near. The name within the section counts most, so that a key under the wrong
 * heading is found. */
static const char *nearest_key(const char *name, const char *simple) {
    const char *nearest = NULL;
    int best = INT_MAX;
    for (int i = 0; i < bf_key_count; i++) {
        const char *candidate = bf_keys[i].name;
        char theirs[COMPARED + 1];
        simplify(without_section(candidate), theirs);
        const int within = edit_distance(simple, theirs);
        const int section =
            strchr(name, '.') == NULL ? 0 : least(edit_distance(name, candidate) - within, 3);
        if (may_be_slip(simple, without_section(candidate), within) &&
            2 * within + section < best) {
            best = 2 * within + section;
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
    char simple[COMPARED + 1], hint[256] = "";
    simplify(without_section(name), simple);
    const char *advice = advice_for(simple), *nearest = nearest_key(name, simple);
    if (advice != NULL) {
        snprintf(hint, sizeof hint, "; %s%s", advice, advice[strlen(advice) - 1] == '?' ? "" : ".");
    } else if (nearest != NULL) {
        snprintf(hint, sizeof hint, "; did you mean %s?", nearest);
    }
    bf_set_error("unknown key %.100s%s%s `bullfrog config` lists every key", name,
                 strchr(name, '.') == NULL ? ", which has no section" : "",
                 hint[0] != '\0' ? hint : ";");
    return NULL;
}
