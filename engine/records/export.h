/* Making records of a store's commits, state and acknowledgements. */
#ifndef PL_RECORDS_EXPORT_H
#define PL_RECORDS_EXPORT_H

#include "engine/dag/walk.h"
#include "engine/records/record.h"
#include "engine/store/handle.h"
#include "engine/store/store.h"

typedef struct pl_exporter {
    pleach_status (*put)(void *context, pl_record_kind kind, pl_bytes payload);
    void *context;
} pl_exporter;

/* The walk's next run, without the commits at its front that the walk leaves out. Those that it has
 * are added to `*commits`. */
pleach_status pl_export_run(pl_exporter to, pl_record_kind kind, pl_walk *walk, pl_kv_txn *tx,
                            uint64_t *commits);

pleach_status pl_export_manifest(pl_exporter to, pl_view *view);

/* That of the state alone, which has a merge history of its own. */
pleach_status pl_export_manifest_alone(pl_exporter to, pl_view *view, const pl_id *merge_history);

/* `kind` is any of the three for objects. */
pleach_status pl_export_object(pl_exporter to, pl_record_kind kind, const pl_id *id, pl_bytes body);

/* Replaces the contents of `out` with this device's acknowledgement of `view`. The rest is as for
 * pl_own_floor(). */
pleach_status pl_export_own_ack(pl_buf *out, bool *settled, pl_view *view, pl_floor_memo *memo);

#endif
