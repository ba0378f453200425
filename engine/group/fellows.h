/* The other members, for a transport that looks for them. */
#ifndef PL_FELLOWS_H
#define PL_FELLOWS_H

#include "engine/group/peers.h"
#include "storage/base/bytes.h"

typedef PL_ARRAY(pl_peer) pl_fellows;

/* Release `out->items` with free(), also after a failure. */
pleach_status pl_fellows_load(pl_fellows *out, pleach *store);

#endif
