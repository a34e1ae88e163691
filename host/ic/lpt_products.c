#include "ic/lpt_products.h"

#include "base/filter.h"

enum { LAST_CURL_FREE_ORDER = 2 }; /* their gradients are symmetric */

int64_t bf_product_side(int64_t side) {
    return 3 * side / 2;
}

int bf_gradient_count(int order) {
    int count = 0;
    for (int lower = 1; lower < order; lower++) {
        count += lower <= LAST_CURL_FREE_ORDER ? 6 : 9;
    }
    return count;
}

void bf_products_lay_out(bf_products *products, const bf_device *device, const bf_lpt_plan *plan,
                         bf_arena *arena) {
    const int64_t side = bf_product_side(plan->side);
    products->sum = bf_arena_grid(arena, device, side);
    products->sum_is_empty = true;
    products->slot_count = plan->slots;
    for (int i = 0; i < plan->slots; i++) {
        products->slots[i].grid = bf_arena_grid(arena, device, side);
    }
}

/* The slot that holds the gradient, now marked as the last used; -1 if none does. */
static int find(bf_products *products, bf_gradient wanted) {
    for (int i = 0; i < products->slot_count; i++) {
        const bf_gradient held = products->slots[i].holds;
        const bool same =
            held.component == wanted.component && held.derivative == wanted.derivative;
        if (held.order == wanted.order && same) {
            products->slots[i].last_use = ++products->uses;
            return i;
        }
    }
    return -1;
}

static bf_gradient canonical(bf_gradient g) {
    const bool swap = g.order <= LAST_CURL_FREE_ORDER && g.component > g.derivative;
    return swap ? (bf_gradient){g.order, g.derivative, g.component} : g;
}

/* Computes the gradient, if no slot holds it, in the slot that has waited longest. */
static const double *load(bf_products *products, bf_gradient wanted) {
    int slot = find(products, wanted);
    if (slot >= 0) {
        return products->slots[slot].grid.data;
    }
    slot = 0;
    for (int i = 1; i < products->slot_count; i++) {
        slot = products->slots[i].last_use < products->slots[slot].last_use ? i : slot;
    }
    const bf_lpt *series = products->series;
    const bf_grid grid = products->slots[slot].grid;
    bf_lpt_weights weights = {0};
    for (int i = 0; i < series->count; i++) {
        weights.of[i] = series->parts[i].order == wanted.order;
    }
    bf_lpt_spectrum(series, &weights, wanted.component, wanted.derivative, products->device, grid);
    products->device->backend->inverse(products->device->context, grid);
    products->slots[slot].holds = wanted;
    products->slots[slot].last_use = ++products->uses;
    return grid.data;
}

void bf_products_add(bf_products *products, double weight, bf_gradient a, bf_gradient b) {
    find(products, canonical(b)); /* so that loading a does not push it out */
    const double *first = load(products, canonical(a)), *second = load(products, canonical(b));
    products->device->backend->combine(products->device->context, products->sum.data,
                                       products->sum_is_empty ? 0.0 : 1.0, weight, first, second,
                                       bf_grid_doubles(products->sum));
    products->sum_is_empty = false;
}

void bf_products_multiply(bf_products *products, bf_gradient a) {
    products->device->backend->combine(products->device->context, products->sum.data, 0.0, 1.0,
                                       products->sum.data, load(products, canonical(a)),
                                       bf_grid_doubles(products->sum));
}

void bf_products_flush(bf_products *products, bf_grid target, bool add) {
    bf_device *device = products->device;
    const int64_t n = products->sum.n;
    const bf_filter crop = {.keep = add, .scale = 1.0 / (double)(n * n * n)};
    device->backend->forward(device->context, products->sum);
    bf_apply_filter(device, target, products->sum, &crop);
    products->sum_is_empty = true;
}
