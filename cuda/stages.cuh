/* The stages of the CUDA back end, file by file. Functions named like an entry of bf_backend keep
 * that entry's contract. Each *_scratch gives the bytes of workspace that its stage needs. */
#ifndef BF_CUDA_STAGES_CUH
#define BF_CUDA_STAGES_CUH

#include "context.cuh"

namespace bf_cuda {

/* device.cu */
bool is_present();
void open_device(bf_context *context);
void close_device(bf_context *context);

/* arrays.cu */
void upload(bf_context *context, double *target, const double *host, int64_t count);
void download(bf_context *context, double *host, const double *source, int64_t count);
void combine(bf_context *context, double *y, double a, double b, const double *x1, const double *x2,
             int64_t count);
void copy(bf_context *context, bf_grid target, bf_grid source);
void copy_on_device(bf_context *context, double *target, const double *source, int64_t count);

/* transform.cu */
struct FftShapes {
    FftShape shapes[MAX_PLANS];
    int count = 0;
    void add(const FftShape &shape);
};

bf_grid layout(int64_t n);
void require_layout(bf_grid grid);
int64_t largest_divisor(int64_t n, int64_t most);
/* cuFFT is asked only if a GPU is open. */
size_t estimate_work_area(const bf_needs *needs, bool ask_cufft);
/* Returns the bytes of the one work area that all plans share. */
size_t make_plans(bf_context *context, const bf_needs *needs);
void set_work_area(bf_context *context, void *area);
void destroy_plans(bf_context *context);
/* `direction` is CUFFT_FORWARD or CUFFT_INVERSE. Only a complex-to-real shape destroys an input
 * that is not its output. */
void transform(bf_context *context, const FftShape &shape, const void *input, void *output,
               int direction);
void transform_planes(bf_context *context, bf_grid grid, int direction);
void transform_along_x(bf_context *context, bf_grid grid, int direction);
void forward(bf_context *context, bf_grid grid);
void inverse(bf_context *context, bf_grid grid);

/* filter.cu */
void filter(bf_context *context, bf_grid target, bf_grid source, const bf_multiplier *multiplier);

/* sort.cu. Both work in `spare`, of sort_scratch(count) bytes. */
size_t sort_scratch(int64_t count);
void sort_by_key(bf_context *context, uint32_t *keys, uint32_t *values, int64_t count, char *spare,
                 size_t spare_bytes);
void exclusive_scan(bf_context *context, uint32_t *values, int64_t count, char *spare,
                    size_t spare_bytes);

/* deposit.cu */
size_t deposit_scratch(int64_t particles, int64_t n);
void deposit(bf_context *context, bf_grid mesh, const bf_deposit *deposit);

/* poisson.cu */
void solve(bf_context *context, bf_grid mesh, const bf_deposit *particles,
           const bf_poisson *poisson);

/* derivative.cu */
size_t lost_modes_bytes(int64_t n);
void require_spectral(const bf_context *context, bf_grid mesh);
void set_aside_lost_planes(bf_context *context, bf_grid mesh);
void next_derivative(bf_context *context, bf_grid mesh, int axis);

/* gather.cu */
void kick(bf_context *context, bf_grid mesh, const bf_particles *particles, const bf_window *window,
          const bf_kick *kick);

/* sheet.cu. Its scratch is in use during its transforms, so the work area lies behind it. */
size_t sheet_scratch(const bf_needs *needs);
void add_sheet_shapes(const bf_needs *needs, FftShapes *shapes);
void shift_along_x(bf_context *context, double *target, const double *source, int64_t first_plane,
                   double shift);
void shift_within_planes(bf_context *context, double *target, const double *source, double shift_y,
                         double shift_z);

/* sums.cu */
size_t sums_scratch(int64_t n);
void sum_shells(bf_context *context, bf_grid a, bf_grid b, int line_of_sight, bf_shell *shells);
double sum_product(bf_context *context, bf_grid a, bf_grid b, bf_grid c);
int64_t count_negative(bf_context *context, bf_grid grid);

/* crossing.cu */
int64_t cross_cone(bf_context *context, bf_crossing *crossings, double *scratch,
                   const bf_paths *paths, const bf_cone *cone, int64_t first, int64_t count);

} // namespace bf_cuda

#endif
