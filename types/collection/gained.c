/* pleach_items_gained(): the items that one snapshot has and another lacks. */
#include "types/object/iter.h"

static pleach_status open_all(pleach_iter **out, pleach *db, const char *path, pleach_type type)
{
    if (type == PLEACH_SET) return pleach_set_range(out, db, path, NULL);
    if (type == PLEACH_LOG) return pleach_log_range(out, db, path, NULL);
    if (type == PLEACH_QUEUE) return pleach_queue_range(out, db, path, NULL);
    return PL_FAIL(PLEACH_EINVAL, "only the items of a set, a log or a queue can be compared");
}

pleach_status pleach_items_gained(pleach_iter **out, pleach *before, pleach *after,
                                  const char *path, pleach_type type)
{
    *out = NULL;
    if (!before || !after || before->kind != PL_SNAPSHOT || after->kind != PL_SNAPSHOT)
        return PL_FAIL(PLEACH_EINVAL, "only snapshots can be compared");
    PL_TRY(open_all(out, after, path, type));
    pleach_status rc = pl_read_begin(&(*out)->before, before);
    if (rc == PLEACH_OK) rc = pl_diff_start(&(*out)->diff, before->tree, after->tree);
    if (rc == PLEACH_OK) return rc;
    pleach_iter_free(*out);
    *out = NULL;
    return rc;
}
