#include "cpu/lines.h"

static bool is_zero(const bf_complex *line, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        if (line[i].re != 0.0 || line[i].im != 0.0) {
            return false;
        }
    }
    return true;
}

void bf_transform_columns(const bf_line_worker *worker, int sign, double *columns, int64_t stride,
                          int64_t count) {
    const int64_t n = worker->n, pitch = worker->pitch;
    for (int64_t first = 0; first < count; first += BF_COLUMNS) {
        const int width = (int)bf_least(BF_COLUMNS, count - first);
        worker->kernels->load_columns(worker->lines, pitch, columns + 2 * first, stride, n, width);
        bool empty = true; /* as much of a padded or band-limited spectrum is */
        for (int c = 0; c < width && empty; c++) {
            empty = is_zero(worker->lines + c * pitch, n);
        }
        if (empty) {
            continue;
        }
        for (int c = 0; c < width; c++) {
            bf_transform_line(worker, sign, worker->lines + c * pitch, worker->spectra + c * pitch);
        }
        worker->kernels->store_columns(columns + 2 * first, stride, worker->spectra, pitch, n,
                                       width);
    }
}

static void act(const bf_line_worker *worker, bf_complex *spectrum,
                const bf_convolution *convolution, int64_t line) {
    const int64_t n = worker->n;
    for (int end = 0; end < 2 && convolution->lost_use == BF_SAVE_LOST; end++) {
        const bf_complex mode = spectrum[end * n / 2];
        convolution->lost[2 * line + end] = bf_complex_of(mode.re / (double)n, mode.im / (double)n);
    }
    worker->kernels->multiply(spectrum, convolution->factors, n);
    for (int end = 0; end < 2 && convolution->lost_use == BF_RESTORE_LOST; end++) {
        spectrum[end * n / 2] = convolution->lost[2 * line + end];
    }
}

/* With n odd, the last row is its own partner. */
static int64_t partner_offset(int64_t y, int64_t n, int64_t row) {
    return y + 1 < n ? row : 0;
}

void bf_forward_plane(const bf_line_worker *worker, double *plane, int64_t row) {
    const int64_t n = worker->n;
    for (int64_t y = 0; y < n; y += 2) {
        double *a = plane + y * row, *b = a + partner_offset(y, n, row);
        worker->kernels->join_rows(worker->lines, a, b, n);
        bf_transform_line(worker, FFTW_FORWARD, worker->lines, worker->spectra);
        worker->kernels->split_spectra((bf_complex *)a, (bf_complex *)b, worker->spectra, n);
    }
    bf_transform_columns(worker, FFTW_FORWARD, plane, row, n / 2 + 1);
}

void bf_inverse_plane(const bf_line_worker *worker, double *plane, int64_t row,
                      const bf_convolution *along_z) {
    const int64_t n = worker->n;
    bf_transform_columns(worker, FFTW_BACKWARD, plane, row, n / 2 + 1);
    for (int64_t y = 0; y < n; y += 2) {
        double *a = plane + y * row, *b = a + partner_offset(y, n, row);
        worker->kernels->join_spectra(worker->spectra, (bf_complex *)a, (bf_complex *)b, n);
        if (along_z != NULL) {
            act(worker, worker->spectra, along_z, y / 2);
        }
        bf_transform_line(worker, FFTW_BACKWARD, worker->spectra, worker->lines);
        worker->kernels->split_rows(a, b, worker->lines, n);
    }
}

static void convolve(const bf_line_worker *worker, bf_complex *values,
                     const bf_convolution *convolution, int64_t line) {
    bf_transform_line(worker, FFTW_FORWARD, values, worker->spectra);
    act(worker, worker->spectra, convolution, line);
    bf_transform_line(worker, FFTW_BACKWARD, worker->spectra, values);
}

void bf_convolve_rows(const bf_line_worker *worker, double *target, const double *source,
                      int64_t row, const bf_convolution *convolution) {
    for (int64_t y = 0; y < worker->n; y += 2) {
        worker->kernels->join_rows(worker->lines, source + y * row, source + (y + 1) * row,
                                   worker->n);
        convolve(worker, worker->lines, convolution, y / 2);
        worker->kernels->split_rows(target + y * row, target + (y + 1) * row, worker->lines,
                                    worker->n);
    }
}

void bf_convolve_columns(const bf_line_worker *worker, double *target, const double *source,
                         int64_t stride, int64_t first_kept, int64_t kept,
                         const bf_convolution *convolution) {
    const int64_t n = worker->n, pitch = worker->pitch;
    for (int64_t first = 0; first < n / 2; first += BF_COLUMNS) {
        const int width = (int)bf_least(BF_COLUMNS, n / 2 - first);
        worker->kernels->load_columns(worker->lines, pitch, source + 2 * first, stride, n, width);
        for (int c = 0; c < width; c++) {
            convolve(worker, worker->lines + c * pitch, convolution, first + c);
        }
        worker->kernels->store_columns(target + 2 * first, stride, worker->lines + first_kept,
                                       pitch, kept, width);
    }
}

void bf_fill_derivative(bf_complex *factors, int64_t n, bool undo) {
    for (int64_t i = 0; i < n; i++) {
        const double k = bf_derivative_angle(i, n);
        factors[i] = bf_complex_of(0.0, (undo && k != 0.0 ? -1.0 / k : k) / (double)n);
    }
}
