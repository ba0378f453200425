#include "engine/store/labels.h"

#include "engine/merge/markers.h"
#include "engine/store/rows.h"

#include <string.h>

void pl_once_digest(pl_once *once, pl_bytes key, pl_bytes value)
{
    once->digest =
        pl_action_derive(PL_OF_EDITS, pl_action_derive(PL_OF_EDITS, once->digest, key), value);
}

pl_label pl_txn_label_row(pleach *txn, const pl_edit *edit)
{
    pl_label label = txn->txn.label;
    if (pl_txn_is_once(txn) && edit->kind == PL_CREATE && label.time) {
        pl_once_digest(&txn->txn.once, edit->key, edit->after);
        label.number = txn->txn.once.rows++;
    } else if (label.action && label.number == PL_NUMBER_BY_ROW) {
        label.number = pl_number_derive(0, edit->key);
        if (edit->kind == PL_CHANGE) label.number = pl_number_derive(label.number, edit->before);
    }
    return label;
}

pl_label pl_txn_label_operation(pleach *txn, pl_bytes object_key, pl_bytes content, uint64_t count,
                                bool removes)
{
    pl_once *once = &txn->txn.once;
    pl_label label = txn->txn.label;
    if (!pl_txn_is_once(txn)) return label;
    if (removes) {
        label.number = pl_number_derive(once->removals++, content);
        return label;
    }
    pl_once_digest(once, object_key, content);
    label.number = once->elements;
    once->elements += count;
    return label;
}

bool pl_txn_has_derived(const pleach *txn, pl_bytes row)
{
    return txn->txn.once.key && pl_label_of_row(pl_row_id_of(row)).action == txn->txn.once.key;
}

pleach_status pl_txn_add_marker(const pl_edit *edit, pl_bytes row, void *txn)
{
    return pl_row_create(txn, row, edit->after);
}

pleach_status pl_once_start(pleach *txn, const char *key)
{
    bool has_run;
    uint64_t action = pl_action_derive(PL_OF_KEY, 0, pl_bytes_of(key, strlen(key)));
    PL_TRY(pl_marker_exists(&has_run, txn->tree, action));
    if (has_run) return PL_FAIL(PLEACH_EEXISTS, "the key '%.200s' has run already", key);
    PL_TRY(pl_key_marker_write(action, pl_txn_add_marker, txn));
    txn->txn.once = (pl_once){.key = action, .digest = action};
    txn->txn.label = (pl_label){action, PL_NUMBER_BY_ROW, PL_DEFAULT_TIME};
    return PLEACH_OK;
}

typedef struct rewriting {
    const pl_txn *txn;
    pl_buf edits, key;
    pl_delta delta;
    pl_new_markers markers;
} rewriting;

static pleach_status write_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    rewriting *r = context;
    (void)row;
    return pl_delta_write(&r->edits, &r->delta, edit);
}

static pleach_status relabel(const pl_edit *edit, pl_bytes row, void *context)
{
    rewriting *r = context;
    uint64_t action = r->txn->once.digest;
    pl_edit anew = *edit;
    pl_label made = edit->kind == PL_DELETE ? pl_label_of_row(pl_row_id_of(row)) : (pl_label){0};
    if (made.action == r->txn->once.key) {
        made.action = action;
        PL_TRY(pl_buf_assign(&r->key, pl_without_row_id(row)));
        pl_row_id_encode(&r->key, pl_derived_row_id(made));
        PL_TRY(pl_buf_status(&r->key));
        anew.key = pl_buf_bytes(&r->key);
    }
    if (edit->label.action) {
        anew.label.action = action;
        PL_TRY(pl_markers_note(
            &r->markers, pl_edit_derives_row(edit) ? anew.label : (pl_label){.action = action}));
    }
    return write_edit(&anew, row, r);
}

static pleach_status rewrite(rewriting *r, pl_txn *txn)
{
    pl_commit commit = txn->commit;
    commit.delta = pl_buf_bytes(&txn->edits);
    /* A run that only removes is an action apart from its key, too. */
    txn->once.digest = pl_action_derive(PL_OF_EDITS, txn->once.digest, pl_bytes_of(NULL, 0));
    pl_delta_start(&r->delta, pl_first_row_id(&commit));
    PL_TRY(pl_edits_each(&commit, relabel, r));
    if (txn->once.rows)
        PL_TRY(pl_markers_note_offset(&r->markers, txn->once.digest, commit.offset));
    PL_TRY(pl_markers_each(&r->markers, write_edit, r));
    if (r->edits.size > PLEACH_MAX_COMMIT_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "a transaction's changes are over the limit of %lu MiB",
                       PLEACH_MAX_COMMIT_SIZE >> 20);
    pl_buf provisional = txn->edits;
    txn->edits = r->edits;
    r->edits = provisional;
    txn->fills_merge_history = true;
    return PLEACH_OK;
}

pleach_status pl_once_finish(pl_txn *txn)
{
    rewriting r = {.txn = txn};
    pleach_status rc = rewrite(&r, txn);
    pl_buf_dispose(&r.edits);
    pl_buf_dispose(&r.key);
    pl_buf_dispose(&r.delta.key);
    pl_draft_dispose(&r.markers);
    return rc;
}
