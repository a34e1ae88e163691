#include "output/picture.h"

#include "base/memory.h"

#include <math.h>
#include <png.h>

enum { FORMAT_VERSION = 1, SMALLEST_PICTURE = 768, SHADES = 255, BLANK = SHADES };

/* From the voids to the clusters, with lightness rising all the way. */
static const double COLOURS[][3] = {{3, 5, 18},     {14, 32, 74},    {22, 84, 124},
                                    {44, 146, 138}, {150, 200, 104}, {250, 226, 120},
                                    {255, 255, 250}};

static void fill_palette(png_color palette[SHADES + 1]) {
    const size_t spans = sizeof COLOURS / sizeof COLOURS[0] - 1;
    for (int shade = 0; shade < SHADES; shade++) {
        const double place = (double)spans * (shade + 0.5) / SHADES;
        const double *low = COLOURS[(int)place], *high = COLOURS[(int)place + 1];
        const double t = place - floor(place);
        palette[shade] = (png_color){(png_byte)(low[0] + t * (high[0] - low[0])),
                                     (png_byte)(low[1] + t * (high[1] - low[1])),
                                     (png_byte)(low[2] + t * (high[2] - low[2]))};
    }
    palette[BLANK] = (png_color){0, 0, 0};
}

/* To levels from 0 to 1, seven standard deviations of the logarithm apart. */
static void take_levels(double *density, int64_t count) {
    double sum = 0.0, squares = 0.0, pixels = 0.0;
    for (int64_t i = 0; i < count; i++) {
        if (!isnan(density[i])) {
            density[i] = log(fmax(density[i], 0.0) + 0.5);
            sum += density[i];
            squares += density[i] * density[i];
            pixels++;
        }
    }
    const double mean = sum / fmax(pixels, 1.0);
    const double spread = sqrt(fmax(squares / fmax(pixels, 1.0) - mean * mean, 1e-12));
    for (int64_t i = 0; i < count; i++) {
        density[i] = (density[i] - mean) / (7.0 * spread) + 0.24;
    }
}

/* Bilinear, at a place in units of the map's pixels. */
static png_byte shade_at(const double *levels, int64_t side, double down, double across) {
    down = fmin(fmax(down, 0.0), (double)side - 1.0);
    across = fmin(fmax(across, 0.0), (double)side - 1.0);
    const double *upper = levels + (int64_t)down * side,
                 *lower = levels + (int64_t)ceil(down) * side;
    const int64_t left = (int64_t)across, right = (int64_t)ceil(across);
    const double s = down - floor(down), t = across - floor(across);
    const double level = (1.0 - s) * ((1.0 - t) * upper[left] + t * upper[right]) +
                         s * ((1.0 - t) * lower[left] + t * lower[right]);
    return isnan(level) ? BLANK : (png_byte)fmin(fmax(level * SHADES, 0.0), SHADES - 1);
}

static void write_bytes(png_structp png, png_bytep data, size_t bytes) {
    bf_file_append(png_get_io_ptr(png), data, bytes);
}

static void flush_nothing(png_structp png) {
    (void)png;
}

static void on_error(png_structp png, png_const_charp message) {
    bf_set_error("libpng could not make the picture: %s", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
    (void)png, (void)message;
}

static bf_status encode(png_structp png, png_infop info, png_text texts[2], png_bytep pixels,
                        png_uint_32 side) {
    if (setjmp(png_jmpbuf(png))) {
        return BF_FAILED;
    }
    png_color palette[SHADES + 1];
    fill_palette(palette);
    png_set_IHDR(png, info, side, side, 8, PNG_COLOR_TYPE_PALETTE, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_PLTE(png, info, palette, SHADES + 1);
    png_set_text(png, info, texts, 2);
    png_set_filter(png, 0, PNG_FILTER_PAETH); /* the palette is in order, so shades vary smoothly */
    png_set_compression_level(png, 3);
    png_write_info(png, info);
    for (png_uint_32 row = 0; row < side; row++) {
        png_write_row(png, pixels + (size_t)row * side);
    }
    png_write_end(png, info);
    return BF_OK;
}

static bf_status write_png(const bf_state *state, const char *name, const char *title,
                           png_bytep pixels, int64_t side) {
    char *record = NULL;
    bf_status status = bf_record_text(state, FORMAT_VERSION, &record);
    if (status != BF_OK) {
        return status;
    }
    png_text texts[2] = {
        {.compression = PNG_TEXT_COMPRESSION_NONE, .key = "Title", .text = (char *)title},
        {.compression = PNG_TEXT_COMPRESSION_NONE, .key = "Comment", .text = record},
    };
    bf_file file;
    bf_file_begin(&file, state->config->output.directory, name);
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    if (info == NULL) {
        status = BF_FAIL(BF_FAILED, "out of memory for a picture");
    } else {
        png_set_write_fn(png, &file, write_bytes, flush_nothing);
        status = encode(png, info, texts, pixels, (png_uint_32)side);
    }
    png_destroy_write_struct(&png, &info);
    bf_release(record);
    return bf_file_finish(&file, status);
}

bf_status bf_write_picture(const bf_state *state, const char *name, const char *title,
                           double *density, int64_t side) {
    const int64_t zoom = (SMALLEST_PICTURE + side - 1) / side, width = zoom * side;
    png_bytep pixels = bf_allocate((size_t)width, (size_t)width, "a picture");
    if (pixels == NULL) {
        return BF_FAILED;
    }
    take_levels(density, side * side);
#pragma omp parallel for num_threads(state->device.threads)
    for (int64_t row = 0; row < width; row++) {
        for (int64_t column = 0; column < width; column++) {
            pixels[row * width + column] =
                shade_at(density, side, ((double)row + 0.5) / (double)zoom - 0.5,
                         ((double)column + 0.5) / (double)zoom - 0.5);
        }
    }
    const bf_status status = write_png(state, name, title, pixels, width);
    bf_release(pixels);
    return status;
}
