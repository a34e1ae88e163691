/* What the self-test runs: every operation of the back-end table, on awkward sizes and inputs. */
#include "selftest/trials.h"

#include "base/filter.h"
#include "simulation/green.h"

#include <math.h>

enum { COUNT = BF_TRIAL_SIDE * BF_TRIAL_SIDE * BF_TRIAL_SIDE };
static const double BOX = 100.0;

/* Where the particles are. */
enum { SCATTERED, ONE_CELL, ON_EDGE };

/* Calls an operation of the back end that is on trial. */
#define RUN(operation, ...) run->device->backend->operation(run->device->context, __VA_ARGS__)

/* Uniform in [-1, 1). */
static double next_random(bf_trial_run *run) {
    run->seed = run->seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(run->seed >> 11) * 0x1p-52 - 1.0;
}

static double *upload_array(bf_trial_run *run, int64_t count) {
    double *array = bf_arena_array(&run->arena, count);
    RUN(upload, array, run->host, count);
    return array;
}

static double *random_array(bf_trial_run *run, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        run->host[i] = next_random(run);
    }
    return upload_array(run, count);
}

/* The same nodes whatever the back end's strides. */
static bf_grid random_grid(bf_trial_run *run, int64_t n) {
    bf_grid grid = run->device->backend->layout(n);
    for (int64_t row = 0; row < n * n; row++) {
        for (int64_t z = 0; z < n; z++) {
            run->host[row / n * grid.plane + row % n * grid.row + z] = next_random(run);
        }
    }
    grid.data = upload_array(run, bf_grid_doubles(grid));
    return grid;
}

static bf_grid random_spectrum(bf_trial_run *run, int64_t n) {
    const bf_grid grid = random_grid(run, n);
    RUN(forward, grid);
    return grid;
}

static double random_position(bf_trial_run *run, int placement) {
    const double cell = BOX / (double)run->trial->n;
    const double edges[] = {0.0, BOX, -BOX, -1e-17, nextafter(BOX, 0.0), 0.2 * cell, -0.2 * cell};
    const double random = next_random(run);
    if (placement == ON_EDGE) {
        return edges[(int)(3.5 * (random + 1.0))];
    }
    return placement == ONE_CELL ? cell * (0.4 * random - 0.5) : 1.5 * BOX * random;
}

/* Scattered particles are a lattice, displaced through the whole box; the others have none. */
static bf_particles random_particles(bf_trial_run *run, int placement) {
    bf_particles particles = {.count = COUNT, .box = BOX};
    particles.side = placement == SCATTERED ? BF_TRIAL_SIDE : 0;
    for (int axis = 0; axis < 3; axis++) {
        for (int64_t i = 0; i < COUNT; i++) {
            run->host[i] = random_position(run, placement);
        }
        particles.displacement[axis] = upload_array(run, COUNT);
    }
    return particles;
}

static void show_array(bf_trial_run *run, const double *array, int64_t count) {
    RUN(download, run->host, array, count);
    bf_trial_record(run, count);
}

/* The first `length` doubles of each row. */
static void show_rows(bf_trial_run *run, bf_grid grid, int64_t length) {
    const int64_t n = grid.n;
    RUN(download, run->host, grid.data, bf_grid_doubles(grid));
    for (int64_t row = 0; row < n * n; row++) {
        for (int64_t z = 0; z < length; z++) {
            run->host[row * length + z] = run->host[row / n * grid.plane + row % n * grid.row + z];
        }
    }
    bf_trial_record(run, n * n * length);
}

static void show_nodes(bf_trial_run *run, bf_grid grid) {
    show_rows(run, grid, grid.n);
}

static void show_modes(bf_trial_run *run, bf_grid grid) {
    show_rows(run, grid, grid.row == grid.n ? grid.n : 2 * (grid.n / 2 + 1));
}

static void try_arrays(bf_trial_run *run) {
    double *y = random_array(run, COUNT);
    const double *x = random_array(run, COUNT);
    RUN(combine, y, 1.0, 0.3, x, NULL, COUNT);
    RUN(combine, y + 1, -0.7, 1.1, x, y + 1, COUNT - 2);
    RUN(combine, y, 0.0, 2.0, NULL, NULL, 5);
    show_array(run, y, COUNT);

    const int64_t n = run->trial->n;
    const bf_grid packed = bf_packed_grid(bf_arena_array(&run->arena, n * n * n), n);
    RUN(copy, packed, random_grid(run, n));
    show_nodes(run, packed);
}

