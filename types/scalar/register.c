/* The register: an immutable row for each value that no write has seen and replaced.
 *
 *   concurrent    outcome
 *   set, set      the later timestamp is read; the other stays readable until the next set
 *   set, remove   the value that was set */
#include "engine/store/rows.h"
#include "types/object/builtin.h"
#include "types/object/iter.h"
#include "types/object/timed_value.h"
#include "types/object/value.h"

static pleach_status check_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    *valid = !row_key.size && pl_timed_value_is_valid(value);
    return PLEACH_OK;
}

const pl_type pl_register_type = {.never_empty = true, .check_row = check_row};

pleach_status pleach_register_set(pleach *db, const char *path, pleach_value value)
{
    pl_object object;
    PL_TRY(pl_value_check(&value));
    PL_TRY(pl_object_write(&object, db, path, PLEACH_REGISTER));
    pleach_status rc = pl_object_make_parents(&object);
    if (rc == PLEACH_OK && object.exists) rc = pl_rows_remove(object.db, pl_object_prefix(&object));
    if (rc == PLEACH_OK) rc = pl_object_add_timed_value(&object, &value);
    return pl_object_end(&object, rc);
}

pleach_status pleach_register_get(pleach_value *out, pleach *db, const char *path)
{
    pl_object object;
    *out = pleach_null();
    PL_TRY(pl_object_read(&object, db, path, PLEACH_REGISTER));
    pleach_status rc = pl_object_seek_last(&object);
    if (rc == PLEACH_OK)
        rc = pl_cursor_within(object.cursor, pl_object_prefix(&object))
                 ? pl_object_copy_value(out, &object)
                 : PL_FAIL(PLEACH_ENOTFOUND, "there is no register at '%.200s'", path);
    return pl_object_end(&object, rc);
}

pleach_status pleach_register_values(pleach_iter **out, pleach *db, const char *path)
{
    pleach_range latest_first = PLEACH_RANGE_INIT;
    latest_first.reverse = true;
    return pl_iter_open(out, db, path, PLEACH_REGISTER, &pl_entry_items, &latest_first);
}
