/* Watches. Each keeps the snapshot it last reported, and compares that with the current one. Both
 * are movable, so neither a watch that is not polled nor a callback that blocks holds pages back.
 */
#ifndef PL_STORE_WATCH_H
#define PL_STORE_WATCH_H

#include "engine/store/store.h"

struct pl_watchers;

pleach_status pl_watchers_new(struct pl_watchers **out, pl_store *store);

/* Ends the watches, which then only wait for pleach_watch_stop(). Accepts NULL. */
void pl_watchers_close(struct pl_watchers *watchers);

#endif
