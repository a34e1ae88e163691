/* The recursion of Lagrangian perturbation theory. With A_ij = d_j a_i, and sums over ordered
 * positive orders,
 *
 *     div chi_n  = sum(p+q=n)   w(p,q,0) mu2(chi_p, chi_q)
 *                + sum(p+q+r=n) w(p,q,r) mu3(chi_p, chi_q, chi_r)
 *     curl chi_n = sum(p+q=n)   (q - p)/(2n) C(chi_p, chi_q)
 *
 *     w(p,q,r)     = ((3 - n)/2 - p^2 - q^2 - r^2) / ((n + 3/2)(n - 1))
 *     mu2(a, b)    = (tr A tr B - tr AB) / 2
 *     mu3(a, b, c) = grad a_x . (grad b_y x grad c_z)
 *     C(a, b)      = sum(i) grad a_i x grad b_i
 *
 * starting from div chi_1 = -delta / D, both at the linear field's redshift. */
#include "ic/lpt.h"

#include "base/filter.h"
#include "ic/linear_field.h"
#include "ic/lpt_products.h"

#include <math.h>

static double recursion_weight(int p, int q, int r) {
    const int n = p + q + r;
    return ((3 - n) / 2.0 - (p * p + q * q + r * r)) / ((n + 1.5) * (n - 1));
}

/* weight (d_k a_i d_l b_j - d_l a_i d_k b_j), with a = chi_p and b = chi_q */
static void add_minor(bf_products *products, double weight, int p, int i, int q, int j, int k,
                      int l) {
    bf_products_add(products, weight, (bf_gradient){p, i, k}, (bf_gradient){q, j, l});
    bf_products_add(products, -weight, (bf_gradient){p, i, l}, (bf_gradient){q, j, k});
}

/* mu2(a, b) is half the sum over i != j of A_ii B_jj - A_ij B_ji, and is symmetric in a and b.
 * All diagonal terms come first, since they share their factors. */
static void quadratic_divergence(bf_products *products, int n, bf_grid target) {
    for (int p = 1, q = n - 1; p <= q; p++, q--) {
        const double weight = recursion_weight(p, q, 0);
        for (int term = 0; term < 18; term++) {
            const int i = term / 3 % 3, j = term % 3;
            if (i == j || (p == q && i > j)) {
                continue;
            }
            if (term < 9) {
                bf_products_add(products, weight, (bf_gradient){p, i, i}, (bf_gradient){q, j, j});
            } else {
                bf_products_add(products, -weight, (bf_gradient){p, i, j}, (bf_gradient){q, j, i});
            }
        }
    }
    bf_products_flush(products, target, false);
}

static void cubic_divergence(bf_products *products, int n, bf_grid target, bool add) {
    for (int p = 1; p <= n - 2; p++) {
        for (int axis = 0; axis < 3; axis++) {
            for (int q = 1, r = n - p - 1; r >= 1; q++, r--) {
                add_minor(products, recursion_weight(p, q, r), q, BF_Y, r, BF_Z, (axis + 1) % 3,
                          (axis + 2) % 3);
            }
            bf_products_multiply(products, (bf_gradient){p, BF_X, axis});
            bf_products_flush(products, target, add || p > 1 || axis > 0);
        }
    }
}

/* C is antisymmetric, so (p, q) and (q, p) give the same term. */
static void curl(bf_products *products, int n, int axis, bf_grid target) {
    for (int p = 1, q = n - 1; p < q; p++, q--) {
        for (int i = 0; i < 3; i++) {
            add_minor(products, (double)(q - p) / n, p, i, q, i, (axis + 1) % 3, (axis + 2) % 3);
        }
    }
    bf_products_flush(products, target, false);
}

static void compute_part(bf_products *products, const bf_lpt_part *part) {
    switch (part->kind) {
    case BF_DIVERGENCE:
        quadratic_divergence(products, part->order, part->spectrum);
        if (part->order > 3) {
            cubic_divergence(products, part->order, part->spectrum, true);
        }
        break;
    case BF_CUBIC_DIVERGENCE:
        cubic_divergence(products, part->order, part->spectrum, false);
        break;
    case BF_CURL:
        curl(products, part->order, part->axis, part->spectrum);
    }
}

