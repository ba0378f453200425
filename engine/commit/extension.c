#include "engine/commit/extension.h"

#include <stdlib.h>

void *pl_extension_get(pl_extension **list, const pl_extension_class *kind)
{
    while (*list && (*list)->kind != kind)
        list = &(*list)->next;
    if (!*list && (*list = calloc(1, kind->size))) (*list)->kind = kind;
    return *list;
}

pleach_status pl_extensions_finish(pl_extension *list, void *owner)
{
    for (; list; list = list->next)
        if (list->kind->finish) PL_TRY(list->kind->finish(list, owner));
    return PLEACH_OK;
}

void pl_extensions_free(pl_extension **list)
{
    while (*list) {
        pl_extension *first = *list;
        *list = first->next;
        first->kind->dispose(first);
        free(first);
    }
}
