#ifndef CANVAS_IMAGE_H
#define CANVAS_IMAGE_H

#include "quadtree.h"

/* Write the canvas as a PNG file, with blank pixels transparent. Returns NULL, or what went wrong,
 * which lasts until the next call. */
const char *image_write(const quadtree *canvas, const char *file);

#endif