static void lay_out_parts(bf_lpt *series, const bf_lpt_plan *plan, bf_arena *arena) {
    series->count = 0;
    for (int order = 1; order <= plan->order; order++) {
        series->parts[series->count++] = (bf_lpt_part){.order = order, .kind = BF_DIVERGENCE};
        if (order == 3) {
            series->parts[series->count++] = (bf_lpt_part){.order = 3, .kind = BF_CUBIC_DIVERGENCE};
        }
        for (int axis = 0; axis < 3 && order >= 3; axis++) {
            series->parts[series->count++] =
                (bf_lpt_part){.order = order, .kind = BF_CURL, .axis = axis};
        }
    }
    const int64_t n = plan->side;
    for (int i = 0; i < series->count; i++) {
        series->parts[i].spectrum = bf_packed_grid(bf_arena_array(arena, n * n * n), n);
    }
}

size_t bf_lpt_series_bytes(const bf_lpt_plan *plan) {
    bf_lpt series;
    bf_arena arena = {0};
    lay_out_parts(&series, plan, &arena);
    return arena.bytes;
}

size_t bf_lpt_working_bytes(const bf_device *device, const bf_lpt_plan *plan) {
    bf_products products;
    bf_arena arena = {0};
    if (plan->order > 1) {
        bf_products_lay_out(&products, device, plan, &arena);
    }
    return arena.bytes;
}

bf_needs bf_lpt_needs(const bf_lpt_plan *plan) {
    bf_needs needs = {0};
    bf_needs_add_grid(&needs, plan->side);
    if (plan->order > 1) {
        bf_needs_add_grid(&needs, bf_product_side(plan->side));
    }
    return needs;
}

bf_lpt_plan bf_lpt_make_plan(bf_device *device, int order, int64_t side) {
    bf_lpt_plan plan = {.order = order, .side = side, .slots = 2};
    if (order > 3 && device->context != NULL) {
        const double room = 0.75 * (double)device->backend->available_bytes(device->context) -
                            (double)bf_lpt_series_bytes(&plan);
        const size_t grid = bf_grid_bytes(device->backend->layout(bf_product_side(side)));
        plan.slots = (int)fmax(2.0, fmin(bf_gradient_count(order), room / (double)grid - 1.0));
    }
    return plan;
}

static bf_status compute_higher_orders(bf_lpt *series, const bf_lpt_plan *plan, bf_device *device,
                                       bf_reporter *reporter) {
    bf_buffer grids;
    bf_status status = bf_buffer_allocate(device, bf_lpt_working_bytes(device, plan),
                                          "the products of perturbation theory", &grids);
    if (status != BF_OK) {
        return status;
    }
    bf_products products = {.series = series, .device = device};
    bf_products_lay_out(&products, device, plan, &(bf_arena){.base = grids.data});
    for (int i = 1; i < series->count && status == BF_OK; i++) {
        compute_part(&products, &series->parts[i]);
        status = bf_device_finish(device);
        if (status == BF_OK && bf_poll(reporter)) {
            status = BF_FAIL(BF_STOPPED, "stopped while making the initial conditions");
        }
    }
    bf_buffer_release(device, &grids);
    return status;
}

bf_status bf_lpt_create(bf_lpt *series, const bf_lpt_plan *plan, const bf_config *config,
                        const bf_spectrum *linear, double field_growth,
                        const bf_profile *extra_growth, bf_device *device, bf_reporter *reporter) {
    series->box = config->box.size;
    bf_status status = bf_buffer_allocate(device, bf_lpt_series_bytes(plan),
                                          "the series of perturbation theory", &series->storage);
    if (status == BF_OK) {
        lay_out_parts(series, plan, &(bf_arena){.base = series->storage.data});
        status =
            bf_linear_field(config, linear, -1.0 / field_growth, device, series->parts[0].spectrum);
    }
    if (status == BF_OK && extra_growth != NULL) {
        const bf_filter filter = {.scale = 1.0, .profile = extra_growth, .box = series->box};
        bf_apply_filter(device, series->parts[0].spectrum, series->parts[0].spectrum, &filter);
    }
    if (status == BF_OK && plan->order > 1) {
        status = compute_higher_orders(series, plan, device, reporter);
    }
    return status;
}

void bf_lpt_destroy(bf_lpt *series, bf_device *device) {
    bf_buffer_release(device, &series->storage);
    series->count = 0;
}