static void try_transforms(bf_trial_run *run) {
    const bf_grid grid = random_spectrum(run, run->trial->n);
    show_modes(run, grid);
    RUN(inverse, grid);
    show_nodes(run, grid);
}

static void try_filter(bf_trial_run *run) {
    const int64_t n = run->trial->n;
    const bf_grid grid = random_spectrum(run, n);
    const bf_grid padded = bf_arena_grid(&run->arena, run->device, 3 * n / 2);
    const bf_grid packed = bf_packed_grid(bf_arena_array(&run->arena, n * n * n), n);
    const bf_filter interlace = {
        .keep = 0.5, .scale = 0.5, .shift = 0.5, .deconvolve = 4, .keep_nyquist = true};
    const bf_filter tide = {.scale = 2.0, .derivative = {1, 0, 2}, .inverse_laplacian = true};
    const bf_filter band = {.keep = 1.0, .scale = 9.0, .band_min = 1.5, .band_max = 4.5};
    bf_apply_filter(run->device, grid, grid, &interlace);
    show_modes(run, grid);
    bf_apply_filter(run->device, padded, grid, &tide);
    bf_apply_filter(run->device, packed, padded, &(bf_filter){.scale = 1.0});
    bf_apply_filter(run->device, packed, (bf_grid){.n = n}, &band);
    show_modes(run, packed);
    RUN(inverse, padded);
    show_nodes(run, padded);
}

/* The second deposit adds to the first: a few shifted planes of a lattice, or nothing. */
static void try_deposit(bf_trial_run *run) {
    const bf_trial *trial = run->trial;
    const bf_grid mesh = random_grid(run, trial->n);
    bf_deposit deposit = {.particles = random_particles(run, trial->variant),
                          .window = {trial->order, trial->variant == SCATTERED ? 0.25 : 0.0}};
    RUN(deposit, mesh, &deposit);
    deposit.accumulate = true;
    deposit.particles.count = 3 * deposit.particles.side * deposit.particles.side;
    deposit.particles.first_plane = deposit.particles.side / 2;
    deposit.particles.shift[BF_Y] = 0.5;
    RUN(deposit, mesh, &deposit);
    show_nodes(run, mesh);
}

static void try_masses(bf_trial_run *run) {
    const bf_grid mesh = bf_arena_grid(&run->arena, run->device, run->trial->n);
    bf_deposit deposit = {.particles = random_particles(run, run->trial->variant),
                          .window = {run->trial->order, 0.5}};
    for (int64_t i = 0; i < COUNT; i++) {
        run->host[i] = exp(3.0 * next_random(run));
    }
    deposit.particles.masses = upload_array(run, COUNT);
    RUN(deposit, mesh, &deposit);
    show_nodes(run, mesh);
}

/* A radial factor, if there is one, is random. */
static void solve(bf_trial_run *run, bf_grid mesh, const bf_deposit *deposit, double scale,
                  int deconvolve, bool has_radial) {
    for (int64_t i = 0; has_radial && i < bf_radial_table_size(mesh.n); i++) {
        run->host[i] = next_random(run);
    }
    bf_green green;
    if (bf_green_create(run->device, mesh.n, deconvolve, has_radial ? run->host : NULL, &green) ==
        BF_OK) {
        green.poisson.scale = scale;
        green.poisson.spectral = run->device->needs.spectral;
        RUN(solve, mesh, deposit, &green.poisson);
    } else {
        bf_device_fail(run->device, "out of memory for Green's function");
    }
    bf_green_release(run->device, &green);
}

static void try_solve(bf_trial_run *run) {
    const bf_trial *trial = run->trial;
    const bf_grid mesh = bf_arena_grid(&run->arena, run->device, trial->n);
    const bf_deposit deposit = {.particles = random_particles(run, SCATTERED),
                                .window = {trial->order, 0.25}};
    solve(run, mesh, &deposit, 0.7, trial->variant, trial->variant > 0);
    show_nodes(run, mesh);
}

