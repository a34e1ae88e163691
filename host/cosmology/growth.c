/* With T[y] = y'' + 2 H y' - s y in cosmic time, and s = (3/2) Ocb a^-3,
 *
 *     T[D] = 0     T[E] = -s D^2     T[Ga] = -2 s D^3     T[Gb] = -2 s D (E - D^2)
 *     dGc/dD = E - D dE/dD
 *
 * Early on D = u = a + (2/3) a_eq (Meszaros 1974), which is a without radiation. They are
 * integrated once in ln a, as D/u, E/u^2 and G/u^3, which are constant as a -> 0. With radiation
 * that limit leaves the values of E and G free. They are 0, so that the displacement is Gaussian at
 * the Big Bang.
 *
 * Cubic Hermite interpolation between the stored points keeps 1e-11. */
#include "cosmology/growth.h"

#include "base/memory.h"
#include "base/numerics.h"
#include "base/process.h"
#include "internal/hermite.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>
#include <string.h>

/* Each of the first four is followed by its derivative in ln a. TIME is conformal time / sqrt(a).
 */
enum { D1 = 0, E2 = 2, GA3 = 4, GB3 = 6, GC3 = 8, TIME, VARIABLES };
enum { POINTS = 3072 };

struct bf_growth {
    bf_background background;
    double first_D; /* at a = 0 */
    double values[POINTS][VARIABLES], slopes[POINTS][VARIABLES];
};

/* The points crowd towards today, where the functions change. */
static double point_spacing(void) {
    return asinh(-2.0 * BF_EARLIEST_LOG_A) / (POINTS - 1);
}

static double log_a_of_point(int point) {
    return -0.5 * sinh((POINTS - 1 - point) * point_spacing());
}

static int equations(double log_a, const double y[], double slope[], void *parameters) {
    const bf_growth *growth = parameters;
    const bf_expansion now = bf_expansion_at(&growth->background, log_a);
    const double a = exp(log_a), g = a / (a + growth->first_D); /* d ln u / d ln a */
    const double s = 1.5 * now.clustering / now.total, friction = 2.0 + now.hubble_slope;
    const double d = y[D1], e = y[E2];
    const double sources[] = {0.0, -s * d * d, -2.0 * s * d * d * d, -2.0 * s * d * (e - d * d)};
    const double powers[] = {1.0, 2.0, 3.0, 3.0};
    for (int i = D1; i < GC3; i += 2) {
        const double n = powers[i / 2];
        slope[i] = y[i + 1];
        slope[i + 1] = sources[i / 2] - (2.0 * n * g + friction) * y[i + 1] -
                       (n * g * ((n - 1.0) * g + 1.0 + friction) - s) * y[i];
    }
    slope[GC3] = e * (g * d + y[D1 + 1]) - d * (2.0 * g * e + y[E2 + 1]) - 3.0 * g * y[GC3];
    slope[TIME] = 1.0 / sqrt(now.total) - 0.5 * y[TIME];
    return now.total > 0.0 ? GSL_SUCCESS : GSL_EBADFUNC;
}

static bf_status require_expansion(const bf_background *background) {
    for (int point = POINTS - 1; point >= 0; point--) {
        if (!(bf_expansion_at(background, log_a_of_point(point)).total > 0.0)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "H^2 is not positive at z = %.3g, so this universe had no Big Bang; "
                           "raise cosmology.omega_m, or bring cosmology.omega_k nearer to 0",
                           expm1(-log_a_of_point(point)));
        }
    }
    return BF_OK;
}

static bf_status integrate(bf_growth *growth) {
    const gsl_odeiv2_system system = {equations, NULL, VARIABLES, growth};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rk8pd, 0.1, 1e-14, 1e-14);
    if (driver == NULL) {
        return BF_FAIL(BF_FAILED, "out of memory for the growth equations");
    }
    gsl_odeiv2_driver_set_nmax(driver, 10000);
    double y[VARIABLES] = {[D1] = 1.0};
    if (growth->first_D == 0.0) {
        y[E2] = BF_EARLY_E;
        y[GA3] = BF_EARLY_GA;
        y[GB3] = BF_EARLY_GB;
        y[GC3] = BF_EARLY_GC;
        y[TIME] = 2.0 / sqrt(growth->background.omega_m);
    }
    double log_a = log_a_of_point(0);
    int outcome = GSL_SUCCESS;
    for (int point = 0; point < POINTS && outcome == GSL_SUCCESS; point++) {
        if (point > 0) {
            outcome = gsl_odeiv2_driver_apply(driver, &log_a, log_a_of_point(point), y);
        }
        memcpy(growth->values[point], y, sizeof y);
        equations(log_a, y, growth->slopes[point], growth);
    }
    gsl_odeiv2_driver_free(driver);
    if (outcome != GSL_SUCCESS) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the growth equations cannot be integrated past z = %.3g, where the "
                       "expansion nearly stops; check the [cosmology] keys",
                       expm1(-log_a));
    }
    return BF_OK;
}

