/* The Poisson solve: transform, multiply by the host's Green's function, transform back. A spectral
 * solve multiplies by i k_z too, and keeps what derivative.cu needs to get the other two
 * derivatives from that one. */
#include "indices.cuh"
#include "stages.cuh"

namespace bf_cuda {

__device__ static double green_function(const bf_poisson &green, Node at, int64_t n) {
    const double squared = green.squares[at.x] + green.squares[at.y] + green.squares[at.z];
    double weight = green.weights[at.x] * green.weights[at.y] * green.weights[at.z];
    if (green.radial != nullptr) {
        const int64_t x = bf_signed_mode(at.x, n);
        const int64_t y = bf_signed_mode(at.y, n);
        const int64_t z = at.z;
        weight *= green.radial[x * x + y * y + z * z];
    }
    return squared > 0.0 ? -green.scale * weight / squared : 0.0;
}

/* `lost_modes` is NULL unless the solve is spectral. Where k_z counts as zero the potential stays,
 * for set_aside_lost_planes to take once x is a position again. */
__global__ void apply_green(bf_grid mesh, bf_poisson green, double2 *lost_modes) {
    const Node at = thread_node(row_modes(mesh));
    if (at.y >= mesh.n) {
        return;
    }
    double2 value = scaled(*mode_at(mesh, at), green_function(green, at, mesh.n));
    if (lost_modes != nullptr && is_lost(at.y, mesh.n)) {
        lost_modes[lost_y_offset(at, mesh.n)] = value;
    }
    if (lost_modes != nullptr && !is_lost(at.z, mesh.n)) {
        value = differentiated(value, bf_mode_angle(at.z, mesh.n));
    }
    *mode_at(mesh, at) = value;
}

static void solve_in_place(bf_context *context, bf_grid mesh, const bf_poisson *poisson) {
    const int64_t n = mesh.n;
    double2 *lost_modes = poisson->spectral ? context->lost_modes : nullptr;
    forward(context, mesh);
    launch(context, apply_green, blocks_for(n * row_modes(mesh), n), BLOCK, mesh, *poisson,
           lost_modes);
    transform_along_x(context, mesh, CUFFT_INVERSE);
    if (poisson->spectral) {
        set_aside_lost_planes(context, mesh);
    }
    transform_planes(context, mesh, CUFFT_INVERSE);
}

void solve(bf_context *context, bf_grid mesh, const bf_deposit *particles,
           const bf_poisson *poisson) {
    if (poisson->spectral) {
        require_spectral(context, mesh);
    }
    if (particles != nullptr) {
        deposit(context, mesh, particles);
    }
    timed(context, BF_STAGE_POISSON, [&] { solve_in_place(context, mesh, poisson); });
}

} // namespace bf_cuda
