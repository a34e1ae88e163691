/* `bullfrog tune`: how many steps a config needs, and what the run will then cost. */
#include "cli/cli.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    double k_max, tolerance;
    int particles; /* 0: chosen */
    bool quiet;
} request;

/* NAN unless the text is a number, followed by nothing or, where allowed, by a per cent sign. */
static double number_in(const char *text, bool may_be_percent) {
    char *end = NULL;
    const double value = strtod(text, &end);
    if (end != text && may_be_percent && strcmp(end, "%") == 0) {
        return value / 100.0;
    }
    return end != text && *end == '\0' ? value : NAN;
}

static void read_request(int *count, char **words, request *asked) {
    const char *k_max = bf_cli_take_option(count, words, "--k-max");
    const char *tolerance = bf_cli_take_option(count, words, "--tolerance");
    *asked = (request){.k_max = k_max ? number_in(k_max, false) : NAN,
                       .tolerance = tolerance ? number_in(tolerance, true) : NAN,
                       .particles = bf_cli_take_count(count, words, "--particles"),
                       .quiet = bf_cli_take_flag(count, words, "--quiet")};
}

static bf_status print_advice(const bf_config *config, request *asked) {
    bf_table *table = NULL;
    const bf_status status = bf_tune(config, asked->k_max, asked->tolerance, asked->particles,
                                     bf_cli_listen, &asked->quiet, &table);
    if (status == BF_OK) {
        printf("time.steps = %.0f\n", bf_table_column(table, "steps")[0]);
        for (const char *line = bf_table_comment(table); *line != '\0'; line += *line == '\n') {
            const int length = (int)strcspn(line, "\n");
            printf("# %.*s\n", length, line);
            line += length;
        }
    }
    bf_table_destroy(table);
    return status;
}

static int tune(int count, char **words) {
    request asked;
    bf_config *config = NULL;
    read_request(&count, words, &asked);
    int outcome = bf_cli_read_config(&bf_tune_command, count, words, true, &config);
    if (outcome == BF_OK) {
        outcome = bf_cli_exit(print_advice(config, &asked));
    }
    bf_config_destroy(config);
    return outcome;
}

const bf_command bf_tune_command = {
    .name = "tune",
    .arguments = "CONFIG [section.key=value ...] --k-max K --tolerance T [options]",
    .summary = "find how many steps a config needs",
    .help = "Runs a small box with the config's own particle spacing, force, start and output\n"
            "times. Prints how many steps keep P(k) within T of the converged answer up to K, and\n"
            "what the full run will cost. Beside the steps' error it gives the mesh's, and the\n"
            "particles that would bring that within T too. Writes no files.\n\n"
            "  --k-max K       in h/Mpc\n"
            "  --tolerance T   a fraction, such as 0.01, or 1%\n"
            "  --particles N   per side in the small box; by default 64 to 128\n"
            "  --quiet         print only warnings and the answer\n",
    .run = tune,
};
