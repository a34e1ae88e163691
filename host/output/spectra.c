/* Writes a statistic's table as a text file at each output time. */
#include "output/observers.h"

#include "analysis/measure.h"
#include "base/memory.h"
#include "output/record.h"

enum { FORMAT_VERSION = 1 };

typedef struct {
    const char *name;
    bf_linear_bins linear;
} writer;

static bf_status write_table(void *self, bf_state *state, int number) {
    writer *own = self;
    bf_table *table = NULL;
    bf_status status = bf_measure(state, &own->linear, own->name, &table);
    if (status == BF_OK) {
        const bf_path_name name = bf_numbered_name(own->name, number, "txt");
        status = bf_write_table(state, name.text, FORMAT_VERSION, table);
    }
    bf_table_destroy(table);
    return status;
}

static void destroy(void *self, bf_state *state) {
    (void)state;
    bf_linear_bins_release(&((writer *)self)->linear);
    bf_release(self);
}

static bf_status make(const bf_state *state, const char *name, bf_observer *observer) {
    bf_demand demand;
    const bf_status status = bf_measure_demand(state, name, &demand);
    if (status != BF_OK) {
        return status;
    }
    writer *own = bf_allocate(1, sizeof *own, "an output");
    if (own == NULL) {
        return BF_FAILED;
    }
    own->name = name;
    *observer = (bf_observer){
        .name = name, .self = own, .demand = demand, .output = write_table, .destroy = destroy};
    return BF_OK;
}

bf_status bf_power_observer(bf_state *state, bf_observer *observer) {
    return state->config->output.power ? make(state, "power", observer) : BF_OK;
}

bf_status bf_multipoles_observer(bf_state *state, bf_observer *observer) {
    return state->config->output.multipoles ? make(state, "multipoles", observer) : BF_OK;
}

bf_status bf_bispectrum_observer(bf_state *state, bf_observer *observer) {
    return state->config->output.bispectrum ? make(state, "bispectrum", observer) : BF_OK;
}
