/* What every output says of its origin: the program's version, the file's format version, the back
 * end and the resolved config. */
#ifndef BF_OUTPUT_RECORD_H
#define BF_OUTPUT_RECORD_H

#include "base/text.h"
#include "output/files.h"
#include "simulation/state.h"

#define BF_RECORD_PREFIX "# Written by bullfrog "

/* The first line of that record. */
void bf_append_origin(bf_text *text, const bf_state *state, int format_version);
/* As lines that start with '#'. The string is the caller's, for bf_release. */
bf_status bf_record_text(const bf_state *state, int format_version, char **text);
/* The table as a text file in the output folder, under that record. */
bf_status bf_write_table(const bf_state *state, const char *name, int format_version,
                         const bf_table *table);

#endif
