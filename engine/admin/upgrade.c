/* Moving a group to the newest protocol. */
#include "engine/gc/acks.h"
#include "engine/group/group.h"
#include "engine/merge/member_rows.h"
#include "engine/store/rows.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"

#include <stdlib.h>

static pleach_status list_unready(pl_buf *names, pleach *txn, const pl_members *members)
{
    for (size_t i = 0; i < members->count; i++) {
        const pl_member *member = &members->items[i];
        unsigned protocol;
        PL_TRY(pl_acked_protocol(&protocol, txn->tree->tx, &member->device));
        if (member->removed || protocol >= PL_NEWEST_PROTOCOL ||
            pl_device_equal(&member->device, &pl_store_identity(txn->store)->device))
            continue;
        if (names->size) pl_buf_put(names, ", ", 2);
        pl_buf_put(names, member->name, strlen(member->name));
    }
    return pl_buf_status(names);
}

static pleach_status upgrade(pleach *txn)
{
    pl_members members = {0};
    pl_buf names = {0};
    pleach_status rc = pl_members_load(&members, txn->tree);
    if (rc == PLEACH_OK) rc = list_unready(&names, txn, &members);
    if (rc == PLEACH_OK && names.size)
        rc = PL_FAIL(PLEACH_EVERSION,
                     "each member must first sync under a Pleach that speaks protocol 2, or be "
                     "removed; these are not known to have: %.*s",
                     (int)names.size, (const char *)names.data);
    free(members.items);
    pl_buf_dispose(&names);
    return rc == PLEACH_OK ? pl_protocol_write(txn, PL_UPGRADED) : rc;
}

pleach_status pleach_upgrade(pleach *store)
{
    pl_write write = {.own = true};
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_txn_begin(&write.txn, store->store));
    pleach_status rc = PLEACH_OK;
    if (write.txn->txn.protocol < PL_NEWEST_PROTOCOL) {
        rc = pl_require_role(write.txn, PLEACH_ADMIN);
        if (rc == PLEACH_OK) rc = upgrade(write.txn);
    }
    PL_TRY(pl_write_end(&write, rc));
    return pleach_flush(store);
}
