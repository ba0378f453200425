#include "engine/group/upgrade.h"

#include "engine/merge/protocol.h"
#include "engine/store/rows.h"

pleach_status pl_upgrade_write(pleach *txn)
{
    pl_edit edit = pl_protocol_edit();
    txn->txn.fills_merge_history = true; /* So that the merger sees the edit. */
    return pl_row_create(txn, edit.key, edit.after);
}

pleach_status pleach_upgrade(pleach *store)
{
    pl_write write;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_write_begin(&write, store));
    PL_TRY(pl_write_end(&write, write.txn->txn.protocol < PL_NEWEST_PROTOCOL
                                    ? pl_upgrade_write(write.txn)
                                    : PLEACH_OK));
    return pleach_flush(store);
}