static void try_spectral(bf_trial_run *run) {
    const bf_grid mesh = random_grid(run, run->trial->n);
    solve(run, mesh, NULL, 0.7, 8, false);
    show_nodes(run, mesh);
    RUN(next_derivative, mesh, BF_Y);
    show_nodes(run, mesh);
    RUN(next_derivative, mesh, BF_X);
    show_nodes(run, mesh);
}

/* Each difference in turn, the widest last. */
static void try_kick(bf_trial_run *run) {
    const bf_trial *trial = run->trial;
    const bf_grid mesh = random_grid(run, trial->n);
    const bf_particles particles = random_particles(run, SCATTERED);
    bf_kick kick = {.beta = 0.4, .axis = BF_Y, .drift = {0.3, 0.2}};
    for (int axis = 0; axis < 3; axis++) {
        kick.velocity[axis] = random_array(run, COUNT);
    }
    solve(run, mesh, NULL, 1.0 / pow((double)trial->n, 3.0), 0, false);
    for (kick.radius = 0; kick.radius <= 3; kick.radius++) {
        kick.alpha = kick.radius == 0 ? 0.0 : -0.8;
        kick.drifts = kick.radius == 3 ? 2 : 0;
        RUN(kick, mesh, &particles, &(bf_window){trial->order, 0.25}, &kick);
    }
    for (int axis = 0; axis < 3; axis++) {
        show_array(run, kick.velocity[axis], COUNT);
        show_array(run, particles.displacement[axis], COUNT);
    }
}

/* The sources are shown after use, since the shifts must leave them whole. */
static void try_sheet(bf_trial_run *run) {
    const int64_t n = run->trial->n, planes = run->device->needs.sheet_planes;
    const double *lattice = random_array(run, n * n * n);
    double *along = bf_arena_array(&run->arena, planes * n * n);
    double *within = bf_arena_array(&run->arena, planes * n * n);
    for (int thirds = 0; thirds < 3; thirds++) {
        RUN(shift_along_x, along, lattice, thirds * (n - planes) / 2, thirds / 3.0);
        RUN(shift_within_planes, within, along, thirds == 2 ? 0.5 : 0.0, thirds / 3.0);
        show_array(run, along, planes * n * n);
        show_array(run, within, planes * n * n);
    }
    show_array(run, lattice, n * n * n);
}

static void try_shells(bf_trial_run *run) {
    const int64_t n = run->trial->n, count = n / 2 + 1;
    const bf_grid a = random_spectrum(run, n), b = random_spectrum(run, n);
    bf_shell shells[BF_TRIAL_MAX_GRID / 2 + 1] = {0};
    bf_apply_filter(run->device, b, a, &(bf_filter){.keep = 1.0, .scale = 1.0});
    for (int sight = BF_X; sight <= BF_Z; sight++) {
        RUN(sum_shells, a, b, sight, shells);
        for (int field = 0; field < 7; field++) {
            for (int64_t i = 0; i < count; i++) {
                const bf_shell s = shells[i];
                const double fields[] = {s.modes, s.radius, s.aa, s.bb, s.ab, s.ab_mu2, s.ab_mu4};
                run->host[i] = fields[field];
            }
            bf_trial_record(run, count);
        }
    }
}

/* A square among the factors keeps the sum from cancelling. */
static void try_sums(bf_trial_run *run) {
    const bf_grid a = random_grid(run, run->trial->n), b = random_grid(run, run->trial->n);
    RUN(combine, b.data, 1.0, 0.5, NULL, NULL, bf_grid_doubles(b));
    run->host[0] = RUN(sum_product, a, b, a);
    bf_trial_record(run, 1);
    run->host[0] = (double)RUN(count_negative, b);
    bf_trial_record(run, 1);
}

