/* The Poisson solve, in three passes over the mesh: planes forward (with the deposit, if any);
 * along x forward, times the Green's function and back, all in a buffer; planes back. */
#include "cpu/lines.h"

/* `across` is the line's part of |m|^2. */
static void apply_radial(bf_complex *line, int64_t n, const double *radial, int64_t across) {
    for (int64_t x = 0; x < n; x++) {
        const int64_t mx = bf_signed_mode(x, n);
        const double factor = radial[across + mx * mx];
        line[x] = bf_complex_of(factor * line[x].re, factor * line[x].im);
    }
}

static void solve_along_x(const bf_line_worker *worker, bf_grid mesh, int64_t y,
                          const bf_poisson *green) {
    const int64_t n = mesh.n, pitch = worker->pitch, my = bf_signed_mode(y, n);
    /* The derivative's factors hold a 1/n that the solve's own transforms do not need. */
    const double scale = -green->scale * (green->spectral ? (double)n : 1.0);
    for (int64_t first = 0; first <= n / 2; first += BF_COLUMNS) {
        const int width = (int)bf_least(BF_COLUMNS, n / 2 + 1 - first);
        double *columns = mesh.data + y * mesh.row + 2 * first;
        worker->kernels->load_columns(worker->lines, pitch, columns, mesh.plane, n, width);
        for (int c = 0; c < width; c++) {
            const int64_t z = first + c;
            const int64_t skipped = y == 0 && z == 0; /* the mean */
            bf_transform_line(worker, FFTW_FORWARD, worker->lines + c * pitch, worker->spectra);
            worker->kernels->apply_green(worker->spectra + skipped, green->weights + skipped,
                                         green->squares + skipped,
                                         scale * green->weights[y] * green->weights[z],
                                         green->squares[y] + green->squares[z], n - skipped);
            if (green->radial != NULL) {
                apply_radial(worker->spectra, n, green->radial, my * my + z * z);
            }
            if (skipped) {
                worker->spectra[0] = bf_complex_of(0.0, 0.0);
            }
            bf_transform_line(worker, FFTW_BACKWARD, worker->spectra, worker->lines + c * pitch);
        }
        worker->kernels->store_columns(columns, mesh.plane, worker->lines, pitch, n, width);
    }
}

void bf_cpu_solve(bf_context *context, bf_grid mesh, const bf_deposit *deposit,
                  const bf_poisson *poisson) {
    if (deposit != NULL) {
        bf_cpu_deposit_and_transform(context, mesh, deposit);
    }
    const bf_line_plan *plan = bf_cpu_plan(context, mesh.n);
    if (plan == NULL) {
        return;
    }
    const double start = bf_seconds();
    bf_fill_derivative(context->tables[0], mesh.n, false);
#pragma omp parallel num_threads(context->threads)
    {
        const bf_line_worker worker = bf_this_threads_worker(context, plan);
        if (deposit == NULL) {
#pragma omp for schedule(dynamic)
            for (int64_t x = 0; x < mesh.n; x++) {
                bf_forward_plane(&worker, mesh.data + x * mesh.plane, mesh.row);
            }
        }
#pragma omp for schedule(dynamic)
        for (int64_t y = 0; y < mesh.n; y++) {
            solve_along_x(&worker, mesh, y, poisson);
        }
#pragma omp for schedule(dynamic)
        for (int64_t x = 0; x < mesh.n; x++) {
            double *plane = mesh.data + x * mesh.plane;
            if (poisson->spectral) {
                const bf_convolution derivative = {context->tables[0], context->lost + x * mesh.n,
                                                   BF_SAVE_LOST};
                bf_inverse_plane(&worker, plane, mesh.row, &derivative);
            } else {
                bf_inverse_plane(&worker, plane, mesh.row, NULL);
            }
        }
    }
    context->seconds[BF_STAGE_POISSON] += bf_seconds() - start;
}
