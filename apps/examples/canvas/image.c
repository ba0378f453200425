#include "image.h"

#include <png.h>
#include <stdlib.h>

typedef struct rgba {
    uint8_t red, green, blue, alpha;
} rgba;

static rgba to_rgba(colour pixel)
{
    if (pixel == BLANK) return (rgba){0};
    return (rgba){(uint8_t)(pixel >> 16), (uint8_t)(pixel >> 8), (uint8_t)pixel, UINT8_MAX};
}

const char *image_write(const quadtree *canvas, const char *file)
{
    static png_image image; /* It holds the message. */
    image = (png_image){.version = PNG_IMAGE_VERSION,
                        .width = CANVAS_SIDE,
                        .height = CANVAS_SIDE,
                        .format = PNG_FORMAT_RGBA};
    rgba *pixels = malloc(sizeof *pixels * CANVAS_SIDE * CANVAS_SIDE);
    if (!pixels) return "out of memory";
    for (unsigned y = 0; y < CANVAS_SIDE; y++)
        for (unsigned x = 0; x < CANVAS_SIDE; x++)
            pixels[y * CANVAS_SIDE + x] = to_rgba(quadtree_pixel(canvas, x, y));
    bool written = png_image_write_to_file(&image, file, 0, pixels, 0, NULL);
    free(pixels);
    return written ? NULL : image.message;
}
