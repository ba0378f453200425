#include "quadtree.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    QUARTERS = 4,
    COLOUR_DIGITS = 6
};

void quadtree_dispose(quadtree *tree)
{
    for (size_t i = 0; tree->quarters && i < QUARTERS; i++)
        quadtree_dispose(&tree->quarters[i]);
    free(tree->quarters);
    *tree = BLANK_CANVAS;
}

static bool split(quadtree *tree)
{
    if (!(tree->quarters = malloc(QUARTERS * sizeof *tree->quarters))) return false;
    for (size_t i = 0; i < QUARTERS; i++)
        tree->quarters[i] = (quadtree){tree->fill, NULL};
    return true;
}

/* This keeps the tree sparse, and gives equal pictures equal text. */
static void join_if_uniform(quadtree *tree)
{
    colour fill = tree->quarters[0].fill;
    for (size_t i = 0; i < QUARTERS; i++)
        if (tree->quarters[i].quarters || tree->quarters[i].fill != fill) return;
    free(tree->quarters);
    *tree = (quadtree){fill, NULL};
}

static size_t quarter_at(unsigned x, unsigned y, unsigned half)
{
    return (x & half ? 1U : 0U) + (y & half ? 2U : 0U);
}

colour quadtree_pixel(const quadtree *tree, unsigned x, unsigned y)
{
    for (unsigned half = CANVAS_SIDE / 2; tree->quarters; half /= 2)
        tree = &tree->quarters[quarter_at(x, y, half)];
    return tree->fill;
}

static bool paint_within(quadtree *tree, unsigned side, unsigned x, unsigned y, colour paint)
{
    if (side == 1) tree->fill = paint;
    if (!tree->quarters && tree->fill == paint) return true;
    if (!tree->quarters && !split(tree)) return false;
    bool painted = paint_within(&tree->quarters[quarter_at(x, y, side / 2)], side / 2, x, y, paint);
    join_if_uniform(tree);
    return painted;
}

bool quadtree_paint(quadtree *tree, unsigned x, unsigned y, colour paint)
{
    return paint_within(tree, CANVAS_SIDE, x, y, paint);
}

static colour average(colour a, colour b)
{
    colour mixed = 0;
    for (int shift = 0; shift < 24; shift += 8)
        mixed |= ((a >> shift & 0xff) + (b >> shift & 0xff)) / 2 << shift;
    return mixed;
}

static colour merge_pixel(colour lca, colour ours, colour theirs)
{
    if (ours == lca) return theirs;
    if (theirs == lca) return ours;
    if (ours == BLANK) return theirs;
    return theirs == BLANK ? ours : average(ours, theirs);
}

/* Each quarter of a uniform square is like the whole. */
static const quadtree *quarter(const quadtree *tree, size_t index)
{
    return tree->quarters ? &tree->quarters[index] : tree;
}

bool quadtree_merge(quadtree *out, const quadtree *lca, const quadtree *ours,
                    const quadtree *theirs)
{
    *out = BLANK_CANVAS;
    if (!lca->quarters && !ours->quarters && !theirs->quarters) {
        out->fill = merge_pixel(lca->fill, ours->fill, theirs->fill);
        return true;
    }
    if (!split(out)) return false;
    for (size_t i = 0; i < QUARTERS; i++)
        if (!quadtree_merge(&out->quarters[i], quarter(lca, i), quarter(ours, i),
                            quarter(theirs, i)))
            return false;
    join_if_uniform(out);
    return true;
}

typedef struct reader {
    const char *next;
    size_t left;
} reader;

/* NUL at the end, which is valid nowhere. */
static char take(reader *in)
{
    if (in->left == 0) return '\0';
    in->left--;
    return *in->next++;
}

static const char *parse_colour(colour *out, reader *in)
{
    char digits[COLOUR_DIGITS + 1] = "";
    for (size_t i = 0; i < COLOUR_DIGITS; i++)
        digits[i] = take(in);
    if (strspn(digits, "0123456789abcdefABCDEF") < COLOUR_DIGITS)
        return "a colour takes six hex digits";
    *out = (colour)strtol(digits, NULL, 16);
    return NULL;
}

/* `side` bounds the recursion, and with it the memory that any input can take. */
static const char *parse_square(quadtree *out, reader *in, unsigned side)
{
    char first = take(in);
    if (first == '.') return NULL;
    if (first == '#') return parse_colour(&out->fill, in);
    if (first != '(') return "a square must start with '.', '#' or '('";
    if (side == 1) return "a pixel cannot be divided";
    if (!split(out)) return "out of memory";
    for (size_t i = 0; i < QUARTERS; i++) {
        const char *problem = parse_square(&out->quarters[i], in, side / 2);
        if (problem) return problem;
    }
    join_if_uniform(out);
    return take(in) == ')' ? NULL : "four quarters must end with ')'";
}

const char *quadtree_parse(quadtree *out, const char *text, size_t size)
{
    reader in = {text, size};
    *out = BLANK_CANVAS;
    const char *problem = parse_square(out, &in, CANVAS_SIDE);
    return problem || in.left == 0 ? problem : "something follows the canvas";
}

static void print_square(FILE *out, const quadtree *tree)
{
    if (tree->quarters) {
        fputc('(', out);
        for (size_t i = 0; i < QUARTERS; i++)
            print_square(out, &tree->quarters[i]);
        fputc(')', out);
    } else if (tree->fill == BLANK) {
        fputc('.', out);
    } else {
        fprintf(out, "#%06x", (unsigned)tree->fill);
    }
}

char *quadtree_format(const quadtree *tree)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out) return NULL;
    print_square(out, tree);
    bool incomplete = ferror(out);
    if (fclose(out) == 0 && !incomplete) return text;
    free(text);
    return NULL;
}
