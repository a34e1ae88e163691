/* The CUDA back end's table, its memory, and the border between C and C++ exceptions. */
#include "stages.cuh"

#include <cstdio>
#include <new>

namespace bf_cuda {
namespace {

bool has_failed(const bf_context *context) {
    return context->failure.text[0] != '\0';
}

/* Only inside a catch block. */
void record_failure(bf_context *context) {
    Failure &failure = context->failure;
    try {
        throw;
    } catch (const Failure &thrown) {
        failure = thrown;
    } catch (const std::exception &thrown) {
        (void)snprintf(failure.text, sizeof failure.text, "CUDA failed: %s", thrown.what());
    } catch (...) {
        (void)snprintf(failure.text, sizeof failure.text, "CUDA failed for an unknown reason");
    }
}

/* An operation as the table holds it. The current device belongs to the calling thread, which may
 * be a new one or have used another GPU meanwhile. */
template <auto operation, typename Result, typename... Arguments>
Result guarded(bf_context *context, Arguments... arguments) {
    if (!has_failed(context)) {
        try {
            check(cudaSetDevice(context->ordinal), "selecting the GPU");
            return operation(context, arguments...);
        } catch (...) {
            record_failure(context);
        }
    }
    return Result();
}

size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

size_t workspace_bytes(const bf_needs *needs, size_t work_area) {
    size_t bytes = sheet_scratch(needs) + work_area;
    if (needs->force_mesh > 0) {
        bytes = larger(bytes, deposit_scratch(needs->particles, needs->force_mesh));
    }
    for (int i = 0; i < needs->grid_count; i++) {
        const int64_t n = needs->grids[i];
        bytes = larger(bytes, sums_scratch(n));
        bytes = larger(bytes, deposit_scratch(needs->particles, n));
    }
    return bytes;
}

size_t kept_bytes(const bf_needs *needs) {
    return needs->spectral ? lost_modes_bytes(needs->force_mesh) : 0;
}

size_t planned_bytes(bf_context *context, const bf_needs *needs) {
    return workspace_bytes(needs, estimate_work_area(needs, context != nullptr)) +
           kept_bytes(needs);
}

size_t scratch_bytes(bf_context *context, const bf_needs *needs) {
    return context != nullptr ? guarded<planned_bytes, size_t>(context, needs)
                              : planned_bytes(nullptr, needs);
}

void drop_scratch(bf_context *context) {
    (void)cudaStreamSynchronize(context->stream);
    destroy_plans(context);
    (void)cudaFree(context->workspace);
    (void)cudaFree(context->lost_modes);
    context->workspace = nullptr;
    context->workspace_bytes = 0;
    context->lost_modes = nullptr;
}

void prepare(bf_context *context, const bf_needs *needs) {
    drop_scratch(context);
    context->needs = *needs;
    const size_t bytes = workspace_bytes(needs, make_plans(context, needs));
    if (bytes > 0) {
        check(cudaMalloc(&context->workspace, bytes), "allocating the workspace");
        context->workspace_bytes = bytes;
        set_work_area(context, context->workspace + sheet_scratch(needs));
    }
    if (kept_bytes(needs) > 0) {
        check(cudaMalloc(&context->lost_modes, kept_bytes(needs)), "allocating the workspace");
    }
}

/* A sixty-fourth is held back: cuFFT loads kernels and tables of its own when it plans. */
size_t available_bytes(bf_context * /*context*/) {
    size_t free = 0;
    size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "asking for the free memory");
    return free - free / 64;
}

double *allocate(bf_context *context, size_t bytes) {
    double *buffer = nullptr;
    if (cudaSetDevice(context->ordinal) != cudaSuccess ||
        cudaMalloc(&buffer, bytes) != cudaSuccess) {
        (void)cudaGetLastError();
        return nullptr;
    }
    return buffer;
}

void release(bf_context *context, double *buffer, size_t /*bytes*/) {
    (void)cudaSetDevice(context->ordinal);
    (void)cudaStreamSynchronize(context->stream);
    (void)cudaFree(buffer);
}

void wait_and_check(bf_context *context) {
    int not_finite = 0;
    check(cudaMemcpyAsync(&not_finite, context->not_finite, sizeof not_finite,
                          cudaMemcpyDeviceToHost, context->stream),
          "running kernels");
    check(cudaStreamSynchronize(context->stream), "running kernels");
    if (not_finite != 0) {
        fail("a particle's position or velocity is not finite");
    }
}

const char *finish(bf_context *context) {
    guarded<wait_and_check, void>(context);
    return has_failed(context) ? context->failure.text : nullptr;
}

void stage_seconds(bf_context *context, double seconds[BF_STAGE_COUNT]) {
    guarded<book_spans, void>(context);
    for (int stage = 0; stage < BF_STAGE_COUNT; stage++) {
        seconds[stage] = context->seconds[stage];
    }
}

const char *describe(bf_context *context) {
    return context->description;
}

void close_context(bf_context *context) {
    if (context->stream != nullptr) {
        (void)cudaSetDevice(context->ordinal);
        drop_scratch(context);
    }
    close_device(context);
    delete context;
}

bf_status open_context(const bf_backend_options *options, bf_context **opened, char *why,
                       size_t why_size) {
    auto *context = new (std::nothrow) bf_context();
    if (context == nullptr) {
        (void)snprintf(why, why_size, "out of memory while opening the GPU");
        return BF_FAILED;
    }
    context->ordinal = options->ordinal;
    try {
        open_device(context);
        *opened = context;
        return BF_OK;
    } catch (...) {
        record_failure(context);
    }
    (void)snprintf(why, why_size, "%s", context->failure.text);
    const bf_status status = context->failure.is_out_of_memory ? BF_FAILED : BF_BAD_INPUT;
    close_context(context);
    return status;
}

bf_backend make_table() {
    bf_backend table = {};
    table.abi = BF_BACKEND_ABI;
    table.name = "cuda";
    table.host_memory = false;
    table.is_present = is_present;
    table.open = open_context;
    table.close = close_context;
    table.describe = describe;
    table.finish = finish;
    table.stage_seconds = stage_seconds;
    table.available_bytes = guarded<available_bytes>;
    table.scratch_bytes = scratch_bytes;
    table.prepare = guarded<prepare>;
    table.layout = layout;
    table.allocate = allocate;
    table.release = release;
    table.upload = guarded<upload>;
    table.download = guarded<download>;
    table.combine = guarded<combine>;
    table.copy = guarded<copy>;
    table.forward = guarded<forward>;
    table.inverse = guarded<inverse>;
    table.filter = guarded<filter>;
    table.deposit = guarded<deposit>;
    table.solve = guarded<solve>;
    table.next_derivative = guarded<next_derivative>;
    table.kick = guarded<kick>;
    table.shift_along_x = guarded<shift_along_x>;
    table.shift_within_planes = guarded<shift_within_planes>;
    table.sum_shells = guarded<sum_shells>;
    table.sum_product = guarded<sum_product>;
    table.count_negative = guarded<count_negative>;
    table.cross_cone = guarded<cross_cone>;
    return table;
}

} // namespace
} // namespace bf_cuda

extern "C" __attribute__((visibility("default"))) const bf_backend *bf_backend_entry(void) {
    static const bf_backend table = bf_cuda::make_table();
    return &table;
}
