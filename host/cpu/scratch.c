/* Everything that the CPU back end needs besides its callers' arrays, made ready in one go. */
#include "base/device.h"
#include "base/memory.h"
#include "cpu/lines.h"

static int list_sizes(const bf_needs *needs, int64_t sizes[BF_MAX_GRID_SIZES + 2]) {
    int count = 0;
    for (int i = 0; i < needs->grid_count; i++) {
        sizes[count++] = needs->grids[i];
    }
    if (needs->force_mesh > 0) {
        sizes[count++] = needs->force_mesh;
    }
    if (needs->sheet_side > 0) {
        sizes[count++] = needs->sheet_side;
    }
    return count;
}

static void *take(bf_arena *arena, int64_t count, size_t size) {
    return bf_arena_array(arena, (count * (int64_t)size + 7) / 8);
}

static size_t lay_out(bf_context *context, const bf_needs *needs, void *block) {
    int64_t sizes[BF_MAX_GRID_SIZES + 2];
    int64_t longest = 0, longest_grid = 0;
    for (int i = list_sizes(needs, sizes) - 1; i >= 0; i--) {
        longest = sizes[i] > longest ? sizes[i] : longest;
        longest_grid = i < needs->grid_count && sizes[i] > longest_grid ? sizes[i] : longest_grid;
    }
    const int64_t threads = context->threads;
    const int64_t lost = needs->spectral ? needs->force_mesh * needs->force_mesh : 0;
    bf_arena arena = {.base = block};
    context->longest = longest;
    context->line_pitch = bf_line_pitch(longest);
    context->lines =
        take(&arena, threads * BF_LINE_BUFFERS * context->line_pitch, sizeof(bf_complex));
    for (int axis = 0; axis < 3; axis++) {
        context->tables[axis] = take(&arena, longest, sizeof(bf_complex));
    }
    context->twiddles = take(&arena, 2 * longest * (BF_MAX_GRID_SIZES + 2), sizeof(bf_complex));
    context->lost = take(&arena, lost, sizeof(bf_complex));
    context->keys = take(&arena, needs->particles, sizeof(uint16_t));
    context->order = take(&arena, needs->particles, sizeof(uint32_t));
    context->counts = take(&arena, threads * longest, sizeof(uint32_t));
    context->plane_starts = take(&arena, longest + 1, sizeof(int64_t));
    context->range_starts = take(&arena, longest + 1, sizeof(int64_t));
    context->partial = take(&arena, longest_grid * (longest_grid / 2 + 1), sizeof(bf_shell));
    return arena.bytes;
}

size_t bf_cpu_scratch_bytes(bf_context *context, const bf_needs *needs) {
    bf_context trial = {.threads = context != NULL ? context->threads : 1};
    return lay_out(&trial, needs, NULL);
}

static void add_plan(bf_context *context, int64_t n) {
    const int number = context->plan_count++;
    if (!bf_line_plan_create(&context->plans[number], n,
                             context->twiddles + 2 * context->longest * number, context->lines,
                             context->lines + context->line_pitch)) {
        bf_cpu_fail(context, "FFTW could not plan a transform");
    }
}

void bf_cpu_prepare(bf_context *context, const bf_needs *needs) {
    bf_cpu_unprepare(context);
    context->needs = *needs;
    context->scratch_bytes = bf_cpu_scratch_bytes(context, needs);
    context->scratch = bf_allocate_pages(context->scratch_bytes, "the sort and the transforms");
    if (context->scratch == NULL) {
        bf_cpu_fail(context, bf_last_error());
        return;
    }
    lay_out(context, needs, context->scratch);
    int64_t sizes[BF_MAX_GRID_SIZES + 2];
    for (int i = list_sizes(needs, sizes) - 1; i >= 0; i--) {
        add_plan(context, sizes[i]);
    }
}

void bf_cpu_unprepare(bf_context *context) {
    for (int i = 0; i < context->plan_count; i++) {
        bf_line_plan_destroy(&context->plans[i]);
    }
    context->plan_count = 0;
    bf_release_pages(context->scratch, context->scratch_bytes);
    context->scratch = NULL;
}

const bf_line_plan *bf_cpu_plan(bf_context *context, int64_t n) {
    for (int i = 0; i < context->plan_count && !bf_cpu_failed(context); i++) {
        if (context->plans[i].n == n) {
            return &context->plans[i];
        }
    }
    bf_cpu_fail(context, "internal error: a grid size was not prepared");
    return NULL;
}
