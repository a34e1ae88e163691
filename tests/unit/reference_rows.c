#include "reference_rows.h"

#include "testing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_COLUMNS = 12 };

void for_each_reference_row(const char *name,
                            void (*check)(const bf_background *background, const bf_growth *growth,
                                          const double *values)) {
    char line[1024];
    snprintf(line, sizeof line, TEST_DATA "/reference/%s", name);
    FILE *file = fopen(line, "r");
    if (file == NULL) {
        fail_msg("cannot open %s", line);
        return;
    }
    int lines = 0;
    while (fgets(line, sizeof line, file) != NULL) {
        if (lines++ == 0) {
            continue;
        }
        double values[MOST_COLUMNS];
        char *rest = line;
        for (int column = 0; column < MOST_COLUMNS; column++) {
            const char *cell = strsep(&rest, ",\r\n");
            values[column] = cell == NULL || *cell == '\0' ? NAN : strtod(cell, NULL);
        }
        const bf_background background = {
            .omega_m = values[0], .omega_k = values[1], .w0 = values[2], .wa = values[3]};
        bf_growth *growth = NULL;
        assert_ok(bf_growth_create(&background, &growth));
        check(&background, growth, values + 4);
        bf_growth_destroy(growth);
    }
    fclose(file);
    assert_true(lines > 10);
}
