/* A cell's diagonal is shorter than the linking length, so cells and not points are what is joined,
 * and one pair of friends settles a pair of cells: the cost stays near linear however dense the
 * clumps. Empty cells take no memory. Each slab is sorted by cell, and walks past the neighbouring
 * rows of cells with one cursor per row.
 *
 * Groups are the trees of a lock-free union-find. Its shape depends on the threads' timing, but
 * which points share a tree does not. */
#include "analysis/friends.h"

#include <math.h>
#include <stdlib.h>

/* A key is the cell's y, its z, and the point's place on a Z-order curve within the cell. */
enum { CELL_BITS = 22, LEVELS = 5, CURVE_BITS = 3 * LEVELS };
enum { MOST_REACH = 3, FEW_PAIRS = 128 };
/* Far above any rounding error, relative to the linking length. */
static const double MARGIN = 1e-6;

typedef struct {
    int64_t begin, end;
} range;

typedef struct {
    bf_linking linking;
    const int64_t *slab_starts;
    bf_friend *points;
    int64_t *parents;
} forest;

bool bf_linking_make(double box, double length, bf_linking *linking) {
    const double cells = fmax(MOST_REACH + 1, ceil(sqrt(3.0) * box / length * (1.0 + MARGIN)));
    if (!(cells < (double)((int64_t)1 << CELL_BITS))) {
        return false;
    }
    const double reach = fmin(MOST_REACH, ceil(length / box * cells * (1.0 + MARGIN)));
    *linking = (bf_linking){box, length, (int64_t)cells, (int)reach};
    return true;
}

/* In units of a cell over 2^LEVELS. */
static int64_t fine_cell(const bf_linking *linking, double coordinate) {
    const int64_t count = linking->cells << LEVELS;
    const int64_t cell = (int64_t)(coordinate * ((double)count / linking->box));
    return cell < count ? cell : count - 1;
}

int64_t bf_linking_cell(const bf_linking *linking, double coordinate) {
    return fine_cell(linking, coordinate) >> LEVELS;
}

static int64_t first_key(int64_t y, int64_t z) {
    return ((y << CELL_BITS) + z) << CURVE_BITS;
}

static int64_t key_of(const bf_linking *linking, const double position[3]) {
    int64_t fine[3], curve = 0;
    for (int axis = 0; axis < 3; axis++) {
        fine[axis] = fine_cell(linking, position[axis]);
        for (int level = 0; level < LEVELS; level++) {
            curve |= ((fine[axis] >> level) & 1) << (3 * level + axis);
        }
    }
    return first_key(fine[1] >> LEVELS, fine[2] >> LEVELS) + curve;
}

static int by_key(const void *a, const void *b) {
    const int64_t first = ((const bf_friend *)a)->key, second = ((const bf_friend *)b)->key;
    return (first > second) - (first < second);
}

static range slab_of(const forest *trees, int64_t x) {
    return (range){trees->slab_starts[x], trees->slab_starts[x + 1]};
}

/* The points of the cell that starts at `begin`. */
static range cell_at(const forest *trees, int64_t begin, range slab) {
    const int64_t cell = trees->points[begin].key >> CURVE_BITS;
    int64_t end = begin + 1;
    while (end < slab.end && trees->points[end].key >> CURVE_BITS == cell) {
        end++;
    }
    return (range){begin, end};
}

/* Sorts a slab, and makes each of its cells a tree. */
static void plant_slab(const forest *trees, range slab) {
    bf_friend *points = trees->points;
    for (int64_t i = slab.begin; i < slab.end; i++) {
        points[i].key = key_of(&trees->linking, points[i].position);
    }
    qsort(points + slab.begin, (size_t)(slab.end - slab.begin), sizeof *points, by_key);
    for (int64_t i = slab.begin; i < slab.end;) {
        for (const range cell = cell_at(trees, i, slab); i < cell.end; i++) {
            trees->parents[i] = cell.begin;
        }
    }
}

