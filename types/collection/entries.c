/* The log and the queue: an immutable row for each entry, so that entries lie in timestamp order.
 *
 *   concurrent                  outcome
 *   append, append              both, the earlier timestamp first
 *   append, trim or pop         the new entry survives
 *   pop, pop of the same entry  both get it, and only it is removed */
#include "engine/store/rows.h"
#include "types/object/builtin.h"
#include "types/object/iter.h"
#include "types/object/timed_value.h"
#include "types/object/value.h"

/* An entry that a revert has brought back has its first row id for a row key, which keeps its
 * place. */
static pleach_status check_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    pl_row_id first;
    *valid = (!row_key.size || pl_row_id_decode(&first, row_key) == PLEACH_OK) &&
             pl_timed_value_is_valid(value);
    return PLEACH_OK;
}

const pl_type pl_log_type = {.check_row = check_row};
const pl_type pl_queue_type = {.check_row = check_row};

static pleach_status append(pleach *db, const char *path, pleach_type type,
                            const pleach_value *value)
{
    pl_object object;
    PL_TRY(pl_value_check(value));
    PL_TRY(pl_object_write(&object, db, path, type));
    pleach_status rc = pl_object_make(&object);
    if (rc == PLEACH_OK) rc = pl_object_add_timed_value(&object, value);
    return pl_object_end(&object, rc);
}

static pleach_status count_entries(uint64_t *out, pl_object *object)
{
    uint64_t first, last;
    *out = 0;
    PL_TRY(pl_object_seek_last(object));
    if (!pl_cursor_within(object->cursor, pl_object_prefix(object))) return PLEACH_OK;
    last = pl_cursor_rank(object->cursor);
    PL_TRY(pl_cursor_seek(object->cursor, pl_object_prefix(object)));
    first = pl_cursor_rank(object->cursor);
    *out = last - first + 1;
    return PLEACH_OK;
}

static pleach_status length(uint64_t *out, pleach *db, const char *path, pleach_type type)
{
    pl_object object;
    *out = 0;
    PL_TRY(pl_object_read(&object, db, path, type));
    return pl_object_end(&object, count_entries(out, &object));
}

static pleach_status drop_oldest(pl_object *object, uint64_t count)
{
    PL_TRY(pl_object_keep(object, pl_object_make));
    PL_TRY(pl_cursor_seek(object->cursor, pl_object_prefix(object)));
    for (; count; count--)
        PL_TRY(pl_row_remove(object->db));
    return PLEACH_OK;
}

pleach_status pleach_log_append(pleach *db, const char *path, pleach_value value)
{
    return append(db, path, PLEACH_LOG, &value);
}

pleach_status pleach_log_trim(pleach *db, const char *path, uint64_t keep)
{
    pl_object log;
    uint64_t count;
    PL_TRY(pl_object_write(&log, db, path, PLEACH_LOG));
    pleach_status rc = count_entries(&count, &log);
    if (rc == PLEACH_OK && count > keep) rc = drop_oldest(&log, count - keep);
    return pl_object_end(&log, rc);
}

pleach_status pleach_log_length(uint64_t *out, pleach *db, const char *path)
{
    return length(out, db, path, PLEACH_LOG);
}

pleach_status pleach_log_range(pleach_iter **out, pleach *db, const char *path,
                               const pleach_range *range)
{
    return pl_iter_open(out, db, path, PLEACH_LOG, &pl_entry_items, range);
}

pleach_status pleach_queue_push(pleach *db, const char *path, pleach_value value)
{
    return append(db, path, PLEACH_QUEUE, &value);
}

pleach_status pleach_queue_pop(pleach_value *out, pleach *db, const char *path)
{
    pl_object queue;
    pleach_status rc = PLEACH_OK;
    if (out) *out = pleach_null();
    PL_TRY(pl_object_write(&queue, db, path, PLEACH_QUEUE));
    if (!pl_cursor_within(queue.cursor, pl_object_prefix(&queue)))
        rc = PL_FAIL(PLEACH_ENOTFOUND, "the queue '%.200s' is empty", path);
    if (rc == PLEACH_OK && out) rc = pl_object_copy_value(out, &queue);
    if (rc == PLEACH_OK) rc = drop_oldest(&queue, 1);
    if ((rc = pl_object_end(&queue, rc)) != PLEACH_OK) pleach_value_dispose(out);
    return rc;
}

pleach_status pleach_queue_length(uint64_t *out, pleach *db, const char *path)
{
    return length(out, db, path, PLEACH_QUEUE);
}

pleach_status pleach_queue_range(pleach_iter **out, pleach *db, const char *path,
                                 const pleach_range *range)
{
    return pl_iter_open(out, db, path, PLEACH_QUEUE, &pl_entry_items, range);
}
