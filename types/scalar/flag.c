/* The enable-wins flag: an immutable row for each enable, and on while it has any.
 *
 *   concurrent         outcome
 *   enable, enable     on, until a disable has seen both
 *   enable, disable    on
 *   disable, disable   off */
#include "engine/store/rows.h"
#include "types/object/builtin.h"
#include "types/object/object.h"

static pleach_status check_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    *valid = !row_key.size && !value.size;
    return PLEACH_OK;
}

const pl_type pl_flag_type = {.check_row = check_row};

static pleach_status set_flag(pleach *db, const char *path, bool enabled)
{
    pl_object flag;
    PL_TRY(pl_object_write(&flag, db, path, PLEACH_FLAG));
    pleach_status rc = pl_object_make(&flag);
    if (rc == PLEACH_OK) rc = pl_rows_remove(flag.db, pl_object_prefix(&flag));
    if (rc == PLEACH_OK && enabled)
        rc = pl_row_create(flag.db, pl_object_prefix(&flag), pl_bytes_of(NULL, 0));
    return pl_object_end(&flag, rc);
}

pleach_status pleach_flag_enable(pleach *db, const char *path)
{
    return set_flag(db, path, true);
}

pleach_status pleach_flag_disable(pleach *db, const char *path)
{
    return set_flag(db, path, false);
}

pleach_status pleach_flag_get(bool *out, pleach *db, const char *path)
{
    pl_object flag;
    *out = false;
    PL_TRY(pl_object_read(&flag, db, path, PLEACH_FLAG));
    *out = pl_cursor_within(flag.cursor, pl_object_prefix(&flag));
    return pl_object_end(&flag, PLEACH_OK);
}
