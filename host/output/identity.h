/* What makes two runs the same run: the resolved config, and the contents of its input files.
 * As text it is the output folder's config.ini, which repeats the run. */
#ifndef BF_OUTPUT_IDENTITY_H
#define BF_OUTPUT_IDENTITY_H

#include "simulation/state.h"

#define BF_INPUT_FILES 4

typedef struct {
    const char *key, *path; /* the path is "" if the key names no file */
} bf_input_file;

void bf_list_input_files(const bf_config *config, bf_input_file files[BF_INPUT_FILES]);

/* The string is the caller's, for bf_release. */
bf_status bf_run_identity(const bf_state *state, char **identity);
/* BF_BAD_INPUT, naming the key, unless the stored identity is that of the same run. */
bf_status bf_require_same_run(const bf_config *config, const char *identity, const char *stored);

#endif
