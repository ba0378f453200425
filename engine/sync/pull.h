/* Syncing with another store on this machine. */
#ifndef PL_SYNC_PULL_H
#define PL_SYNC_PULL_H

#include <pleach/engine.h>

/* Has `store` enter the group of `source`, member or not, and pulls. */
pleach_status pl_pull_into_group(pleach *store, pleach *source, const pleach_sync_options *options);

#endif
