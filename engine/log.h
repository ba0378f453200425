/* The commit DAG as stored: runs, filed under their strands. */
#ifndef PL_LOG_H
#define PL_LOG_H

#include "engine/run.h"
#include "engine/type.h"
#include "engine/version.h"

typedef struct pl_strand {
    uint32_t fork;
    uint32_t parent_fork; /* Where the commit before `first` is, if there is one. */
    uint64_t first;
    pl_device device;
    pleach_commit_id tip;
    uint64_t tip_time;
} pl_strand;

typedef PL_ARRAY(pl_strand) pl_strands;

static inline pl_place pl_strand_tip(const pl_strand *strand)
{
    return (pl_place){strand->tip.writer, strand->fork, strand->tip.sequence};
}

/* Both replace the contents of `out`, in the order of writer and fork. */
pleach_status pl_strands_load(pl_strands *out, pl_tx *tx);
pleach_status pl_strands_of(pl_strands *out, pl_tx *tx, uint64_t writer);

/* The device behind a writer. PLEACH_ENOTFOUND if the store has no commit of it. */
pleach_status pl_log_device(pl_device *out, pl_tx *tx, uint64_t writer);

typedef struct pl_found {
    pl_place place; /* Sequence 0 if the store does not hold the commit. */
    uint64_t time;
} pl_found;

pleach_status pl_log_find(pl_found *out, pl_tx *tx, const pleach_commit_id *id);

/* The same for a commit that is known to be here, which seldom needs a run to be read. */
pleach_status pl_log_place(pl_place *out, pl_tx *tx, const pleach_commit_id *id);

/* The record of the run that holds `place`, borrowed from `tx`. */
pleach_status pl_log_record(pl_bytes *out, pl_tx *tx, pl_place place);

/* That run, decoded with or without its body. Dispose of `out` also after a failure. */
pleach_status pl_log_run(pl_run *out, pl_tx *tx, pl_place place);
pleach_status pl_log_header(pl_run *out, pl_tx *tx, pl_place place);

/* Files a run whose commits are all new and whose parents are all here. `record` is its encoding,
 * or empty if that is not at hand. */
pleach_status pl_log_append(pl_tx *tx, const pl_run *run, pl_bytes record);

/* For pl_ancestry, with a pl_tx for the context. */
pleach_status pl_log_leads_to(bool *out, void *tx, uint64_t writer, pl_moment earlier,
                              pl_moment later);

/* What was stored is no protocol error when it turns out malformed. */
pleach_status pl_as_damage(pleach_status status);

#endif
