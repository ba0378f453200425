#include "types/object/iter.h"

#include "engine/merge/markers.h"
#include "engine/store/rows.h"
#include "types/object/timed_value.h"
#include "types/object/value.h"

#include <stdlib.h>

static pleach_status put_bound(pl_buf *bound, const pleach_iter *iter, pl_bytes prefix,
                               const pleach_value *key)
{
    PL_TRY(pl_buf_assign(bound, prefix));
    PL_TRY(pl_value_check(key));
    PL_TRY(iter->class->put_bound(bound, key));
    return pl_buf_status(bound);
}

/* Turns `key` into the first key after all that start with it. */
static void step_past(pl_buf *key)
{
    while (key->data[key->size - 1] == UINT8_MAX)
        key->size--;
    key->data[key->size - 1]++;
}

static pleach_status set_bounds(pleach_iter *iter, const pl_object *object,
                                const pleach_range *range)
{
    pl_bytes prefix = pl_object_prefix(object);
    if (iter->class->over_children) prefix.size = object->path_size;
    iter->prefix_size = prefix.size;
    pl_buf_put_bytes(&iter->low, prefix);
    pl_buf_put_bytes(&iter->high, prefix);
    if (iter->class->over_children) {
        pl_buf_put_byte(&iter->low, PL_KEY_END);
        pl_buf_put_byte(&iter->high, PL_AFTER_ALL - 1);
    }
    PL_TRY(pl_buf_status(&iter->low));
    PL_TRY(pl_buf_status(&iter->high));
    step_past(&iter->high);
    if (range->from) PL_TRY(put_bound(&iter->low, iter, prefix, range->from));
    return range->to ? put_bound(&iter->high, iter, prefix, range->to) : PLEACH_OK;
}

pleach_status pl_iter_open(pleach_iter **out, pleach *db, const char *path, pleach_type type,
                           const pl_iter_class *class, const pleach_range *range)
{
    pleach_range chosen = PLEACH_RANGE_INIT;
    pl_object object;
    *out = NULL;
    PL_TRY(pl_options_read(&chosen, sizeof chosen, range));
    PL_TRY(pl_object_read(&object, db, path, type));
    pleach_iter *iter = calloc(1, sizeof *iter);
    if (!iter) return pl_object_end(&object, PL_NO_MEMORY());
    iter->class = class;
    iter->db = object.db; /* The iterator takes over the reference. */
    iter->reverse = chosen.reverse;
    iter->left = chosen.limit ? chosen.limit : UINT64_MAX;
    pl_cursor_init(&iter->cursor, iter->db->tree);
    pleach_status rc = set_bounds(iter, &object, &chosen);
    if (rc == PLEACH_OK)
        *out = iter;
    else
        pleach_iter_free(iter);
    return rc;
}

static void set_idle(pleach_iter *iter, bool is_idle)
{
    if (iter->is_idle == is_idle) return;
    iter->is_idle = is_idle;
    pl_handles_set_idle(iter->db, iter->before, is_idle);
}

void pleach_iter_free(pleach_iter *iter)
{
    if (!iter) return;
    set_idle(iter, false);
    pl_cursor_dispose(&iter->cursor);
    if (iter->before) pl_diff_dispose(&iter->diff);
    pl_handle_release(iter->before);
    pl_handle_release(iter->db);
    pl_buf_dispose(&iter->low);
    pl_buf_dispose(&iter->high);
    pl_buf_dispose(&iter->key_room);
    pl_buf_dispose(&iter->value_room);
    pl_buf_dispose(&iter->scratch);
    pl_buf_dispose(&iter->ids);
    free(iter);
}

static bool is_in_range(const pleach_iter *iter)
{
    if (!iter->cursor.row) return false;
    pl_bytes key = pl_cursor_key(&iter->cursor);
    return pl_bytes_compare(key, pl_buf_bytes(&iter->low)) >= 0 &&
           pl_bytes_compare(key, pl_buf_bytes(&iter->high)) < 0;
}

/* Most items are one row, so one step is tried before a search. */
static pleach_status place(pleach_iter *iter)
{
    pl_cursor *cursor = &iter->cursor;
    uint64_t edits = iter->db->kind == PL_TRANSACTION ? iter->db->view->state.rows.edits : 0;
    bool may_step = iter->placed && iter->placed_at == edits && cursor->row && !iter->repeat;
    iter->placed = true;
    iter->placed_at = edits;
    if (may_step) PL_TRY(iter->reverse ? pl_cursor_previous(cursor) : pl_cursor_next(cursor));
    if (may_step && is_in_range(iter)) return PLEACH_OK;
    return iter->reverse ? pl_cursor_seek_before(cursor, pl_buf_bytes(&iter->high))
                         : pl_cursor_seek(cursor, pl_buf_bytes(&iter->low));
}

