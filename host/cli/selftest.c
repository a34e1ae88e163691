#include "cli/cli.h"

static int compare_backends(int count, char **words) {
    bf_config *config = NULL;
    bf_table *table = NULL;
    int outcome = bf_cli_read_config(&bf_selftest_command, count, words, false, &config);
    if (outcome == BF_OK) {
        outcome = bf_cli_exit(bf_config_require_used(config, "selftest"));
    }
    if (outcome == BF_OK) {
        const bf_status status = bf_selftest(config, &table);
        const bf_status printed = table != NULL ? bf_cli_print_table(table) : BF_OK;
        outcome = bf_cli_exit(status != BF_OK ? status : printed);
    }
    bf_table_destroy(table);
    bf_config_destroy(config);
    return outcome;
}

const bf_command bf_selftest_command = {
    .name = "selftest",
    .arguments = "[run.device=N] [run.threads=N] [run.simd=NAME]",
    .summary = "check the CUDA back end against the CPU's, stage by stage",
    .help =
        "Runs every stage on the GPU and on the CPU, and prints a row for each. A stage passes\n"
        "if the two agree to 1e-12 and a second run on the GPU gives the same bits.\n"
        "Exit status: 0 all passed, 1 a stage failed, 2 there is no GPU to test.\n",
    .run = compare_backends,
};
