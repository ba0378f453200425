/* The other members, for a transport that looks for them. */
#ifndef PL_GROUP_FELLOWS_H
#define PL_GROUP_FELLOWS_H

#include "engine/group/peers.h"
#include "storage/base/bytes.h"

typedef PL_ARRAY(pl_peer) pl_peer_list;

/* Release `out->items` with free(), also after a failure. */
pleach_status pl_other_members_load(pl_peer_list *out, pleach *store);

#endif
