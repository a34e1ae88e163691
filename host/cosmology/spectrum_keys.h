/* What cosmology.m_nu and cosmology.A_s require of a spectrum's other keys. */
#ifndef BF_COSMOLOGY_SPECTRUM_KEYS_H
#define BF_COSMOLOGY_SPECTRUM_KEYS_H

#include "cosmology/growth.h"

static inline bool bf_has_table(const bf_config *config) {
    return config->memory.count > 0 || config->ic.spectrum[0] != '\0';
}

/* `growth` is used only with cosmology.m_nu. */
bf_status bf_check_spectrum_keys(const bf_config *config, const bf_growth *growth);

#endif
