/* Any bytes as a linear-theory table: no crash and no leak, and an accepted one is usable. */
#include "fuzz.h"

#include "base/memory.h"
#include "base/text_file.h"
#include "cosmology/spectrum.h"
#include "input/linear_table.h"

#include <math.h>

enum { FEW_ROWS = 4 };

/* Normalising takes milliseconds, so only the tables with the wildest splines go on to it. */
static void require_spectrum(bf_config *config, const bf_linear_table *table) {
    double k[FEW_ROWS], power[FEW_ROWS];
    for (size_t i = 0; i < table->count; i++) {
        k[i] = exp(table->rows[i].log_k);
        power[i] = exp(table->rows[i].log_power);
    }
    bf_spectrum *spectrum = NULL;
    config->cosmology.sigma8 = 0.8; /* so that no growth is needed, at z = 0 */
    config->cosmology.m_nu = 0.0;
    config->cosmology.A_s = NAN;
    if (accepted(bf_config_set_spectrum(config, k, power, table->count)) &&
        accepted(bf_spectrum_create(config, NULL, NULL, &spectrum))) {
        require(bf_spectrum_at(spectrum, k[0]) >= 0.0, "a spectrum has a value at its first row");
    }
    bf_spectrum_destroy(spectrum);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bf_config *config = NULL;
    char *text = NULL;
    bf_linear_table table = {0};
    require(bf_config_create(&config) == BF_OK, "a config can be made");
    /* The length picks the keys, so that a seed stays an ordinary file. */
    config->ic.spectrum_kind =
        size % 17 <= BF_KIND_CLASS_TRANSFER ? (int)(size % 17) : BF_KIND_AUTO;
    config->ic.spectrum_column = size % 5 == 0 ? 2 + (int)(size % 7) : 0;
    config->cosmology.m_nu = size % 2 == 0 ? 0.3 : 0.0;
    config->cosmology.A_s = size % 3 == 0 ? 2.1e-9 : NAN;
    if (accepted(bf_decode_text((const char *)data, size, &text)) &&
        accepted(bf_linear_table_parse(text, config, NULL, &table))) {
        require(table.count >= 2 && table.redshift >= 0.0, "a table has rows and a redshift");
        require(table.units.k.prefix != 0 && table.units.power.prefix != 0, "it has units");
        for (size_t i = 0; i < table.count; i++) {
            require(isfinite(table.rows[i].log_k + table.rows[i].log_power), "rows are finite");
            require(i == 0 || table.rows[i].log_k > table.rows[i - 1].log_k, "k rises");
        }
        if (table.count == FEW_ROWS) {
            require_spectrum(config, &table);
        }
    }
    bf_release(table.rows);
    bf_release(text);
    bf_config_destroy(config);
    require(bf_live_allocations() == 0, "nothing leaks");
    return 0;
}