/* Halves the path on the way. A parent always comes before its child, so there are no cycles. */
static int64_t root_of(const forest *trees, int64_t point) {
    for (;;) {
        const int64_t parent = __atomic_load_n(&trees->parents[point], __ATOMIC_RELAXED);
        const int64_t above = __atomic_load_n(&trees->parents[parent], __ATOMIC_RELAXED);
        if (above == parent) {
            return parent;
        }
        int64_t expected = parent;
        __atomic_compare_exchange_n(&trees->parents[point], &expected, above, true,
                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED);
        point = above;
    }
}

static void join(const forest *trees, int64_t a, int64_t b) {
    for (;;) {
        a = root_of(trees, a);
        b = root_of(trees, b);
        const int64_t earlier = a < b ? a : b;
        int64_t later = a < b ? b : a;
        if (a == b || __atomic_compare_exchange_n(&trees->parents[later], &later, earlier, false,
                                                  __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
            return;
        }
    }
}

static double periodic_distance(double a, double b, double box) {
    const double distance = fabs(a - b);
    return distance < box - distance ? distance : box - distance;
}

static bool any_pair_is_close(const forest *trees, range a, range b) {
    const double box = trees->linking.box, limit = trees->linking.length * trees->linking.length;
    for (int64_t i = a.begin; i < a.end; i++) {
        for (int64_t j = b.begin; j < b.end; j++) {
            double square = 0.0;
            for (int axis = 0; axis < 3; axis++) {
                const double distance = periodic_distance(trees->points[i].position[axis],
                                                          trees->points[j].position[axis], box);
                square += distance * distance;
            }
            if (square <= limit) {
                return true;
            }
        }
    }
    return false;
}

typedef struct {
    double centre[3], half[3];
} bounds;

static bounds bounds_of(const forest *trees, range part) {
    bounds box;
    for (int axis = 0; axis < 3; axis++) {
        double low = INFINITY, high = -INFINITY;
        for (int64_t i = part.begin; i < part.end; i++) {
            const double coordinate = trees->points[i].position[axis];
            low = coordinate < low ? coordinate : low;
            high = coordinate > high ? coordinate : high;
        }
        box.centre[axis] = 0.5 * (low + high);
        box.half[axis] = 0.5 * (high - low);
    }
    return box;
}

static bool are_far_apart(const bf_linking *linking, const bounds *a, const bounds *b) {
    double square = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const double gap = periodic_distance(a->centre[axis], b->centre[axis], linking->box) -
                           a->half[axis] - b->half[axis];
        square += gap > 0.0 ? gap * gap : 0.0;
    }
    return square > linking->length * linking->length * (1.0 + MARGIN);
}

/* Halves the larger part, along the curve, until the parts' bounds are far apart or pairs are few.
 * The depth is logarithmic. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool parts_touch(const forest *trees, range a, const bounds *around_a, range b,
                        const bounds *around_b) {
    const int64_t size_a = a.end - a.begin, size_b = b.end - b.begin;
    if (size_a < size_b) {
        return parts_touch(trees, b, around_b, a, around_a);
    }
    if (are_far_apart(&trees->linking, around_a, around_b)) {
        return false;
    }
    if (size_a <= FEW_PAIRS / size_b) {
        return any_pair_is_close(trees, a, b);
    }
    const range halves[] = {{a.begin, a.begin + size_a / 2}, {a.begin + size_a / 2, a.end}};
    for (int i = 0; i < 2; i++) {
        const bounds around_half = bounds_of(trees, halves[i]);
        if (parts_touch(trees, halves[i], &around_half, b, around_b)) {
            return true;
        }
    }
    return false;
}

static void link_cells(const forest *trees, range a, range b) {
    const double pairs = (double)(a.end - a.begin) * (double)(b.end - b.begin);
    if (pairs > 1.0 && root_of(trees, a.begin) == root_of(trees, b.begin)) {
        return;
    }
    bool touch = false;
    if (pairs <= FEW_PAIRS) {
        touch = any_pair_is_close(trees, a, b);
    } else {
        const bounds around_a = bounds_of(trees, a), around_b = bounds_of(trees, b);
        touch = parts_touch(trees, a, &around_a, b, &around_b);
    }
    if (touch) {
        join(trees, a.begin, b.begin);
    }
}

/* The first point whose key is not below this one. */
static int64_t search(const forest *trees, range within, int64_t key) {
    while (within.begin < within.end) {
        const int64_t middle = within.begin + (within.end - within.begin) / 2;
        if (trees->points[middle].key < key) {
            within.begin = middle + 1;
        } else {
            within.end = middle;
        }
    }
    return within.begin;
}