bf_status bf_growth_create(const bf_background *background, bf_growth **growth) {
    *growth = NULL;
    bf_status status = bf_background_check(background);
    if (status == BF_OK) {
        status = require_expansion(background);
    }
    if (status != BF_OK) {
        return status;
    }
    bf_growth *made = bf_allocate(1, sizeof *made, "the growth functions");
    if (made == NULL) {
        return BF_FAILED;
    }
    made->background = *background;
    made->first_D = 2.0 / 3.0 * bf_equality(background);
    bf_enter_gsl();
    status = integrate(made);
    bf_leave_gsl();
    if (status != BF_OK) {
        bf_growth_destroy(made);
        return status;
    }
    *growth = made;
    return BF_OK;
}

void bf_growth_destroy(bf_growth *growth) {
    bf_release(growth);
}

static void interpolate(const bf_growth *growth, double log_a, double y[VARIABLES]) {
    log_a = fmax(log_a, BF_EARLIEST_LOG_A);
    const double place = POINTS - 1 - asinh(-2.0 * log_a) / point_spacing();
    const int point = (int)fmax(0.0, fmin(place, POINTS - 2));
    const double width = log_a_of_point(point + 1) - log_a_of_point(point);
    const double t = (log_a - log_a_of_point(point)) / width;
    const double (*value)[VARIABLES] = growth->values + point;
    const double (*slope)[VARIABLES] = growth->slopes + point;
    for (int i = 0; i < VARIABLES; i++) {
        y[i] = bf_hermite(t, width, value[0][i], slope[0][i], value[1][i], slope[1][i]);
    }
}

bf_epoch bf_epoch_at(const bf_growth *growth, double a) {
    if (a <= 0.0) {
        return (bf_epoch){.D = growth->first_D, .f = growth->first_D > 0.0 ? 0.0 : 1.0};
    }
    double y[VARIABLES];
    interpolate(growth, log(a), y);
    const double u = a + growth->first_D, g = a / u;
    const double dD_da = y[D1] + y[D1 + 1] / g;
    bf_epoch epoch = {
        .a = a,
        .D = u * y[D1],
        .f = g * dD_da / y[D1],
        .F = a * sqrt(a * bf_expansion_at(&growth->background, log(a)).total) * dD_da,
        .E = u * u * y[E2],
        .dE = u * (2.0 * y[E2] + y[E2 + 1] / g) / dD_da,
        .Ga = u * u * u * y[GA3],
        .Gb = u * u * u * y[GB3],
        .Gc = u * u * u * y[GC3],
        .dGa = u * u * (3.0 * y[GA3] + y[GA3 + 1] / g) / dD_da,
        .dGb = u * u * (3.0 * y[GB3] + y[GB3 + 1] / g) / dD_da,
    };
    epoch.dGc = epoch.E - epoch.D * epoch.dE;
    return epoch;
}

const bf_background *bf_growth_background(const bf_growth *growth) {
    return &growth->background;
}

double bf_comoving_distance(const bf_growth *growth, double a) {
    double y[VARIABLES];
    interpolate(growth, log(a), y);
    return BF_HUBBLE_LENGTH * (growth->values[POINTS - 1][TIME] - sqrt(a) * y[TIME]);
}

typedef struct {
    const bf_growth *growth;
    double wanted;
} inversion;

static double growth_excess(double a, void *parameters) {
    const inversion *of = parameters;
    return bf_epoch_at(of->growth, a).D - of->wanted;
}

double bf_scale_factor_at(const bf_growth *growth, double D) {
    inversion of = {growth, D};
    if (D <= growth->first_D) {
        return 0.0;
    }
    return growth_excess(1.0, &of) <= 0.0 ? 1.0 : bf_find_root(growth_excess, &of, 0.0, 1.0);
}

/* The distance is nearly linear in sqrt(a). */
static double distance_excess(double root_a, void *parameters) {
    const inversion *of = parameters;
    return bf_comoving_distance(of->growth, root_a * root_a) - of->wanted;
}

double bf_redshift_at_distance(const bf_growth *growth, double distance) {
    inversion of = {growth, distance};
    if (distance <= 0.0 || distance_excess(1.0, &of) >= 0.0) {
        return 0.0;
    }
    if (distance_excess(0.0, &of) <= 0.0) {
        return INFINITY;
    }
    return pow(bf_find_root(distance_excess, &of, 0.0, 1.0), -2.0) - 1.0;
}
