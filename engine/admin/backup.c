/* Packed copies of a store: a backup, or a smaller file in its place. */
#include "engine/store/store.h"
#include "storage/directory/store_dir_copy.h"

#include <pleach/history.h>
#include <sodium.h>

pleach_status pleach_backup(pleach *store, const char *directory)
{
    PL_TRY(pl_require_store(store));
    PL_TRY(pleach_flush(store));
    return pl_store_dir_copy(pl_store_files(store->store), directory);
}

pleach_status pleach_compact(const char *directory)
{
    pl_store_dir dir;
    if (sodium_init() < 0) return PL_FAIL(PLEACH_EIO, "libsodium cannot start");
    pleach_status rc = pl_store_dir_open(&dir, directory, false);
    if (rc == PLEACH_OK) rc = pl_store_dir_compact(&dir);
    pl_store_dir_close(&dir);
    return rc;
}
