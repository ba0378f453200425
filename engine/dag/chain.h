/* What a store knows of each line of a writer's commits, also once they are collected. */
#ifndef PL_STRAND_H
#define PL_STRAND_H

#include "engine/commit/run.h"
#include "engine/commit/type.h"
#include "engine/commit/version.h"

#define PL_STRAND_KEY_SIZE 12

/* The marks are commits without their deltas, with sequence 0 for none. */
typedef struct pl_strand {
    uint32_t fork;
    uint32_t parent_fork; /* Where the commit before `first` is, if there is one. */
    uint64_t first;
    pl_device device;
    pl_commit tip;
    pl_commit shared; /* The last that main has. Those after it are a branch's. */
    pl_commit cut;    /* The last that is collected. */
} pl_strand;

typedef PL_ARRAY(pl_strand) pl_strands;

static inline pl_place pl_strand_place(const pl_strand *strand, uint64_t sequence)
{
    return (pl_place){strand->tip.id.writer, strand->fork, sequence};
}

static inline bool pl_strand_spans(const pl_strand *strand, uint64_t sequence)
{
    return sequence >= strand->first && sequence <= strand->tip.id.sequence;
}

/* How many of the strand's commits lie up to `sequence`. */
static inline uint64_t pl_strand_count(const pl_strand *strand, uint64_t sequence)
{
    return sequence < strand->first ? 0 : sequence - strand->first + 1;
}

void pl_strand_key(uint8_t out[PL_STRAND_KEY_SIZE], pl_place place);
void pl_strand_write(pl_buf *out, const pl_strand *strand);
pl_strand pl_strand_read(pl_reader *reader); /* Fails the reader if it cannot be right. */

pleach_status pl_strand_save(pl_kv_txn *tx, const pl_strand *strand);
pleach_status pl_strand_load(pl_strand *out, pl_kv_txn *tx, pl_place place);
pleach_status pl_strand_delete(pl_kv_txn *tx, const pl_strand *strand);

/* Both replace the contents of `out`, in the order of writer and fork. */
pleach_status pl_strands_load(pl_strands *out, pl_kv_txn *tx);
pleach_status pl_strands_of(pl_strands *out, pl_kv_txn *tx, uint64_t writer);

const pl_strand *pl_strands_find(const pl_strands *strands, pl_place place);

typedef enum pl_extent {
    PL_COLLECTED,
    PL_MAIN,
    PL_EVERYTHING
} pl_extent;

/* Both replace the contents of `out`. */
pleach_status pl_strands_version(pl_version *out, const pl_strands *strands, pl_extent extent);
pleach_status pl_stored_version(pl_version *out, pl_kv_txn *tx, pl_extent extent);

/* Adds `place` to `version`, and the strands below it up to where it forks from them. */
pleach_status pl_strands_raise(pl_version *version, const pl_strands *strands, pl_place place);

/* How many commits `version` has that `other` lacks. NULL lacks all. */
uint64_t pl_strands_excess(const pl_strands *strands, const pl_version *version,
                           const pl_version *other);

#endif
