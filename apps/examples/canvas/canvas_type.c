#include "canvas_type.h"

#include <stdlib.h>
#include <string.h>

const char *canvas_from_value(quadtree *out, const pleach_value *value)
{
    *out = BLANK_CANVAS;
    if (value->kind != PLEACH_STRING && value->kind != PLEACH_BYTES)
        return "a canvas must be a string";
    return quadtree_parse(out, value->data, value->size);
}

/* Any member can store any value under this type's name, so none is trusted. */
static const char *merge_canvases(pleach_merge_job *job)
{
    quadtree lca = BLANK_CANVAS, ours = BLANK_CANVAS, theirs = BLANK_CANVAS, merged = BLANK_CANVAS;
    char *text = NULL;
    const char *problem = job->lca ? canvas_from_value(&lca, job->lca) : NULL;
    if (!problem) problem = canvas_from_value(&ours, job->ours);
    if (!problem) problem = canvas_from_value(&theirs, job->theirs);
    if (!problem && quadtree_merge(&merged, &lca, &ours, &theirs)) text = quadtree_format(&merged);
    if (text)
        job->yield(job, (pleach_value){.kind = PLEACH_STRING, .data = text, .size = strlen(text)});
    else if (!problem)
        problem = "out of memory";
    free(text);
    quadtree_dispose(&merged);
    quadtree_dispose(&theirs);
    quadtree_dispose(&ours);
    quadtree_dispose(&lca);
    return problem;
}

const pleach_custom_type canvas_type = {
    .size = sizeof canvas_type, .name = "canvas", .merge = merge_canvases};

/* This is all that it takes to be a plug-in for the `pleach` command. */
const pleach_custom_type *pleach_plugin_type(size_t index)
{
    return index == 0 ? &canvas_type : NULL;
}
