#include "types/sequence/rewrite/elements.h"

#include "engine/commit/key.h"

pleach_status pl_list_find_gone(size_t *at, pl_list list, pl_bytes elements)
{
    pl_row_key parts;
    pl_cursor rows;
    pl_buf key = {0};
    pleach_status rc = PLEACH_OK;
    (void)pl_row_key_split(&parts, list.object_key);
    pl_cursor_init(&rows, list.rows);
    for (; *at < elements.size / list.width; ++*at) {
        pl_buf_truncate(&key, 0);
        pl_buf_put_bytes(&key, parts.path);
        pl_key_encode(&key, pl_bytes_of(elements.data + *at * list.width, list.width));
        if ((rc = pl_buf_status(&key)) == PLEACH_OK) rc = pl_cursor_seek(&rows, pl_buf_bytes(&key));
        if (rc != PLEACH_OK || !pl_cursor_within(&rows, pl_buf_bytes(&key))) break;
    }
    pl_cursor_dispose(&rows);
    pl_buf_dispose(&key);
    return rc;
}
