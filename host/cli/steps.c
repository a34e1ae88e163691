#include "cli/cli.h"

static int print_steps(int count, char **words) {
    bf_config *config = NULL;
    bf_simulation *simulation = NULL;
    bf_table *table = NULL;
    int outcome = bf_cli_read_config(&bf_steps_command, count, words, true, &config);
    if (outcome == BF_OK) {
        bool quiet = true;
        bf_status status = bf_simulation_create(config, bf_cli_listen, &quiet, &simulation);
        if (status == BF_OK) {
            status = bf_simulation_table(simulation, "steps", &table);
        }
        outcome = bf_cli_exit(status == BF_OK ? bf_cli_print_table(table) : status);
    }
    bf_table_destroy(table);
    bf_simulation_destroy(simulation);
    bf_config_destroy(config);
    return outcome;
}

const bf_command bf_steps_command = {
    .name = "steps",
    .arguments = "CONFIG [section.key=value ...]",
    .summary = "print the step table: times, growth and weights",
    .help = "Prints each step's times, growth and kick weights, and runs nothing.\n",
    .run = print_steps,
};
