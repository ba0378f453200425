/* The openings that wrote a strand. Each opening of a store draws a new salt, so they tell a commit
 * of the strand from one with the same sequence number on a fork, long after both hashes are gone.
 * They are kept for good. The first release kept a writer's last 128, so a trail may start late. */
#ifndef PL_TRAIL_H
#define PL_TRAIL_H

#include "engine/dag/chain.h"

/* The first commit of an opening or, once another has followed it, its last. */
typedef struct pl_opening {
    uint64_t sequence, time;
    uint32_t salt;
} pl_opening;

typedef PL_ARRAY(pl_opening) pl_trail; /* Oldest first. */

static inline pl_opening pl_opening_of(const pl_commit *commit)
{
    return (pl_opening){commit->id.sequence, commit->time, commit->salt};
}

void pl_trail_write(pl_buf *out, const pl_trail *trail, uint64_t up_to);
pleach_status pl_trail_read(pl_trail *out, pl_reader *reader);
pleach_status pl_trail_load(pl_trail *out, pl_kv_txn *tx, const pl_strand *strand);
pleach_status pl_trail_save(pl_kv_txn *tx, const pl_strand *strand, const pl_trail *trail);
pleach_status pl_trail_delete(pl_kv_txn *tx, const pl_strand *strand);

/* Adds an opening that follows `last`, the strand's tip so far. */
pleach_status pl_trail_add(pl_trail *trail, const pl_commit *last, pl_opening opening);

/* Call before the strand's tip moves on to the run's. */
pleach_status pl_trail_extend(pl_kv_txn *tx, const pl_strand *strand, const pl_run *run);

/* How many entries lie up to `sequence`. */
size_t pl_trail_rank(const pl_trail *trail, uint64_t sequence);

/* The opening that wrote `sequence`; NULL if the trail starts later. */
const pl_opening *pl_trail_find(const pl_trail *trail, uint64_t sequence);

/* Whether `commit` is `last` or comes before it on the strand. */
bool pl_trail_has(const pl_trail *trail, const pl_strand *strand, const pl_commit *last,
                  const pl_commit *commit);

/* The same for a commit of which only the time and the salt are known, up to the strand's tip. */
bool pl_trail_has_time(const pl_trail *trail, const pl_strand *strand, uint64_t time,
                       uint32_t salt);

/* The place of a commit that is known to be here. */
pleach_status pl_moment_place(pl_place *out, pl_kv_txn *tx, uint64_t writer, pl_moment moment);

/* For pl_ancestry, with a pl_kv_txn for the context. */
pleach_status pl_moment_leads_to(bool *out, void *tx, uint64_t writer, pl_moment earlier,
                                 pl_moment later);

#endif
