/* Any bytes as a config: no crash and no leak, and the record of an accepted one repeats it. */
#include "fuzz.h"

#include "base/memory.h"
#include "base/text_file.h"
#include "config/keys.h"

static void require_record_repeats(const bf_config *config) {
    bf_config *again = NULL;
    char *record = NULL;
    require(bf_config_text(config, &record) == BF_OK, "a config has a record");
    require(bf_config_require_same(config, record) == BF_OK, "a config equals its record");
    require(bf_config_create(&again) == BF_OK, "a config can be made");
    require(bf_config_parse(again, record, "/elsewhere") == BF_OK, "a record is a valid config");
    require(bf_config_resolve(again) == BF_OK, "a record resolves");
    for (int i = 0; i < bf_key_count; i++) {
        require(bf_key_equal(&bf_keys[i], config, again), bf_keys[i].name);
    }
    bf_release(record);
    bf_config_destroy(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bf_config *config = NULL;
    char *text = NULL;
    require(bf_config_create(&config) == BF_OK &&
                bf_config_set(config, "box.size", "80") == BF_OK &&
                bf_config_set(config, "box.particles", "16") == BF_OK,
            "a config can be made");
    if (accepted(bf_decode_text((const char *)data, size, &text)) &&
        accepted(bf_config_parse(config, text, "/no/such/folder")) &&
        accepted(bf_config_resolve(config))) {
        require_record_repeats(config);
    }
    bf_release(text);
    bf_config_destroy(config);
    require(bf_live_allocations() == 0, "nothing leaks");
    return 0;
}
