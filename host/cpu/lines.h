/* Three-dimensional transforms, composed from FFTW's transform of one contiguous complex line.
 *
 * Columns along y or x are copied a few at a time into a thread's buffers. Real rows along z go
 * two at a time, as one complex line, which FFTW does faster than two real ones. Every line takes
 * the same plan on any thread, so the bits do not depend on the thread count. */
#ifndef BF_CPU_LINES_H
#define BF_CPU_LINES_H

#include "cpu/context.h"

#include <omp.h>

enum { BF_COLUMNS = 16, BF_LINE_BUFFERS = 2 * BF_COLUMNS };

/* One thread's means to transform lines of n. */
typedef struct {
    const bf_kernels *kernels;
    const bf_line_plan *plan;
    int64_t n, pitch;
    bf_complex *lines, *spectra; /* BF_COLUMNS buffers each */
} bf_line_worker;

/* A product in Fourier space along one axis. It must take real lines to real ones, so that two
 * can share a complex line. Line number l has its modes 0 and n/2 at lost[2 l] and lost[2 l + 1].
 */
typedef struct {
    const bf_complex *factors; /* with the 1/n of the round trip */
    bf_complex *lost;
    enum { BF_IGNORE_LOST, BF_SAVE_LOST, BF_RESTORE_LOST } lost_use;
} bf_convolution;

/* An odd number of cache lines. */
static inline int64_t bf_line_pitch(int64_t n) {
    return 4 * (((n + 3) / 4) | 1);
}

static inline bf_line_worker bf_this_threads_worker(const bf_context *context,
                                                    const bf_line_plan *plan) {
    bf_complex *own = context->lines + context->line_pitch * BF_LINE_BUFFERS * omp_get_thread_num();
    const int64_t pitch = bf_line_pitch(plan->n);
    return (bf_line_worker){context->kernels, plan, plan->n, pitch, own, own + BF_COLUMNS * pitch};
}

static inline void bf_transform_line(const bf_line_worker *worker, int sign, bf_complex *from,
                                     bf_complex *to) {
    const bf_line_transform *transform =
        sign == FFTW_FORWARD ? &worker->plan->forward : &worker->plan->inverse;
    fftw_execute_dft(transform->first, (fftw_complex *)from, (fftw_complex *)to);
    if (transform->second != NULL) {
        worker->kernels->multiply(to, transform->twiddles, worker->n);
        fftw_execute_dft(transform->second, (fftw_complex *)to, (fftw_complex *)to);
    }
}

/* `count` complex columns, in place. */
void bf_transform_columns(const bf_line_worker *worker, int sign, double *columns, int64_t stride,
                          int64_t count);
/* One x plane along z and y. `along_z`, if not NULL, acts on the way back. */
void bf_forward_plane(const bf_line_worker *worker, double *plane, int64_t row);
void bf_inverse_plane(const bf_line_worker *worker, double *plane, int64_t row,
                      const bf_convolution *along_z);

/* For even n; the target may be the source. The rows of one plane: */
void bf_convolve_rows(const bf_line_worker *worker, double *target, const double *source,
                      int64_t row, const bf_convolution *convolution);
/* and the n real columns that start in one row, of which the target gets `kept` entries, from
 * entry `first_kept` on. */
void bf_convolve_columns(const bf_line_worker *worker, double *target, const double *source,
                         int64_t stride, int64_t first_kept, int64_t kept,
                         const bf_convolution *convolution);

/* i k / n along a line of n, or with `undo` 1 / (i k n); both are 0 at modes 0 and n/2. */
void bf_fill_derivative(bf_complex *factors, int64_t n, bool undo);

#endif