static pleach_status next_in_rows(bool *found, pleach_iter *iter)
{
    size_t shared;
    pl_buf *bound = iter->reverse ? &iter->high : &iter->low;
    PL_TRY(place(iter));
    if (!(*found = is_in_range(iter))) return PLEACH_OK;
    PL_TRY(iter->class->read_item(iter, &shared));
    if (iter->repeat) return PLEACH_OK;
    if (!pl_buf_reserve(bound, shared)) return PL_NO_MEMORY();
    PL_TRY(pl_buf_assign(bound, pl_bytes_of(iter->cursor.row->key, shared)));
    if (!iter->reverse) step_past(bound);
    return PLEACH_OK;
}

static pleach_status next_gained(bool *found, pleach_iter *iter)
{
    pl_cursor *old = &iter->before->cursor;
    for (;;) {
        pl_bytes key;
        size_t shared;
        PL_TRY(
            pl_diff_next(&key, &iter->diff, pl_buf_bytes(&iter->low), pl_buf_bytes(&iter->high)));
        if (key.data) PL_TRY(pl_cursor_seek(&iter->cursor, key));
        if (!(*found = key.data && is_in_range(iter))) return PLEACH_OK;
        PL_TRY(iter->class->read_item(iter, &shared));
        pl_bytes item = pl_bytes_of(iter->cursor.row->key, shared);
        PL_TRY(pl_cursor_seek(old, item));
        PL_TRY(pl_buf_assign(&iter->low, item));
        step_past(&iter->low);
        if (!pl_cursor_within(old, item)) return PLEACH_OK;
    }
}

static pleach_status next_item(bool *found, pleach_iter *iter)
{
    if (iter->class->next) return iter->class->next(found, iter);
    return iter->before ? next_gained(found, iter) : next_in_rows(found, iter);
}

pleach_status pleach_iter_next(const pleach_item **out, pleach_iter *iter)
{
    *out = NULL;
    if (!iter) return PL_FAIL(PLEACH_EINVAL, "the iterator is NULL");
    const pl_iter_class *class = iter->class;
    set_idle(iter, false);
    pleach_status rc = pl_txn_usable(iter->db);
    if (rc == PLEACH_OK) rc = pl_handles_wake(iter->db, iter->before);
    for (bool found = iter->left > 0; rc == PLEACH_OK && found && !*out;) {
        iter->item = (pleach_item){0};
        rc = next_item(&found, iter);
        if (rc == PLEACH_OK && found && !(class->leaves_out && class->leaves_out(iter)))
            *out = &iter->item;
    }
    iter->left -= *out != NULL;
    iter->placed = *out != NULL;
    set_idle(iter, true);
    return rc;
}

static pleach_status put_entry_bound(pl_buf *out, const pleach_value *key)
{
    if (key->kind != PLEACH_BYTES)
        return PL_FAIL(PLEACH_EINVAL,
                       "a range of entries is bounded by their ids, which are bytes");
    pl_buf_put(out, key->data, key->size);
    return PLEACH_OK;
}

/* A derived row is by the earliest copy of its action. An open transaction has no markers yet. */
static pleach_status describe_derived(uint64_t *writer, pleach_iter *iter, pl_label label)
{
    const pl_commit *own = &iter->db->txn.commit;
    pl_stamp maker;
    PL_TRY(pl_marker_find(&maker, iter->db->tree, label));
    *writer = maker.time ? maker.writer : own->id.writer;
    if (label.time != PL_DEFAULT_TIME) return PLEACH_OK;
    iter->item.time = pl_wall_time(own->time, own->offset);
    return maker.time ? pl_marker_time(&iter->item.time, iter->db->tree, label.action, maker)
                      : PLEACH_OK;
}

static pleach_status read_entry(pleach_iter *iter, size_t *shared)
{
    pl_bytes id = pl_bytes_after(pl_cursor_key(&iter->cursor), iter->prefix_size), value;
    pl_row_id row_id;
    int64_t offset;
    *shared = iter->cursor.row->key_size;
    pl_bytes first = pl_without_row_id(id);
    PL_TRY(pl_row_id_decode(&row_id, first.size ? first : id));
    PL_TRY(pl_cursor_value(&value, &iter->cursor));
    value = pl_timed_value_split(&offset, value);
    PL_TRY(pl_value_decode_copy(&iter->item.value, &iter->value_room, value));
    PL_TRY(pl_buf_assign(&iter->key_room, id));
    pl_buf_put_byte(&iter->key_room, '\0');
    iter->item.time = pl_wall_time(row_id.time, offset);
    pl_label label = pl_label_of_row(first.size ? first : id);
    if (label.action) PL_TRY(describe_derived(&row_id.writer, iter, label));
    if (!iter->author[0] || iter->author_writer != row_id.writer)
        PL_TRY(pl_author_name(iter->author, iter->db, row_id.writer));
    iter->author_writer = row_id.writer;
    iter->item.key = pleach_bytes(iter->key_room.data, id.size);
    iter->item.timestamp = row_id.time;
    iter->item.author = iter->author;
    return pl_buf_status(&iter->key_room);
}

const pl_iter_class pl_entry_items = {.put_bound = put_entry_bound, .read_item = read_entry};
