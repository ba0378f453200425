#include "engine/merge/prune.h"

#include "engine/dag/chain.h"
#include "engine/merge/prerequisites.h"

#include <stdlib.h>

static bool is_collected(void *context, uint64_t writer, uint64_t time)
{
    const pl_strands *strands = context;
    const pl_strand *strand;
    for (uint32_t fork = 0; (strand = pl_strands_find(strands, (pl_place){writer, fork, 0}));
         fork++)
        if (time > strand->cut.time && strand->cut.id.sequence < strand->tip.id.sequence)
            return false;
    return true;
}

pleach_status pl_annex_prune(pl_state *state, const pl_tree *slots, bool may_wait)
{
    pl_strands strands = {0};
    pl_cursor cursor;
    pl_cursor_init(&cursor, slots);
    pleach_status rc = pl_strands_load(&strands, state->annex.tree.tx);
    if (rc == PLEACH_OK) rc = pl_cursor_seek(&cursor, pl_bytes_of(NULL, 0));
    while (rc == PLEACH_OK && cursor.row) {
        pl_pruning pruning = {&state->rows.tree, &state->annex, pl_cursor_key(&cursor),
                              is_collected,      &strands,      may_wait};
        rc = pl_type_of_row(state->types, pruning.slot)->prune(&pruning);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    free(strands.items);
    return rc == PLEACH_OK ? pl_prerequisites_prune(&state->annex) : rc;
}

static pleach_status list_slots(pl_draft *slots, pl_cursor *annex, const pl_types *types)
{
    pl_row_key parts;
    PL_TRY(pl_cursor_seek(annex, pl_bytes_of(NULL, 0)));
    while (annex->row && pl_row_key_split(&parts, pl_cursor_key(annex))) {
        pl_bytes key = pl_cursor_key(annex);
        const pl_type *type = pl_type_of_row(types, key);
        if (type && type->prune)
            PL_TRY(pl_draft_put(slots,
                                type->width ? pl_bytes_of(key.data, key.size - parts.rest.size)
                                            : pl_without_tag(key),
                                pl_bytes_of(NULL, 0)));
        PL_TRY(pl_cursor_next(annex));
    }
    return PLEACH_OK;
}

pleach_status pl_annex_prune_all(pl_state *state)
{
    pl_draft slots = {0};
    pl_cursor annex;
    pl_cursor_init(&annex, &state->annex.tree);
    pleach_status rc = list_slots(&slots, &annex, state->types);
    pl_cursor_dispose(&annex);
    if (rc == PLEACH_OK) rc = pl_annex_prune(state, &slots.tree, false);
    pl_draft_dispose(&slots);
    return rc;
}
