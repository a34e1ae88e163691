/* bullfrog power: spectra of snapshot files. Each option but the choice of table is short for a
 * config key, so errors that name a key name something that can be typed here too. */
#include "cli/cli.h"

#include <string.h>
#include <unistd.h>

typedef struct {
    const char *option, *key;
    const char *value; /* what a flag sets; NULL for an option that takes a value */
} shorthand;

static const shorthand OPTIONS[] = {
    {"--type", "power.particle_type", NULL},
    {"--mesh", "power.mesh", NULL},
    {"--assignment", "power.assignment", NULL},
    {"--no-interlace", "power.interlace", "false"},
    {"--no-deconvolve", "power.deconvolve", "false"},
    {"--subtract-shot-noise", "power.subtract_shot_noise", "true"},
    {"--line-of-sight", "power.line_of_sight", NULL},
    {"--triangles", "bispectrum.triangles", NULL},
    {"--bin-width", "bispectrum.bin_width", NULL},
    {"--k-max", "bispectrum.k_max", NULL},
    {"--redshift-space", "bispectrum.redshift_space", "true"},
    {"--length-unit", "ic.snapshot_unit", NULL},
    {"--backend", "run.backend", NULL},
    {"--threads", "run.threads", NULL},
};

typedef struct {
    const char *statistic, *snapshot, *cross;
    bool quiet;
} request;

static int read_options(int *count, char **words, bf_config *config) {
    bf_status status = BF_OK;
    for (size_t i = 0; i < sizeof OPTIONS / sizeof OPTIONS[0] && status == BF_OK; i++) {
        const shorthand *one = &OPTIONS[i];
        const char *value = NULL;
        if (one->value == NULL) {
            value = bf_cli_take_option(count, words, one->option);
        } else if (bf_cli_take_flag(count, words, one->option)) {
            value = one->value;
        }
        if (value != NULL && value[0] == '\0') {
            return bf_cli_misuse(&bf_power_command, "%s needs a value", one->option);
        }
        status = value != NULL ? bf_config_set(config, one->key, value) : BF_OK;
    }
    return bf_cli_exit(status);
}

/* section.key=value */
static bool looks_like_setting(const char *word) {
    const size_t section = strcspn(word, "./_="), key = strcspn(word, "/=");
    return section > 0 && word[section] == '.' && word[key] == '=';
}

/* A word that is not an option is section.key=value, or the snapshot, whose name may hold a =. */
static int read_word(const char *word, bf_config *config, request *wanted) {
    if (word[0] == '-') {
        return bf_cli_misuse(&bf_power_command, "unknown option %s", word);
    }
    const bool has_sign = strchr(word, '=') != NULL;
    if (has_sign && access(word, F_OK) != 0 &&
        (wanted->snapshot != NULL || looks_like_setting(word))) {
        return bf_cli_exit(bf_cli_set(config, word));
    }
    if (wanted->snapshot == NULL) {
        wanted->snapshot = word;
        return BF_OK;
    }
    return bf_cli_misuse(&bf_power_command,
                         "%s is a second snapshot: put --cross before it, or name only one file "
                         "of a set",
                         word);
}

static int read_request(int count, char **words, bf_config *config, request *wanted) {
    wanted->cross = bf_cli_take_option(&count, words, "--cross");
    if (wanted->cross != NULL && wanted->cross[0] == '\0') {
        return bf_cli_misuse(&bf_power_command, "--cross needs a snapshot");
    }
    int outcome = read_options(&count, words, config);
    const bool multipoles = bf_cli_take_flag(&count, words, "--multipoles");
    const bool bispectrum = bf_cli_take_flag(&count, words, "--bispectrum");
    wanted->statistic = bispectrum ? "bispectrum" : multipoles ? "multipoles" : "power";
    wanted->quiet = bf_cli_take_flag(&count, words, "--quiet");
    for (int i = 0; i < count && outcome == BF_OK; i++) {
        outcome = read_word(words[i], config, wanted);
    }
    if (outcome == BF_OK && wanted->snapshot == NULL) {
        return bf_cli_misuse(&bf_power_command, "name a snapshot");
    }
    if (outcome == BF_OK && multipoles && bispectrum) {
        return bf_cli_misuse(&bf_power_command, "give --multipoles or --bispectrum, not both");
    }
    return outcome;
}

static bf_status print_spectrum(const bf_config *config, request *wanted) {
    bf_table *table = NULL;
    bf_status status = bf_config_require_used(config, wanted->statistic);
    if (status == BF_OK) {
        status = bf_snapshot_table(config, wanted->statistic, wanted->snapshot, wanted->cross,
                                   bf_cli_listen, &wanted->quiet, &table);
    }
    if (status == BF_OK) {
        status = bf_cli_print_table(table);
    }
    bf_table_destroy(table);
    return status;
}

static int measure(int count, char **words) {
    request wanted = {0};
    bf_config *config = NULL;
    int outcome = bf_cli_exit(bf_config_create(&config));
    if (outcome == BF_OK) {
        outcome = read_request(count, words, config, &wanted);
    }
    if (outcome == BF_OK) {
        outcome = bf_cli_exit(print_spectrum(config, &wanted));
    }
    bf_config_destroy(config);
    return outcome;
}

const bf_command bf_power_command = {
    .name = "power",
    .arguments = "SNAPSHOT [--cross SNAPSHOT] [options]",
    .summary = "measure the spectra of snapshots, in HDF5 or Gadget's binary formats",
    .help = "Prints the power spectrum of a snapshot's matter. Of a set of files, name any one.\n"
            "\n"
            "  --cross SNAPSHOT        add its spectrum, the cross spectrum and the correlation\n"
            "  --multipoles            print P0, P2 and P4 in redshift space\n"
            "  --bispectrum            print the bispectrum\n"
            "\n"
            "  --type N                one particle type, or all weighted by mass (all)\n"
            "  --mesh N                nodes per side (as many as particles of one type)\n"
            "  --assignment NAME       ngp, cic, tsc or pcs (pcs)\n"
            "  --no-interlace          deposit once, not twice\n"
            "  --no-deconvolve         leave the assignment window in\n"
            "  --subtract-shot-noise   subtract Poisson shot noise\n"
            "  --line-of-sight AXIS    x, y or z (z)\n"
            "\n"
            "  --triangles WHICH       of the bispectrum: equilateral or all (equilateral)\n"
            "  --bin-width W           of its shells, in fundamental modes (3)\n"
            "  --k-max K               its largest wavenumber, in h/Mpc\n"
            "  --redshift-space        measure it in redshift space\n"
            "\n"
            "  --length-unit UNIT      kpc/h or Mpc/h, if the file does not state it\n"
            "  --backend NAME          auto, cpu or cuda (auto)\n"
            "  --threads N             (all)\n"
            "  --quiet                 print only warnings and errors beside the table\n"
            "\n"
            "An option may also be written as its config key, such as power.mesh=256. So may\n"
            "run.device and run.simd and, for a file that does not state them, cosmology.omega_m,\n"
            "cosmology.omega_k, cosmology.h, cosmology.w0 and cosmology.wa.\n",
    .run = measure,
};
