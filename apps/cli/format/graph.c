#include "cli/format/graph.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    UP = 1,
    DOWN = 2,
    LEFT = 4,
    RIGHT = 8
};

typedef struct graph_column {
    pleach_commit_id awaited; /* Sequence 0 while the column is free. */
    bool from_above;          /* These two are for the line below the current commit. */
    bool linked;
} column;

static bool is_free(const column *one)
{
    return one->awaited.sequence == 0;
}

/* `count` if no column waits for it. */
static size_t find_awaiting(const graph *self, const pleach_commit_id *id)
{
    size_t at = 0;
    while (at < self->count &&
           (is_free(&self->columns[at]) ||
            memcmp(self->columns[at].awaited.hash, id->hash, sizeof id->hash) != 0))
        at++;
    return at;
}

/* A column that ends on this line is passed over, or it would seem to go on. */
static outcome find_vacant(size_t *out, graph *self)
{
    for (*out = 0; *out < self->count; ++*out)
        if (is_free(&self->columns[*out]) && !self->columns[*out].linked) return DONE;
    column *grown = realloc(self->columns, (self->count + 1) * sizeof *grown);
    if (!grown) return fail_no_memory();
    self->columns = grown;
    self->columns[self->count++] = (column){0};
    return DONE;
}

outcome graph_draw_commit(graph *self, const pleach_commit_info *commit)
{
    self->current = find_awaiting(self, &commit->id);
    if (self->current == self->count && find_vacant(&self->current, self) != DONE) return FAILED;
    for (size_t at = 0; at < self->count; at++) {
        const char *line = is_free(&self->columns[at]) ? "  " : "│ ";
        fputs(at == self->current ? "● " : line, stdout);
    }
    return DONE;
}

static outcome link_parent(graph *self, const pleach_commit_id *parent)
{
    size_t at = find_awaiting(self, parent);
    if (at > self->current && is_free(&self->columns[self->current])) {
        /* Lines are drawn to the left, which keeps the graph narrow. */
        self->columns[self->current].awaited = *parent;
        if (at == self->count) return DONE;
        self->columns[at].awaited.sequence = 0;
    } else if (at == self->count) {
        if (find_vacant(&at, self) != DONE) return FAILED;
        self->columns[at].awaited = *parent;
    }
    self->columns[at].linked = true;
    return DONE;
}

static const char *glyph(const column *one, unsigned sideways)
{
    static const char *const glyphs[] = {" ", "│", "│", "│", "─", "┘", "┐", "┤",
                                         "─", "└", "┌", "├", "─", "┴", "┬", "┼"};
    unsigned upright = (one->from_above ? UP : 0U) | (is_free(one) ? 0U : DOWN);
    /* A column that is only crossed stays unbroken. */
    return glyphs[upright && !one->linked ? upright : upright | sideways];
}

static void draw_links(const graph *self)
{
    size_t first = self->current, last = self->current;
    for (size_t at = 0; at < self->count; at++) {
        if (self->columns[at].linked && at < first) first = at;
        if (self->columns[at].linked && at > last) last = at;
    }
    if (first == last) return;
    for (size_t at = 0; at < self->count; at++) {
        bool from_left = at > first && at <= last, to_right = at >= first && at < last;
        if (at > 0) fputs(from_left ? "─" : " ", stdout);
        fputs(glyph(&self->columns[at], (from_left ? LEFT : 0U) | (to_right ? RIGHT : 0U)), stdout);
    }
    fputc('\n', stdout);
}

outcome graph_draw_parents(graph *self, const pleach_commit_info *commit)
{
    for (size_t at = 0; at < self->count; at++)
        self->columns[at].from_above = !is_free(&self->columns[at]);
    self->columns[self->current] = (column){.from_above = true, .linked = true};
    for (size_t i = 0; i < commit->parent_count; i++)
        if (link_parent(self, &commit->parents[i]) != DONE) return FAILED;
    draw_links(self);
    for (size_t at = 0; at < self->count; at++)
        self->columns[at].linked = false;
    while (self->count > 0 && is_free(&self->columns[self->count - 1]))
        self->count--;
    return DONE;
}

void graph_draw_end(const graph *self)
{
    for (size_t at = 0; at < self->count; at++)
        fputs(is_free(&self->columns[at]) ? "  " : "┊ ", stdout);
}

void graph_dispose(graph *self)
{
    free(self->columns);
}
