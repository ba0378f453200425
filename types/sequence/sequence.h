/* Sequences: text and lists. The state holds only their elements, as a rope in one row. Commits
 * hold positional edits, which are applied as they are if they saw all the others, and otherwise
 * merged by replaying the sequence's history from the merge history. */
#ifndef PL_SEQUENCE_H
#define PL_SEQUENCE_H

#include "engine/commit/version.h"
#include "types/sequence/egwalker/walker.h"

#include "engine/commit/type.h"
#include "storage/tree/rope.h"

typedef struct pl_state pl_state;

/* Walkers of the sequences that were merged last, so that contention does not replay from the start
 * each time. A store's is guarded by LMDB's write lock. Starts as {0}. */
typedef struct pl_walker_cache {
    struct pl_cached_walker *latest;
    uint64_t epoch; /* Of main: a state transfer replaces the history that they are of. */

    /* Commits that are known to descend from the base, as it was with this many. */
    pl_stamps descendants;
    uint64_t base_commits;
} pl_walker_cache;

void pl_walker_cache_dispose(pl_walker_cache *cache);

/* What a state keeps for its sequences. Starts as {0}. */
typedef struct pl_sequences {
    PL_ARRAY(struct pl_open_sequence) open;
    PL_ARRAY(pl_op) ops;
    pl_stamps parents;
    pl_walker_cache *cache, own_cache;
    bool records_only; /* The rows have these edits already. */
} pl_sequences;

void pl_sequences_dispose(pl_sequences *sequences);

static inline pl_walker_cache *pl_sequences_cache(pl_sequences *sequences)
{
    return sequences->cache ? sequences->cache : &sequences->own_cache;
}

/* Merges the edits that the commit at `place` makes to one sequence. PLEACH_ECOLLECTED if that
 * takes history that is gone, or if they are a resolution's; PLEACH_EPROTOCOL if one is malformed;
 * PLEACH_EDIVERGED if one does not fit the sequence. Only after the first is the state as before.
 */
pleach_status pl_sequence_merge(pl_state *state, const pl_pending_edit *edits, size_t count,
                                pl_place place);

/* Writes to the merge history what is still held in memory. */
pleach_status pl_sequences_settle(pl_state *state);

/* Where one sequence is. */
typedef struct pl_sequence {
    const pl_tree *rows, *merge_history;
    pl_bytes object_key;
    unsigned width;
} pl_sequence;

pl_sequence pl_sequence_in(const pl_state *state, pl_bytes object_key);
pleach_status pl_sequence_rope(pl_rope *out, const pl_sequence *sequence);

/* Replaces the contents of `out` with its elements. */
pleach_status pl_sequence_read(pl_buf *out, const pl_sequence *sequence);

/* How the sequence would differ without these edits. The prepared side of `out` is that one, and
 * its text is borrowed from `edits`. PLEACH_ECOLLECTED unless each is in its history, or superseded
 * by another. If `heads` is given, no other event may follow from them, and it gets the version
 * without. `origins` may be NULL, or has one for each edit, which is lent; the edits whose origin
 * is {0} stay. */
pleach_status pl_sequence_without(pl_differences *out, pl_stamps *heads,
                                  const pl_sequence *sequence, const pl_pending_edit *edits,
                                  size_t count, const pl_stamp *origins);

/* Takes those events out of a state, as pl_pending_each() gives them. The context is the state. */
pleach_status pl_sequence_undo(const pl_pending_edit *edits, size_t count, void *context);

/* How it has changed since `earlier`, the prepared side. PLEACH_ECOLLECTED if its history does not
 * tell. */
pleach_status pl_sequence_since(pl_differences *out, const pl_sequence *sequence,
                                const pl_stamps *earlier);

/* For pl_type. */
pleach_status pl_sequence_prune(const pl_pruning *pruning);
pleach_status pl_sequence_resolve(const pl_conflict *conflict);

#endif