/* Links a cell with those of a slab from the point `next` on, up to a key. */
static void link_up_to(const forest *trees, range cell, range slab, int64_t next, int64_t end_key) {
    while (next < slab.end && trees->points[next].key < end_key) {
        const range other = cell_at(trees, next, slab);
        link_cells(trees, cell, other);
        next = other.end;
    }
}

/* Links each cell (y, z) of a slab with the cells (y + row_step, z - reach ... z + reach) of
 * another. Their keys rise together, except where y wraps around. */
static void link_rows(const forest *trees, range slab, range other, int row_step) {
    const int64_t cells = trees->linking.cells, reach = trees->linking.reach;
    const bool same_row = slab.begin == other.begin && row_step == 0;
    int64_t cursor = other.begin, last_y = 0;
    for (range cell = {slab.begin, slab.begin}; cell.end < slab.end;) {
        cell = cell_at(trees, cell.end, slab);
        const int64_t packed = trees->points[cell.begin].key >> CURVE_BITS;
        const int64_t z = packed & (((int64_t)1 << CELL_BITS) - 1);
        int64_t y = (packed >> CELL_BITS) + row_step;
        y += y < 0 ? cells : (y >= cells ? -cells : 0);
        cursor = y < last_y ? other.begin : cursor;
        last_y = y;

        const int64_t low = same_row ? z + 1 : z - reach, high = z + reach + 1;
        const int64_t begin_key = first_key(y, low > 0 ? low : 0);
        while (cursor < other.end && trees->points[cursor].key < begin_key) {
            cursor++;
        }
        link_up_to(trees, cell, other, cursor, first_key(y, high < cells ? high : cells));
        if (low < 0) {
            link_up_to(trees, cell, other, search(trees, other, first_key(y, low + cells)),
                       first_key(y, cells));
        }
        if (high > cells) {
            link_up_to(trees, cell, other, search(trees, other, first_key(y, 0)),
                       first_key(y, high - cells));
        }
    }
}

/* Half of the neighbours is enough: the other half comes to this slab's cells in its own turn. */
static void link_slab(const forest *trees, int64_t x) {
    const int reach = trees->linking.reach;
    for (int slab_step = 0; slab_step <= reach; slab_step++) {
        const range other = slab_of(trees, (x + slab_step) % trees->linking.cells);
        for (int row_step = slab_step == 0 ? 0 : -reach; row_step <= reach; row_step++) {
            link_rows(trees, slab_of(trees, x), other, row_step);
        }
    }
}

void bf_link_friends(const bf_linking *linking, const int64_t *slab_starts, int threads,
                     bf_friend *points, int64_t *first) {
    const forest trees = {*linking, slab_starts, points, first};
#pragma omp parallel num_threads(threads)
    {
#pragma omp for schedule(dynamic)
        for (int64_t x = 0; x < linking->cells; x++) {
            plant_slab(&trees, slab_of(&trees, x));
        }
#pragma omp for schedule(dynamic)
        for (int64_t x = 0; x < linking->cells; x++) {
            link_slab(&trees, x);
        }
#pragma omp for schedule(static)
        for (int64_t i = 0; i < slab_starts[linking->cells]; i++) {
            __atomic_store_n(&first[i], root_of(&trees, i), __ATOMIC_RELAXED);
        }
    }
}
