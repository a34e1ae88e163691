/* An output is one descriptor, bf_NAME_output, and one line in config/outputs.def. Its key, its
 * files' place in the folder, its memory, its tables and its row of the timing follow from those.
 *
 * Its functions read the state and may use its work buffer, but never change a particle. Each may
 * be NULL. `own` is own_bytes of zeroed memory, which lasts as long as the simulation. */
#ifndef BF_OUTPUT_OUTPUT_H
#define BF_OUTPUT_OUTPUT_H

#include "simulation/state.h"

typedef struct {
    const char *name;  /* in the table of times */
    const char *key;   /* the switch that asks for it */
    const char *files; /* every name that it writes, separated by spaces, with NNN for the number */
    const char *keys;  /* the other keys that it reads, listed as in config/effects.h */
    /* Enters those of its keys that this config leaves unused although it is on. */
    void (*effects)(const bf_config *config, bf_effects *effects);
    /* In place of a key. Such an output writes no file, and so stays on in a run without files. */
    bool (*is_needed)(const bf_state *state);
    bool only_in_files; /* a caller cannot get the result in another way */

    size_t own_bytes;
    /* Checks its keys, with no device and no long work. */
    bf_status (*plan)(void *own, bf_state *state);
    /* Once the back end is known. */
    bf_demand (*demand)(const void *own, const bf_state *state);
    /* The least that its files take, over the whole run. */
    double (*disk_bytes)(const bf_state *state);

    /* What bf_simulation_table can ask of it, even if it is off: names separated by spaces. */
    const char *tables;
    bf_status (*measure)(bf_state *state, const char *name, bf_table **table);

    /* Once the particles exist, fresh or resumed, and before the functions below. */
    bf_status (*begin)(void *own, bf_state *state);
    /* At the start of a fresh run and after every step, before `write`. With this function,
     * positions and velocities are synchronised after every step. What it has written must be
     * complete on disk when it returns: a checkpoint holds nothing of an output's, and a resumed
     * run repeats the steps after it. */
    bf_status (*after_step)(void *own, bf_state *state);
    /* At each output time. */
    bf_status (*write)(void *own, bf_state *state, int number);
    /* After the last step. */
    bf_status (*end)(void *own, bf_state *state);
    void (*release)(void *own, bf_state *state);
} bf_output;

#define BF_OUTPUT(name, default_text, help) extern const bf_output bf_##name##_output;
#include "config/outputs.def"
#undef BF_OUTPUT
extern const bf_output bf_shell_crossing_output;

enum {
    BF_PLACE_OF_shell_crossing, /* first, since a snapshot records it */
#define BF_OUTPUT(name, default_text, help) BF_PLACE_OF_##name,
#include "config/outputs.def"
#undef BF_OUTPUT
    BF_OUTPUT_COUNT
};

extern const bf_output *const bf_outputs[BF_OUTPUT_COUNT];

bool bf_output_is_on(const bf_output *output, const bf_state *state);
/* Whether some output writes a file of this name. */
bool bf_is_output_file(const char *name);
/* NULL if no output has a table of this name. */
const bf_output *bf_output_with_table(const char *name);
/* Enters the keys that only outputs read, and none of those that are on. */
void bf_outputs_effects(const bf_state *state, bf_effects *effects);

/* A `write` for tables: measures the one of this name, and writes it as NAME_NNN.txt. */
bf_status bf_write_measurement(bf_state *state, const char *name, int number, int format_version);

#endif
