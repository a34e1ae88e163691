/* Gather, kick and the following drifts in one pass, a thread for each particle.
 *
 * The central difference is folded into the B-spline's weights along its own axis, so no mesh of
 * forces is ever stored. Particles stay in Lagrangian order: their arrays are read and written
 * contiguously, and neighbouring threads find most of their nodes in the cache. */
#include "indices.cuh"
#include "stages.cuh"

#include "internal/window.h"

namespace bf_cuda {

struct KickJob {
    bf_grid mesh;
    bf_placement place;
    bf_kick kick;
    double *displacement[3];
    double *component; /* velocity[axis] */
    int64_t side, first_plane;
    int *not_finite;
};

struct Particle {
    int64_t number;
    double displacement[3], fraction[3];
    int32_t first[3];
    bool is_finite;
};

static __device__ __forceinline__ Particle load_particle(const KickJob &job, Node site) {
    const double index[3] = {static_cast<double>(job.first_plane + site.x),
                             static_cast<double>(site.y), static_cast<double>(site.z)};
    Particle particle;
    particle.number = (site.x * job.side + site.y) * job.side + site.z;
    particle.is_finite = true;
#pragma unroll
    for (int axis = 0; axis < 3; axis++) {
        const double displacement = job.displacement[axis][particle.number];
        particle.displacement[axis] = displacement;
        particle.is_finite = particle.is_finite && bf_is_finite(displacement);
        particle.first[axis] =
            bf_first_node(&job.place, axis, index[axis], displacement, &particle.fraction[axis]);
    }
    return particle;
}

/* Stepping node by node lets a stencil wrap any number of times. */
BF_INLINE int32_t next_node(int32_t node, int32_t n) {
    return node + 1 == n ? 0 : node + 1;
}

BF_INLINE int64_t stride_of(const bf_grid &mesh, int axis) {
    return axis == BF_X ? mesh.plane : axis == BF_Y ? mesh.row : 1;
}

/* The weight of node `first - Radius + place` in the interpolated difference; with Radius 0, in the
 * interpolated value. */
template <int Order, int Radius> BF_INLINE double line_weight(int place, double fraction) {
    if (Radius == 0) {
        return bf_window_weight(Order, place, fraction);
    }
    double weight = 0.0;
#pragma unroll
    for (int node = 0; node < Order; node++) {
        const double difference = bf_difference_weight(Radius, place - Radius - node);
        if (difference != 0.0) {
            weight += difference * bf_window_weight(Order, node, fraction);
        }
    }
    return weight;
}

/* Sums Order^2 lines of nodes that run along Axis. */
template <int Order, int Radius, int Axis>
static __device__ __forceinline__ double gather(const bf_grid &mesh, const Particle &particle) {
    constexpr int LENGTH = Order + 2 * Radius;
    constexpr int OUTER = Axis == BF_X ? BF_Y : BF_X;
    constexpr int INNER = Axis == BF_Z ? BF_Y : BF_Z;
    const auto n = static_cast<int32_t>(mesh.n);

    double weight[LENGTH];
    int64_t offset[LENGTH];
    int32_t node = particle.first[Axis] - Radius + (particle.first[Axis] < Radius ? n : 0);
#pragma unroll
    for (int place = 0; place < LENGTH; place++, node = next_node(node, n)) {
        weight[place] = line_weight<Order, Radius>(place, particle.fraction[Axis]);
        offset[place] = node * stride_of(mesh, Axis);
    }

    double total = 0.0;
    int32_t outer = particle.first[OUTER];
#pragma unroll 1
    for (int a = 0; a < Order; a++, outer = next_node(outer, n)) {
        double sheet = 0.0;
        int32_t inner = particle.first[INNER];
#pragma unroll
        for (int b = 0; b < Order; b++, inner = next_node(inner, n)) {
            const double *line =
                mesh.data + outer * stride_of(mesh, OUTER) + inner * stride_of(mesh, INNER);
            double sum = 0.0;
#pragma unroll
            for (int place = 0; place < LENGTH; place++) {
                sum += weight[place] * __ldg(line + offset[place]);
            }
            sheet += bf_window_weight(Order, b, particle.fraction[INNER]) * sum;
        }
        total += bf_window_weight(Order, a, particle.fraction[OUTER]) * sheet;
    }
    return total;
}

/* alpha v. It is read before the gather, so that the wait for it is hidden behind that. */
static __device__ __forceinline__ double kept_velocity(const bf_kick &kick,
                                                       const double *velocity) {
    return kick.alpha == 0.0 ? 0.0 : kick.alpha * *velocity;
}

template <int Order, int Radius> __global__ void kick_and_drift(KickJob job) {
    const Node site = thread_node(job.side);
    if (site.y >= job.side) {
        return;
    }
    const Particle particle = load_particle(job, site);
    double kept[3];
#pragma unroll
    for (int axis = 0; axis < 3; axis++) {
        kept[axis] = kept_velocity(job.kick, job.kick.velocity[axis] + particle.number);
    }
    const double g[3] = {gather<Order, Radius, BF_X>(job.mesh, particle),
                         gather<Order, Radius, BF_Y>(job.mesh, particle),
                         gather<Order, Radius, BF_Z>(job.mesh, particle)};
    bool all_finite = particle.is_finite;
#pragma unroll
    for (int axis = 0; axis < 3; axis++) {
        const double velocity = fma(job.kick.beta, g[axis], kept[axis]);
        job.kick.velocity[axis][particle.number] = velocity;
        double displacement = particle.displacement[axis];
        if (job.kick.drifts > 0) {
            displacement = fma(job.kick.drift[0], velocity, displacement);
            if (job.kick.drifts > 1) {
                displacement = fma(job.kick.drift[1], velocity, displacement);
            }
            job.displacement[axis][particle.number] = displacement;
        }
        all_finite = all_finite && bf_is_finite(velocity) && bf_is_finite(displacement);
    }
    if (!all_finite) {
        *job.not_finite = 1;
    }
}

template <int Order> __global__ void kick_component(KickJob job) {
    const Node site = thread_node(job.side);
    if (site.y >= job.side) {
        return;
    }
    const Particle particle = load_particle(job, site);
    const double kept = kept_velocity(job.kick, job.component + particle.number);
    const double velocity = fma(job.kick.beta, gather<Order, 0, BF_Z>(job.mesh, particle), kept);
    job.component[particle.number] = velocity;
    if (!particle.is_finite || !bf_is_finite(velocity)) {
        *job.not_finite = 1;
    }
}

using KickKernel = void (*)(KickJob);

template <int Order> static KickKernel kernel_of(int radius) {
    const KickKernel kernels[] = {kick_component<Order>, kick_and_drift<Order, 1>,
                                  kick_and_drift<Order, 2>, kick_and_drift<Order, 3>};
    return kernels[radius];
}

/* Blocks start in the order x, y, z. A stencil spans several planes of the mesh, and on a large
 * mesh those would outgrow the cache; so a strip is followed through all planes before the next. */
static dim3 blocks_in_strips(const bf_particles *particles) {
    constexpr unsigned STRIPS = 16;
    const int64_t plane = particles->side * particles->side;
    const dim3 whole = blocks_for(plane, particles->count / plane);
    const unsigned strip = (whole.x + STRIPS - 1) / STRIPS;
    return {strip, whole.y, (whole.x + strip - 1) / strip};
}

void kick(bf_context *context, bf_grid mesh, const bf_particles *particles, const bf_window *window,
          const bf_kick *kick) {
    const int order = window->order;
    const int radius = kick->radius;
    if (order < 2 || order > BF_MAX_ORDER || radius < 0 || radius > BF_MAX_RADIUS ||
        mesh.n < radius || particles->side < 1) {
        fail("there is no gather of order %d and radius %d for these particles", order, radius);
    }
    KickJob job = {};
    job.mesh = mesh;
    job.place = bf_place(particles, window, mesh.n);
    job.kick = *kick;
    for (int axis = 0; axis < 3; axis++) {
        job.displacement[axis] = particles->displacement[axis];
    }
    job.component = radius == 0 ? kick->velocity[kick->axis] : nullptr;
    job.side = particles->side;
    job.first_plane = particles->first_plane;
    job.not_finite = context->not_finite;

    const KickKernel kernel = order == 2   ? kernel_of<2>(radius)
                              : order == 3 ? kernel_of<3>(radius)
                                           : kernel_of<4>(radius);
    timed(context, BF_STAGE_GATHER,
          [&] { launch(context, kernel, blocks_in_strips(particles), BLOCK, job); });
}

} // namespace bf_cuda
