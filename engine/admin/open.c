#include "engine/admin/open.h"

#include "engine/gc/collect.h"
#include "engine/group/group.h"
#include "engine/history/revparse.h"
#include "engine/merge/protocol.h"

pleach_status pl_store_open(pleach **out, const char *directory, const pl_store_options *options)
{
    pl_store *store;
    *out = NULL;
    if (options->name) PL_TRY(pl_name_check(pl_bytes_of(options->name, strlen(options->name))));
    if (options->protocol > PL_NEWEST_PROTOCOL)
        return PL_FAIL(PLEACH_EVERSION, "Pleach " PLEACH_VERSION " has no protocol %u",
                       options->protocol);
    if (options->branch) PL_TRY(pl_ref_name_check(options->branch));
    PL_TRY(pl_store_new(&store, directory, options, pl_collect_step));
    pleach_status rc = pl_store_settle_group(store, options);
    if (rc == PLEACH_OK && options->branch) {
        pl_ref branch = pl_ref_named(PL_BRANCH, options->branch);
        rc = pl_store_enter_branch(store, &branch);
    }
    if (rc == PLEACH_OK)
        *out = pl_store_handle(store);
    else
        pl_store_close(store);
    return rc;
}
