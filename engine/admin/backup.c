#include "engine/store/store.h"

pleach_status pleach_backup(pleach *store, const char *directory)
{
    PL_TRY(pl_require_store(store));
    PL_TRY(pleach_flush(store));
    return pl_store_dir_copy(&store->store->dir, directory);
}
