#include "engine/commit/pending.h"

#include <stdlib.h>

pleach_status pl_pending_add(pl_pending_edits *edits, pl_bytes object_key, pl_stamp stamp,
                             pl_bytes encoded)
{
    size_t count = edits->all.count;
    pl_pending_edit pending = {object_key,
                               stamp,
                               {pl_arena_copy(&edits->arena, encoded), encoded.size},
                               count,
                               .stays = false};
    bool same_object = count && pl_bytes_equal(edits->all.items[count - 1].object_key, object_key);
    pending.object_key.data = same_object ? edits->all.items[count - 1].object_key.data
                                          : pl_arena_copy(&edits->arena, object_key);
    return pending.object_key.data && pending.encoded.data ? PL_PUSH(&edits->all, pending)
                                                           : PL_NO_MEMORY();
}

pleach_status pl_pending_add_operation(pl_pending_edits *edits, pl_stamp stamp, const pl_edit *edit)
{
    PL_TRY(pl_pending_add(edits, edit->key, stamp, edit->after));
    edits->all.items[edits->all.count - 1].label = edit->label;
    return PLEACH_OK;
}

pleach_status pl_pending_copy(pl_pending_edits *edits, const pl_pending_edit *edit,
                              pl_bytes encoded)
{
    PL_TRY(pl_pending_add(edits, edit->object_key, edit->stamp, encoded));
    edits->all.items[edits->all.count - 1].label = edit->label;
    edits->all.items[edits->all.count - 1].stays = edit->stays;
    return PLEACH_OK;
}

void pl_pending_dispose(pl_pending_edits *edits)
{
    pl_arena_dispose(&edits->arena);
    free(edits->all.items);
    *edits = (pl_pending_edits){0};
}

static int by_object(const void *a, const void *b)
{
    const pl_pending_edit *first = a, *second = b;
    int order = pl_bytes_compare(first->object_key, second->object_key);
    return order ? order : first->order < second->order ? -1 : 1;
}

pleach_status pl_pending_each(pl_pending_edits *edits, pl_pending_fn visit, void *context)
{
    pl_pending_edit *all = edits->all.items;
    size_t count = edits->all.count;
    if (count && all[0].object_key.data != all[count - 1].object_key.data)
        qsort(all, count, sizeof *all, by_object);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && pl_bytes_equal(all[end].object_key, all[first].object_key))
            end++;
        PL_TRY(visit(all + first, end - first, context));
    }
    return PLEACH_OK;
}
