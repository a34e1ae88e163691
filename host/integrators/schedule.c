/* Places the steps in time, and has the chosen integrator fill in each one. */
#include "base/memory.h"
#include "base/table.h"
#include "integrators/boundaries.h"
#include "integrators/scheme.h"

#include <math.h>
#include <string.h>

static const bf_scheme *const SCHEMES[] = {
    [BF_BULLFROG] = &bf_bullfrog,   [BF_BULLFROG_KDK] = &bf_bullfrog_kdk,
    [BF_POWERFROG] = &bf_powerfrog, [BF_FASTPM] = &bf_fastpm,
    [BF_COLA] = &bf_cola,           [BF_LEAPFROG] = &bf_leapfrog,
    [BF_LPT] = &bf_pure_lpt,
};

static bf_status check_big_bang(const bf_config *config, const bf_scheme *scheme, int spacing) {
    const bool is_auto = isnan(config->ic.redshift);
    if (scheme->needs_lpt_start && !is_auto) {
        return BF_FAIL(BF_BAD_INPUT,
                       "time.integrator = %s cannot start at the Big Bang; give a finite "
                       "ic.redshift, such as 49, or use bullfrog",
                       scheme->name);
    }
    if (spacing == BF_SPACING_LOG_A && config->time.boundaries.count == 0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "time.spacing = log_a cannot start at the Big Bang%s; give a "
                       "finite ic.redshift, such as 49, or space the steps in D or a",
                       is_auto ? ", from which ic.redshift = auto counts the steps" : "");
    }
    return BF_OK;
}

/* Perturbation theory takes the first step's place, and writes its output. */
static void drop_first_step(bf_schedule *schedule) {
    schedule->start = schedule->steps[0].end;
    schedule->start_output = schedule->steps[0].output;
    schedule->step_count--;
    memmove(schedule->steps, schedule->steps + 1, (size_t)schedule->step_count * sizeof(bf_step));
}

/* A kick between two drifts is at the step's middle: in D, unless the scheme has its own. */
static void date_kicks(const bf_scheme *scheme, bf_epoch middle, bf_step *step) {
    if (!scheme->uses_middle) {
        middle.D = 0.5 * (step->begin.D + step->end.D);
    }
    for (int i = 0, last = step->operation_count - 1; i <= last; i++) {
        const bf_epoch *at = i == 0 ? &step->begin : i == last ? &step->end : &middle;
        step->operations[i].D = at->D;
    }
}

/* Finds the kicks that can share a force, and refuses weights that are not numbers. */
static bf_status inspect_operations(bf_schedule *schedule) {
    bool force_is_current = false;
    for (int number = 0; number < schedule->step_count; number++) {
        bf_step *step = &schedule->steps[number];
        for (bf_operation *each = step->operations; each < step->operations + step->operation_count;
             each++) {
            each->reuses_force = each->kind == BF_KICK && force_is_current;
            force_is_current = each->kind == BF_KICK;
            schedule->reuses_forces |= each->reuses_force;
            schedule->uses_lpt_fields |= each->psi1_weight != 0.0 || each->psi2_weight != 0.0;
            if (!isfinite(each->c + each->alpha + each->beta + each->psi1_weight +
                          each->psi2_weight)) {
                return BF_FAIL(BF_BAD_INPUT,
                               "step %d, to z = %g, has no finite weights with this "
                               "time.integrator; change time.steps or ic.redshift",
                               number + 1, 1.0 / step->end.a - 1.0);
            }
        }
    }
    return BF_OK;
}

