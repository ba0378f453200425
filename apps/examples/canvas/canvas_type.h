/* The quadtree as a user-defined type, after the canvas in Kaki et al.'s "Mergeable Types". */
#ifndef CANVAS_TYPE_H
#define CANVAS_TYPE_H

#include "quadtree.h"

#include <pleach.h>

extern const pleach_custom_type canvas_type;

/* As quadtree_parse(), for a stored value of any kind. */
const char *canvas_from_value(quadtree *out, const pleach_value *value);

#endif