/* A sphere that shrinks through eight copies of a small lattice, seen over part of the sky. */
static void try_crossings(bf_trial_run *run) {
    const int64_t side = run->trial->n, count = side * side * side, first = 5;
    bf_paths paths = {.growth = {0.25, 0.49}, .side = side, .spacing = BOX / (double)side};
    for (int i = 0; i < 6; i++) {
        paths.displacement[i / 3][i % 3] = random_array(run, count);
        paths.velocity[i / 3][i % 3] = random_array(run, count);
    }
    bf_cone cone = {.fraction = {0.0, 1.0},
                    .root_growth = {0.5, 0.7},
                    .squared_radius = {91.0 * 91.0, 71.0 * 71.0},
                    .radius = {3, {80.0, -10.0, 1.0}},
                    .scale_factor = {2, {0.4, 0.1}},
                    .velocity_factor = {2, {60.0, 5.0}},
                    .direction = {0.6, 0.0, 0.8},
                    .cosine = -0.3,
                    .copy_count = 8};
    for (int i = 0; i < 3 * cone.copy_count; i++) {
        cone.offsets[i / 3][i % 3] = -BOX * ((i / 3) >> (i % 3) & 1);
    }
    const int64_t fields = sizeof(bf_crossing) / sizeof(double);
    double *listed = bf_arena_array(&run->arena, fields * cone.copy_count * count);
    double *scratch = bf_arena_array(&run->arena, count + 2);
    const int64_t found =
        RUN(cross_cone, (bf_crossing *)listed, scratch, &paths, &cone, first, count - first);
    run->host[0] = (double)found;
    bf_trial_record(run, 1);
    show_array(run, listed, fields * found);
}

bf_needs bf_trial_needs(const bf_trial *trial) {
    const int64_t n = trial->n;
    bf_needs needs = {.particles = COUNT, .spectral = trial->run == try_spectral};
    if (trial->run == try_sheet) {
        needs.sheet_side = n;
        needs.sheet_planes = (n + 3) / 4;
    } else if (trial->run == try_solve || trial->run == try_spectral || trial->run == try_kick) {
        needs.force_mesh = n;
    } else {
        bf_needs_add_grid(&needs, n);
    }
    if (trial->run == try_filter) {
        bf_needs_add_grid(&needs, 3 * n / 2);
    }
    return needs;
}

const bf_trial bf_trials[] = {
    {"drift_and_copy", try_arrays, 18, 0, 0},
    {"transform", try_transforms, 27, 0, 0},
    {"transform", try_transforms, 64, 0, 0},
    {"filter", try_filter, 18, 0, 0},
    {"deposit_ngp", try_deposit, 27, 1, SCATTERED},
    {"deposit_cic", try_deposit, 18, 2, SCATTERED},
    {"deposit_tsc", try_deposit, 50, 3, SCATTERED},
    {"deposit_pcs", try_deposit, 4, 4, SCATTERED},
    {"deposit_pcs", try_deposit, 18, 4, SCATTERED},
    {"deposit_cic_one_cell", try_deposit, 50, 2, ONE_CELL},
    {"deposit_pcs_one_cell", try_deposit, 18, 4, ONE_CELL},
    {"deposit_cic_box_edge", try_deposit, 70, 2, ON_EDGE},
    {"deposit_tsc_box_edge", try_deposit, 18, 3, ON_EDGE},
    {"deposit_pcs_masses", try_masses, 18, 4, SCATTERED},
    {"poisson_cic", try_solve, 50, 2, 0},
    {"poisson_tsc_deconvolved", try_solve, 18, 3, 6},
    {"poisson_pcs", try_solve, 70, 4, 0},
    {"spectral_gradient", try_spectral, 18, 0, 0},
    {"spectral_gradient", try_spectral, 50, 0, 0},
    {"kick_cic", try_kick, 70, 2, 0},
    {"kick_tsc", try_kick, 50, 3, 0},
    {"kick_pcs", try_kick, 4, 4, 0},
    {"kick_pcs", try_kick, 18, 4, 0},
    {"sheet", try_sheet, 18, 0, 0},
    {"sheet", try_sheet, 32, 0, 0},
    {"shell_sums", try_shells, 27, 0, 0},
    {"shell_sums", try_shells, 50, 0, 0},
    {"node_sums", try_sums, 50, 0, 0},
    {"light_cone", try_crossings, 12, 0, 0},
};

const size_t bf_trial_count = sizeof bf_trials / sizeof bf_trials[0];