static bf_status create(const bf_config *config, const bf_growth *growth, bf_step_rule rule,
                        bf_reporter *reporter, bf_schedule *schedule) {
    const bf_scheme *scheme = SCHEMES[config->time.integrator];
    const bool is_lpt = scheme == &bf_pure_lpt;
    const int spacing =
        config->time.spacing == BF_SPACING_OWN ? scheme->spacing : config->time.spacing;
    const double asked = is_lpt ? config->output.redshifts.values[0] : config->ic.redshift;
    const double start = isnan(asked) ? INFINITY : asked;
    *schedule = (bf_schedule){.start = bf_epoch_at(growth, 1.0 / (1.0 + start)),
                              .start_output = BF_NO_OUTPUT,
                              .scheme = scheme,
                              .rule = rule,
                              .follows_boundaries = config->time.boundaries.count > 0};
    bf_status status = isinf(start) ? check_big_bang(config, scheme, spacing) : BF_OK;
    if (status == BF_OK) {
        status = bf_place_steps(config, growth, spacing, is_lpt, rule, reporter, schedule);
    }
    if (status == BF_OK && isnan(asked)) {
        drop_first_step(schedule);
    }
    bf_step_context context = {.background = bf_growth_background(growth),
                               .cola_n_lpt = config->time.cola_n_lpt};
    for (int number = 0; number < schedule->step_count && status == BF_OK; number++) {
        bf_step *step = &schedule->steps[number];
        step->begin = number == 0 ? schedule->start : step[-1].end;
        step->suppressed = step->begin.a < 1.0 / (1.0 + config->force.suppress_until);
        context.middle = bf_epoch_at(
            growth, bf_intermediate_time(growth, spacing, &step->begin, &step->end, 0.5));
        status = scheme->fill(&context, step);
        date_kicks(scheme, context.middle, step);
    }
    if (status == BF_OK) {
        status = inspect_operations(schedule);
    }
    if (status != BF_OK) {
        bf_schedule_destroy(schedule);
    }
    return status;
}

bf_status bf_schedule_create(const bf_config *config, const bf_growth *growth,
                             bf_reporter *reporter, bf_schedule *schedule) {
    return create(config, growth, BF_STEPS_STAY_SHORT, reporter, schedule);
}

bf_status bf_schedule_follow(const bf_config *config, const bf_growth *growth, bf_step_rule rule,
                             bf_schedule *schedule) {
    if (schedule->rule == rule) {
        return BF_OK;
    }
    bf_schedule other;
    const bf_status status = create(config, growth, rule, NULL, &other);
    if (status == BF_OK) {
        bf_schedule_destroy(schedule);
        *schedule = other;
    }
    return status;
}

void bf_schedule_destroy(bf_schedule *schedule) {
    bf_release(schedule->steps);
    *schedule = (bf_schedule){0};
}

void bf_schedule_effects(const bf_schedule *schedule, bf_effects *effects) {
    if (schedule->scheme != &bf_cola) {
        bf_no_effect(effects, "time.cola_n_lpt", "time.integrator is not cola");
    }
    if (schedule->scheme == &bf_pure_lpt) {
        bf_no_effect(effects, "ic.redshift time.steps time.spacing time.boundaries force.*",
                     "time.integrator = lpt takes no steps");
    }
    if (schedule->follows_boundaries) {
        bf_no_effect(effects,
                     schedule->scheme->uses_middle ? "time.steps" : "time.steps time.spacing",
                     "time.boundaries sets the steps");
    }
}

/* The step's first or second operation of a kind; all its weights are NAN if there is none. */
static bf_operation nth_operation(const bf_step *step, bf_operation_kind kind, int skipped) {
    for (int i = 0; i < step->operation_count; i++) {
        if (step->operations[i].kind == kind && skipped-- == 0) {
            return step->operations[i];
        }
    }
    return (bf_operation){.c = NAN, .alpha = NAN, .beta = NAN};
}

bf_status bf_schedule_table(const bf_schedule *schedule, bf_table **table) {
    const bf_status status = bf_table_create(
        "step z_end a_begin a_end D_begin D_end E_end alpha beta alpha_2 beta_2 suppressed output",
        (size_t)schedule->step_count, table);
    if (status != BF_OK) {
        return status;
    }
    bf_table_add_comment(*table, "A kick is v <- alpha v + beta A, with v = dx/dD; D -> a at early "
                                 "times. alpha_2 and beta_2 are");
    bf_table_add_comment(*table, "a step's second kick, if it has one. output is the number of the "
                                 "output at its end, or -1.");
    for (int number = 0; number < schedule->step_count; number++) {
        const bf_step *step = &schedule->steps[number];
        const bf_operation first = nth_operation(step, BF_KICK, 0);
        const bf_operation second = nth_operation(step, BF_KICK, 1);
        const double row[] = {number + 1,    1.0 / step->end.a - 1.0,
                              step->begin.a, step->end.a,
                              step->begin.D, step->end.D,
                              step->end.E,   first.alpha,
                              first.beta,    second.alpha,
                              second.beta,   step->suppressed,
                              step->output};
        bf_table_set_row(*table, (size_t)number, NULL, row);
    }
    return BF_OK;
}
