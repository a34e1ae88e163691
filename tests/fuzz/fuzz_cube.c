/* Any bytes as a file of noise: no crash and no leak, and an accepted plane is finite. */
#include "fuzz.h"

#include "base/memory.h"
#include "input/cube.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SIDE = 4 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (memmem(data, size, "\x89HDF", 4) != NULL) {
        return 0; /* that library's own business */
    }
    const int descriptor = memfd_create("cube", MFD_CLOEXEC);
    require(descriptor >= 0 && write(descriptor, data, size) == (ssize_t)size, "a file is made");
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    bf_cube *cube = NULL;
    if (accepted(bf_cube_open(path, BF_CUBE_NOISE, SIDE, 100.0, &cube))) {
        require(size > sizeof(float[SIDE][SIDE][SIDE]), "an accepted file holds every value");
        double values[SIDE * SIDE];
        for (int plane = 0; plane < SIDE && accepted(bf_cube_read_plane(cube, plane, values));
             plane++) {
            for (int i = 0; i < SIDE * SIDE; i++) {
                require(isfinite(values[i]), "values are finite");
            }
        }
    } else {
        require(cube == NULL && strstr(bf_last_error(), path) != NULL, "a refusal names the file");
    }
    bf_cube_close(cube);
    close(descriptor);
    require(bf_live_allocations() == 0, "nothing leaks");
    return 0;
}
