/* Three peers draw on one canvas while apart, meet, and end with the same picture. */
#include "canvas_type.h"
#include "image.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define WALL "wall" /* The canvas's path in each store. */

/* A disc, or with a hole a ring. A list of them ends with one that has no radius. */
typedef struct shape {
    int x, y, radius, hole;
    colour paint;
} shape;

typedef struct peer {
    const char *name;
    const shape *drawing;
    pleach *store;
} peer;

static const shape backdrop[] = {{256, 256, 512, 0, 0x14213d}, {256, 256, 244, 0, 0xf6f1e4}, {0}};
static const shape by_ana[] = {
    {256, 180, 120, 0, 0xf02d3a}, {256, 110, 24, 0, 0xffffff}, {256, 256, 228, 220, 0xf02d3a}, {0}};
static const shape by_ben[] = {
    {190, 294, 120, 0, 0xffd500}, {130, 329, 24, 0, 0xffffff}, {256, 256, 224, 216, 0xffd500}, {0}};
static const shape by_cy[] = {
    {322, 294, 120, 0, 0x0077ff}, {382, 329, 24, 0, 0xffffff}, {256, 256, 220, 212, 0x0077ff}, {0}};

static void stop_if(const char *problem)
{
    if (!problem) return;
    fprintf(stderr, "pleach-canvas: %s\n", problem);
    fflush(stdout);
    _Exit(EXIT_FAILURE); /* A store needs no closing to stay intact. */
}

static void must(pleach_status status)
{
    if (status != PLEACH_OK) stop_if(pleach_message(status));
}

static void open_store(peer *one, pleach_open_mode mode)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = mode;
    options.name = one->name;
    must(pleach_open(&one->store, one->name, &options));
    must(pleach_custom_register(one->store, &canvas_type));
}

/* If peers have drawn concurrently, this read is where the merge runs. */
static quadtree read_canvas(pleach *db)
{
    quadtree canvas = BLANK_CANVAS;
    pleach_value value;
    pleach_status status = pleach_custom_get(&value, db, WALL, canvas_type.name);
    if (status == PLEACH_ENOTFOUND) return canvas;
    must(status);
    stop_if(canvas_from_value(&canvas, &value));
    pleach_value_dispose(&value);
    return canvas;
}

static char *text_of(const quadtree *canvas)
{
    char *text = quadtree_format(canvas);
    if (!text) stop_if("out of memory");
    return text;
}

static bool covers(const shape *figure, int x, int y)
{
    int squared = (x - figure->x) * (x - figure->x) + (y - figure->y) * (y - figure->y);
    return squared < figure->radius * figure->radius && squared >= figure->hole * figure->hole;
}

/* Reading and writing share a transaction, so that no merge can slip in between. */
static void draw(pleach *store, const shape *figure)
{
    pleach *txn;
    must(pleach_begin(&txn, store));
    quadtree canvas = read_canvas(txn);
    for (unsigned y = 0; y < CANVAS_SIDE; y++)
        for (unsigned x = 0; x < CANVAS_SIDE; x++)
            if (covers(figure, (int)x, (int)y) && !quadtree_paint(&canvas, x, y, figure->paint))
                stop_if("out of memory");
    char *text = text_of(&canvas);
    must(pleach_custom_set(txn, WALL, canvas_type.name, pleach_string(text)));
    must(pleach_commit(txn, NULL));
    free(text);
    quadtree_dispose(&canvas);
}

static void draw_all(pleach *store, const shape *drawing)
{
    for (const shape *figure = drawing; figure->radius > 0; figure++)
        draw(store, figure);
}

static void save_picture(pleach *store, const char *name)
{
    char file[PLEACH_MAX_NAME_SIZE + sizeof ".png"];
    snprintf(file, sizeof file, "%s.png", name);
    quadtree canvas = read_canvas(store);
    stop_if(image_write(&canvas, file));
    quadtree_dispose(&canvas);
}

static void expect_same_picture(const peer *one, const peer *other)
{
    quadtree first = read_canvas(one->store), second = read_canvas(other->store);
    char *first_text = text_of(&first), *second_text = text_of(&second);
    if (strcmp(first_text, second_text) != 0) stop_if("the peers see different pictures");
    free(first_text);
    free(second_text);
    quadtree_dispose(&first);
    quadtree_dispose(&second);
}

int main(int argc, char **argv)
{
    peer ana = {"ana", by_ana, NULL}, ben = {"ben", by_ben, NULL}, cy = {"cy", by_cy, NULL};
    peer *const everyone[] = {&ana, &ben, &cy, NULL};
    if (argc != 2 || argv[1][0] == '-') {
        fputs("usage: pleach-canvas DIRECTORY\n\n"
              "Makes DIRECTORY, and leaves in it three stores, what each of them drew, and "
              "merged.png.\n",
              stderr);
        return 2;
    }
    if (mkdir(argv[1], 0777) != 0 || chdir(argv[1]) != 0) {
        perror("pleach-canvas: cannot make that directory");
        return EXIT_FAILURE;
    }

    open_store(&ana, PLEACH_OPEN_NEW);
    draw_all(ana.store, backdrop);
    for (peer *const *guest = everyone + 1; *guest; guest++) {
        open_store(*guest, PLEACH_OPEN_TO_JOIN);
        must(pleach_clone((*guest)->store, ana.store, NULL));
    }

    for (peer *const *each = everyone; *each; each++) {
        draw_all((*each)->store, (*each)->drawing);
        save_picture((*each)->store, (*each)->name);
        printf("%s drew alone: %s.png\n", (*each)->name, (*each)->name);
    }

    /* Averaging is not associative, and each hears of the others in another order. */
    must(pleach_pull(ana.store, ben.store, NULL));
    must(pleach_pull(ben.store, cy.store, NULL));
    must(pleach_pull(ben.store, ana.store, NULL));
    must(pleach_pull(ana.store, cy.store, NULL));
    must(pleach_pull(cy.store, ana.store, NULL));
    expect_same_picture(&ana, &ben);
    expect_same_picture(&ana, &cy);
    save_picture(ana.store, "merged");
    puts("they met, and all see the same: merged.png");

    for (peer *const *each = everyone; *each; each++)
        pleach_close((*each)->store);
    return EXIT_SUCCESS;
}
