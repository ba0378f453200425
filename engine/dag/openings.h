/* The openings that wrote a chain. Each opening of a store draws a new salt, so they tell a commit
 * of the chain from one with the same sequence number on a fork, long after both hashes are gone.
 * They are kept for good. The first release kept a writer's last 128, so a list of openings may
 * start late. */
#ifndef PL_DAG_OPENINGS_H
#define PL_DAG_OPENINGS_H

#include "engine/dag/chain.h"

/* The first commit of an opening or, once another has followed it, its last. Where a fork begins
 * inside an opening, its first entry may have too early a time. */
typedef struct pl_opening {
    uint64_t sequence, time;
    uint32_t salt;
} pl_opening;

typedef PL_ARRAY(pl_opening) pl_openings; /* Oldest first. */

static inline pl_opening pl_opening_of(const pl_commit *commit)
{
    return (pl_opening){commit->id.sequence, commit->time, commit->salt};
}

void pl_openings_write(pl_buf *out, const pl_openings *openings, uint64_t up_to);
pleach_status pl_openings_read(pl_openings *out, pl_reader *reader);
pleach_status pl_openings_load(pl_openings *out, pl_kv_txn *tx, const pl_chain *chain);
pleach_status pl_openings_save(pl_kv_txn *tx, const pl_chain *chain, const pl_openings *openings);
pleach_status pl_openings_delete(pl_kv_txn *tx, const pl_chain *chain);

/* Adds an opening that follows `last`, the chain's tip so far. */
pleach_status pl_openings_add(pl_openings *openings, const pl_commit *last, pl_opening opening);

/* Call before the chain's tip moves on to the run's. */
pleach_status pl_openings_extend(pl_kv_txn *tx, const pl_chain *chain, const pl_run *run);

/* How many entries lie up to `sequence`. */
size_t pl_openings_rank(const pl_openings *openings, uint64_t sequence);

/* The opening that wrote `sequence`; NULL if the list of openings starts later. */
const pl_opening *pl_openings_find(const pl_openings *openings, uint64_t sequence);

/* Whether `commit` is `last` or comes before it on the chain. */
bool pl_openings_has(const pl_openings *openings, const pl_chain *chain, const pl_commit *last,
                     const pl_commit *commit);

/* The same for a commit of which only the time and the salt are known, up to the chain's tip. */
bool pl_openings_has_time(const pl_openings *openings, const pl_chain *chain, uint64_t time,
                          uint32_t salt);

/* The place of a commit that is known to be here. */
pleach_status pl_dot_place(pl_place *out, pl_kv_txn *tx, uint64_t writer, pl_dot dot);

/* For pl_ancestry, with a pl_kv_txn for the context. */
pleach_status pl_dot_leads_to(bool *out, void *tx, uint64_t writer, pl_dot earlier, pl_dot later);

#endif
