/* Runs one simulation through the public interface, and prints its times as JSON. It writes files
 * only if output.directory is given.
 *
 *     time_steps section.key=value ...
 */
#include "base/report.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    double last;
    char back_end[256];
} stopwatch;

static int listen(const bf_event *event, void *user) {
    stopwatch *watch = user;
    if (event->kind == BF_EVENT_NOTE && strncmp(event->text, "back end: ", 10) == 0) {
        snprintf(watch->back_end, sizeof watch->back_end, "%s", event->text + 10);
    }
    if (event->kind == BF_EVENT_PROGRESS) {
        const double now = bf_seconds();
        if (event->step > 0) {
            printf("%s%.9f", event->step > 1 ? ", " : "", now - watch->last);
        }
        watch->last = now;
    }
    return 0;
}

static bf_status configure(bf_config *config, int count, char **settings) {
    bf_status status = BF_OK;
    for (int i = 0; i < count && status == BF_OK; i++) {
        const char *key = strsep(&settings[i], "=");
        status = bf_config_set(config, key, settings[i] == NULL ? "" : settings[i]);
    }
    return status;
}

static void print_stages(const bf_table *timing) {
    for (size_t row = 0; row < bf_table_rows(timing); row++) {
        printf("%s\"%s\": %.9f", row > 0 ? ", " : "", bf_table_label(timing, row),
               bf_table_column(timing, "seconds")[row]);
    }
}

int main(int argc, char **argv) {
    bf_config *config = NULL;
    bf_simulation *simulation = NULL;
    bf_table *timing = NULL;
    stopwatch watch = {0};
    unsigned flags = BF_RUN_NO_FILES;
    for (int i = 1; i < argc; i++) {
        flags = strstr(argv[i], "output.directory=") == argv[i] ? 0 : flags;
    }
    bf_status status = bf_config_create(&config);
    if (status == BF_OK) {
        status = configure(config, argc - 1, argv + 1);
    }
    if (status == BF_OK) {
        status = bf_simulation_create(config, listen, &watch, &simulation);
    }
    if (status == BF_OK) {
        status = bf_simulation_check(simulation, flags); /* opens the back end */
    }
    if (status == BF_OK) {
        printf("{\"back_end\": \"%s\", \"steps\": [", watch.back_end);
        status = bf_simulation_run(simulation, flags);
    }
    if (status == BF_OK) {
        status = bf_simulation_table(simulation, "timing", &timing);
    }
    if (status == BF_OK) {
        printf("], \"stages\": {");
        print_stages(timing);
        printf("}}\n");
    } else {
        fprintf(stderr, "time_steps: %s\n", bf_last_error());
    }
    bf_table_destroy(timing);
    bf_simulation_destroy(simulation);
    bf_config_destroy(config);
    return (int)status;
}
