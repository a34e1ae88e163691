/* A simulation's life, and the list of what can observe it. */
#include "api/simulation.h"

#include "analysis/shell_crossing.h"
#include "base/memory.h"
#include "output/lightcone.h"
#include "output/maps.h"
#include "output/observers.h"
#include "output/snapshot.h"

/* In the order in which they see each output. */
static const bf_observer_maker MAKERS[] = {
    bf_shell_crossing_observer, bf_snapshot_observer,   bf_power_observer,
    bf_multipoles_observer,     bf_bispectrum_observer, bf_halos_observer,
    bf_density_observer,        bf_slice_observer,      bf_lightcone_observer,
};
_Static_assert(sizeof MAKERS / sizeof MAKERS[0] <= BF_MAX_OBSERVERS, "too many observers");

bool bf_observer_is_on(const bf_observer *observer, unsigned flags) {
    return observer->writes_nothing || !(flags & BF_RUN_NO_FILES);
}

void bf_simulation_plan_needs(bf_simulation *simulation, unsigned flags) {
    bf_state_plan_needs(&simulation->state);
    for (int i = 0; i < simulation->observer_count; i++) {
        if (bf_observer_is_on(&simulation->observers[i], flags)) {
            bf_state_need(&simulation->state, &simulation->observers[i].demand);
        }
    }
}

bf_status bf_simulation_create(const bf_config *config, bf_listener listener, void *user,
                               bf_simulation **simulation) {
    bf_simulation *made = bf_allocate(1, sizeof *made, "a simulation");
    *simulation = NULL;
    if (made == NULL) {
        return BF_FAILED;
    }
    const double start = bf_seconds();
    bf_status status =
        bf_state_plan(&made->state, config, (bf_reporter){.listener = listener, .user = user});
    for (size_t i = 0; i < sizeof MAKERS / sizeof MAKERS[0] && status == BF_OK; i++) {
        bf_observer *observer = &made->observers[made->observer_count];
        status = MAKERS[i](&made->state, observer);
        made->observer_count += observer->name != NULL;
    }
    if (status != BF_OK) {
        bf_simulation_destroy(made);
        return status;
    }
    bf_simulation_plan_needs(made, 0);
    made->planning_seconds = bf_seconds() - start;
    *simulation = made;
    return BF_OK;
}

const bf_config *bf_simulation_config(const bf_simulation *simulation) {
    return simulation->state.config;
}

void bf_simulation_destroy(bf_simulation *simulation) {
    if (simulation == NULL) {
        return;
    }
    for (int i = 0; i < simulation->observer_count; i++) {
        const bf_observer *observer = &simulation->observers[i];
        if (observer->destroy != NULL) {
            observer->destroy(observer->self, &simulation->state);
        }
    }
    bf_linear_bins_release(&simulation->linear_bins);
    bf_state_destroy(&simulation->state);
    bf_release(simulation);
}
