/* Memory that a type keeps with something of the engine's: a state, a merge cache or a handle. The
 * type makes it on first use, and the owner frees it. */
#ifndef PL_COMMIT_EXTENSION_H
#define PL_COMMIT_EXTENSION_H

#include "storage/base/error.h"

typedef struct pl_extension_class {
    size_t size; /* Of a struct that starts with a pl_extension, and is {0} at first. */

    /* When the owner's work is done: a state is about to be read or saved, or a handle is
     * released. May be NULL. */
    pleach_status (*finish)(void *extension, void *owner);
    void (*dispose)(void *extension);
} pl_extension_class;

typedef struct pl_extension {
    const pl_extension_class *kind;
    struct pl_extension *next;
} pl_extension;

/* The one of that kind, which is added if need be. NULL if there is no memory. */
void *pl_extension_get(pl_extension **list, const pl_extension_class *kind);

pleach_status pl_extensions_finish(pl_extension *list, void *owner);
void pl_extensions_free(pl_extension **list);

#endif
