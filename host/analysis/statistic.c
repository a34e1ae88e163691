#include "analysis/statistic.h"

#include <stdio.h>
#include <string.h>

const char *bf_statistic_name(bf_statistic_kind kind) {
    static const char *const names[] = {"power", "multipoles", "bispectrum"};
    return names[kind];
}

bf_statistic_kind bf_statistic_named(const char *name) {
    bf_statistic_kind kind = BF_POWER;
    while (kind < BF_NO_STATISTIC && strcmp(name, bf_statistic_name(kind)) != 0) {
        kind++;
    }
    return kind;
}

bool bf_statistic_is_in_redshift_space(const bf_config *config, bf_statistic_kind kind) {
    return kind == BF_MULTIPOLES || (kind == BF_BISPECTRUM && config->bispectrum.redshift_space);
}

bf_status bf_statistic_plan(const bf_config *config, bf_statistic_kind kind, double box,
                            int64_t mesh, bf_statistic *statistic) {
    *statistic = (bf_statistic){
        .kind = kind,
        .redshift_space = bf_statistic_is_in_redshift_space(config, kind),
        .estimator = bf_estimator_of(config, box, mesh),
    };
    return kind == BF_BISPECTRUM
               ? bf_triangle_plan_make(config, &statistic->estimator, &statistic->triangles)
               : BF_OK;
}

size_t bf_statistic_bytes(const bf_statistic *statistic, const bf_device *device,
                          bf_arena behind_modes, bf_arena spare) {
    if (statistic->kind == BF_BISPECTRUM) {
        behind_modes.bytes += bf_bispectrum_device_bytes(&statistic->triangles, device);
    }
    return behind_modes.bytes > spare.bytes ? behind_modes.bytes : spare.bytes;
}

bf_status bf_statistic_table(const bf_statistic *statistic, bf_device *device,
                             bf_power_request request, bf_arena behind_modes, bf_table **table) {
    static const char *const titles[] = {"Power spectrum", "Power spectrum multipoles",
                                         "Bispectrum"};
    static const char *const spaces[] = {", in redshift space along x",
                                         ", in redshift space along y",
                                         ", in redshift space along z"};
    char title[BF_MESSAGE_SIZE];
    snprintf(title, sizeof title, "%s %s%s", titles[statistic->kind], request.title,
             statistic->redshift_space ? spaces[statistic->estimator.line_of_sight] : "");
    if (statistic->kind == BF_BISPECTRUM) {
        return bf_bispectrum_table(&statistic->estimator, &statistic->triangles, device,
                                   request.modes, behind_modes, title, table);
    }
    request.multipoles = statistic->kind == BF_MULTIPOLES;
    request.title = title;
    return bf_power_table(&statistic->estimator, device, &request, table);
}
