#include "engine/group/fellows.h"

#include "engine/store/store.h"

#include <stdlib.h>

pleach_status pl_other_members_load(pl_peer_list *out, pleach *store)
{
    pleach *snapshot;
    pl_members members = {0};
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_members_load(&members, snapshot->tree);
    for (size_t i = 0; i < members.count && rc == PLEACH_OK; i++) {
        pl_peer peer;
        rc = pl_peer_describe(&peer, &snapshot->view->tx, &members.items[i]);
        if (rc == PLEACH_OK && !members.items[i].removed && !pl_peer_is_self(store, &peer))
            rc = PL_PUSH(out, peer);
    }
    free(members.items);
    pl_handle_release(snapshot);
    return rc;
}
