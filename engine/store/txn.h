/* The write lock, and when a buffered store flushes. */
#ifndef PL_STORE_TXN_H
#define PL_STORE_TXN_H

#include "engine/store/store.h"

/* Runs `work` while no transaction is open, and no commit buffered, on the whole store. */
pleach_status pl_store_write_alone(pl_store *store, pl_write_fn work, void *context);

/* pleach_begin(), also for a device that is no member: the one that founds the group. */
pleach_status pl_txn_begin(pleach **out, pl_store *store);

/* PLEACH_EREFUSED unless the state that `handle` reads gives this device at least that role. */
pleach_status pl_require_role(const pleach *handle, pleach_role role);

/* PLEACH_EVERSION in a group that has not been upgraded. `feature` starts the message. */
pleach_status pl_require_protocol_2(const pleach *handle, const char *feature);

/* A snapshot with the buffered commits; NULL in `*out` if there are none. */
pleach_status pl_buffer_snapshot(pleach **out, pl_store *store);

/* Flushes if the time has come. Gives the milliseconds until it should be called again, or -1. */
int pl_buffer_tick(pl_store *store);

/* Flushes, and has later commits made durable at once. What cannot be flushed is given up. */
void pl_buffer_close(pl_store *store);

#endif
