/* A list's elements, as its rows tell of them. */
#ifndef PL_REWRITE_ELEMENTS_H
#define PL_REWRITE_ELEMENTS_H

#include "storage/tree/cursor.h"

typedef struct pl_list {
    const pl_tree *rows;
    pl_bytes object_key;
    unsigned width;
} pl_list;

/* Removing a list's element takes its rows, and those merge without history. So one that has none
 * is gone, whatever the list says. This gives the first such element from `*at` on, as an index
 * into `elements`, or their number. */
pleach_status pl_list_find_gone(size_t *at, pl_list list, pl_bytes elements);

#endif
