/* pleach_begin_once(). */
#include "engine/store/labels.h"
#include "engine/store/txn.h"

#include <pleach/types.h>

#include <string.h>

pleach_status pleach_begin_once(pleach **out, pleach *store, const char *key)
{
    *out = NULL;
    if (!key || !*key || !pl_is_utf8(pl_bytes_of(key, strlen(key))))
        return PL_FAIL(PLEACH_EINVAL, "the key of a transaction must be UTF-8, and not empty");
    PL_TRY(pleach_begin(out, store));
    pleach_status rc = pl_require_protocol_2(*out, "a transaction that counts once");
    if (rc == PLEACH_OK) rc = pl_once_start(*out, key);
    if (rc != PLEACH_OK) {
        pleach_rollback(*out);
        *out = NULL;
    }
    return rc;
}
