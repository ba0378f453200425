/* A square of RGB pixels as a sparse quadtree, with a three-way merge. Nothing here is about
 * Pleach: a mergeable type is an ordinary data structure.
 *
 * As text, a square is `.` if it is blank, `#rrggbb` if it has one colour, and otherwise its four
 * quarters in brackets: top left, top right, bottom left, bottom right. So `(#ff0000...)` is a
 * canvas whose top left quarter is red. */
#ifndef CANVAS_QUADTREE_H
#define CANVAS_QUADTREE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    CANVAS_SIDE = 512, /* A power of two. */
    BLANK = -1
};

/* 0xRRGGBB, or BLANK. */
typedef int32_t colour;

typedef struct quadtree {
    colour fill;               /* Of the whole square, if it has no quarters. */
    struct quadtree *quarters; /* Four, or NULL. */
} quadtree;

#define BLANK_CANVAS ((quadtree){BLANK, NULL})

/* Leaves it blank. */
void quadtree_dispose(quadtree *tree);

/* Both coordinates are below CANVAS_SIDE. */
colour quadtree_pixel(const quadtree *tree, unsigned x, unsigned y);

/* False if memory ran out, as for quadtree_merge(). */
bool quadtree_paint(quadtree *tree, unsigned x, unsigned y, colour paint);

/* For each pixel:
 *
 *   ours        theirs      outcome
 *   unchanged   anything    theirs, and the other way round
 *   painted     painted     the average of the two
 *   painted     erased      the paint
 *
 * Dispose of `out` also after a failure. */
bool quadtree_merge(quadtree *out, const quadtree *lca, const quadtree *ours,
                    const quadtree *theirs);

/* Takes any bytes. Returns NULL, or what is wrong. Dispose of `out` also after a failure. */
const char *quadtree_parse(quadtree *out, const char *text, size_t size);

/* Release the result with free(). NULL if memory ran out. */
char *quadtree_format(const quadtree *tree);

#endif
