#include "ic/linear_field.h"

#include "base/filter.h"
#include "base/memory.h"
#include "ic/phases.h"

bf_status bf_open_cube(const bf_config *config, bf_cube **cube) {
    const bool is_noise = config->start == BF_FROM_NOISE;
    const bf_cube_kind kind = is_noise ? BF_CUBE_NOISE : BF_CUBE_FIELD;
    const bf_borrowed_cube array = is_noise ? config->memory.noise : config->memory.field;
    return array.values != NULL
               ? bf_cube_borrow(array.values, array.side, kind, config->box.particles, cube)
               : bf_cube_open(is_noise ? config->ic.noise : config->ic.field, kind,
                              config->box.particles, config->box.size, cube);
}

bf_status bf_upload_cube(const bf_config *config, bf_device *device, double *target,
                         bool *is_transposed) {
    const int64_t side = config->box.particles, area = side * side;
    double *plane = bf_allocate((size_t)area, sizeof *plane, "a plane of the linear field");
    bf_cube *cube = NULL;
    bf_status status = plane == NULL ? BF_FAILED : bf_open_cube(config, &cube);
    *is_transposed = status == BF_OK && bf_cube_is_transposed(cube);
    for (int64_t i = 0; i < side && status == BF_OK; i++) {
        status = bf_cube_read_plane(cube, i, plane);
        device->backend->upload(device->context, target + i * area, plane, area);
    }
    bf_cube_close(cube);
    bf_release(plane);
    return status;
}

/* Exchanges x and z of a packed grid, by way of as much room on the host. */
static void transpose(bf_device *device, bf_grid grid, double *host) {
    const int64_t n = grid.n;
    device->backend->download(device->context, host, grid.data, bf_grid_doubles(grid));
#pragma omp parallel for schedule(static) num_threads(device->threads)
    for (int64_t y = 0; y < n; y++) {
        for (int64_t x = 0; x < n; x++) {
            for (int64_t z = 0; z < x; z++) {
                const double value = host[(x * n + y) * n + z];
                host[(x * n + y) * n + z] = host[(z * n + y) * n + x];
                host[(z * n + y) * n + x] = value;
            }
        }
    }
    device->backend->upload(device->context, grid.data, host, bf_grid_doubles(grid));
}

/* Leaves the modes of the given field, or of the noise with unit mean square, in `host`. */
static bf_status transform_cube(const bf_config *config, bf_device *device, bf_grid spectrum,
                                double *host) {
    const bf_backend *backend = device->backend;
    const int64_t count = bf_grid_doubles(spectrum);
    bf_grid grid = backend->layout(spectrum.n);
    bf_buffer buffer = {0};
    bool is_transposed = false;
    bf_status status = bf_upload_cube(config, device, spectrum.data, &is_transposed);
    if (status == BF_OK) {
        status = bf_buffer_allocate(device, bf_grid_bytes(grid), "the linear field", &buffer);
    }
    if (status != BF_OK) {
        return status;
    }
    if (is_transposed) {
        transpose(device, spectrum, host);
    }
    grid.data = buffer.data;
    const double norm = config->start == BF_FROM_FIELD ? (double)count : sqrt((double)count);
    backend->copy(device->context, grid, spectrum);
    backend->forward(device->context, grid);
    bf_apply_filter(device, spectrum, grid, &(bf_filter){.scale = 1.0 / norm});
    backend->download(device->context, host, spectrum.data, count);
    status = bf_device_finish(device);
    bf_buffer_release(device, &buffer);
    return status;
}

int64_t bf_largest_square(const bf_config *config) {
    const int64_t most = config->box.particles / 2 - 1;
    const double cutoff = config->ic.k_cutoff * config->box.size / (2.0 * BF_PI);
    /* A cutoff typed as a multiple of the fundamental keeps that shell, however it rounds. */
    return (int64_t)fmin((double)(3 * most * most), cutoff * cutoff * (1.0 + 1e-12));
}

/* What multiplies a mode, by |m|^2. */
static bf_status tabulate_amplitudes(const bf_config *config, const bf_spectrum *linear,
                                     double scale, int64_t largest_square, double *amplitudes) {
    const double box = config->box.size;
    for (int64_t square = 1; square <= largest_square; square++) {
        const double k = fmin(2.0 * BF_PI / box * sqrt((double)square), config->ic.k_cutoff);
        const double variance = linear == NULL ? 1.0 : bf_spectrum_at(linear, k) / pow(box, 3);
        if (!(variance >= 0.0 && isfinite(variance))) {
            return BF_FAIL(BF_BAD_INPUT,
                           "ic.spectrum has no usable value at k = %g h/Mpc; give a table that "
                           "covers it",
                           k);
        }
        amplitudes[square] = (config->ic.paired ? -scale : scale) * sqrt(variance);
    }
    return BF_OK;
}

static void colour(bf_complex *modes, int64_t n, const double *amplitudes, int64_t largest_square,
                   bool fixed, int threads) {
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int64_t row = 0; row < n * n; row++) {
        const int64_t mx = bf_signed_mode(row / n, n), my = bf_signed_mode(row % n, n);
        for (int64_t z = 0; z < n / 2; z++) {
            bf_complex *mode = &modes[row * (n / 2) + z];
            const int64_t square = mx * mx + my * my + z * z;
            double factor = square <= largest_square ? amplitudes[square] : 0.0;
            if (fixed) {
                const double size = sqrt(mode->re * mode->re + mode->im * mode->im);
                factor = size > 0.0 ? factor / size : 0.0;
            }
            *mode = bf_complex_of(factor * mode->re, factor * mode->im);
        }
    }
}

bf_status bf_linear_field(const bf_config *config, const bf_spectrum *linear, double scale,
                          bf_device *device, bf_grid spectrum) {
    const bool given = config->start == BF_FROM_FIELD;
    const int64_t n = spectrum.n, largest_square = bf_largest_square(config);
    double *amplitudes = bf_allocate((size_t)largest_square + 1, sizeof(double), "the amplitudes");
    bf_complex *modes = bf_allocate_pages(bf_grid_bytes(spectrum), "the linear field");
    bf_status status = amplitudes != NULL && modes != NULL ? BF_OK : BF_FAILED;
    if (status == BF_OK) {
        status =
            tabulate_amplitudes(config, given ? NULL : linear, scale, largest_square, amplitudes);
    }
    if (status == BF_OK && config->start != BF_FROM_SEED) {
        status = transform_cube(config, device, spectrum, (double *)modes);
    } else if (status == BF_OK) {
        status =
            bf_draw_phases(modes, n, (uint64_t)config->ic.seed, largest_square, device->threads);
    }
    if (status == BF_OK) {
        colour(modes, n, amplitudes, largest_square, config->ic.fixed && !given, device->threads);
        device->backend->upload(device->context, spectrum.data, (double *)modes,
                                bf_grid_doubles(spectrum));
        status = bf_device_finish(device);
    }
    bf_release_pages(modes, bf_grid_bytes(spectrum));
    bf_release(amplitudes);
    return status;
}
