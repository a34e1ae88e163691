#include "heard.h"

#include "base/memory.h"
#include "config/keys.h"
#include "testing.h"

#include <stdio.h>
#include <string.h>

static int keep(const bf_event *event, void *user) {
    heard *messages = user;
    char *text = event->kind == BF_EVENT_WARNING ? messages->warnings : messages->notes;
    snprintf(text + strlen(text), sizeof messages->notes - strlen(text), "%s\n", event->text);
    return 0;
}

bf_reporter listen_into(heard *messages) {
    messages->warnings[0] = messages->notes[0] = '\0';
    return (bf_reporter){.listener = keep, .user = messages};
}

bf_config *config_with(const char *settings) {
    bf_config *config = NULL;
    char *text = bf_duplicate(settings);
    assert_ok(bf_config_create(&config));
    assert_ok(bf_config_set(config, "box.size", "80"));
    assert_ok(bf_config_set(config, "box.particles", "16"));
    assert_ok(bf_config_parse(config, text, TEST_DATA "/tables"));
    bf_release(text);
    return config;
}

void require_clean_allocation_failures(bf_status (*call)(void)) {
    const int64_t live = bf_live_allocations();
    for (int64_t successes = 0;; successes++) {
        bf_fail_allocation_after(successes);
        const bf_status status = call();
        const bool failed = bf_fail_allocation_after(-1) < 0;
        assert_int_equal(bf_live_allocations(), live);
        if (!failed) {
            assert_ok(status);
            assert_true(successes > 0);
            return;
        }
        assert_fails(status, BF_FAILED, "out of memory");
    }
}
