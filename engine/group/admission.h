/* What a store takes from a sender that no connection has authorised: a bundle's writer, or the
 * source of a pull. A device that is new here may bring the commit that added it. Until that has
 * come, only members' commits are taken, or a removed device could write under a new key. */
#ifndef PL_GROUP_ADMISSION_H
#define PL_GROUP_ADMISSION_H

#include "engine/merge/merger.h"

typedef struct pl_source {
    pl_device device;
    bool is_trusted; /* It is known to be a member. */
} pl_source;

/* As pl_merger_receive(), or PLEACH_EREFUSED. */
pleach_status pl_admit_run(pl_merger *merger, pl_source *source, pl_bytes record);

/* PLEACH_EREFUSED unless it is a member, or the store has yet to learn who is. */
pleach_status pl_admit_source(pl_kv_txn *tx, const pl_source *source);

#endif
