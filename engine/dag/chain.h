/* What a store knows of each line of a writer's commits, also once they are collected. */
#ifndef PL_DAG_CHAIN_H
#define PL_DAG_CHAIN_H

#include "engine/commit/run.h"
#include "engine/commit/type.h"
#include "engine/commit/version.h"

#define PL_CHAIN_KEY_SIZE 12

/* The stubs are commits without their deltas, with sequence 0 for none. */
typedef struct pl_chain {
    uint32_t fork;
    uint32_t parent_fork; /* Where the commit before `first` is, if there is one. */
    uint64_t first;
    pl_device device;
    pl_commit tip;
    pl_commit shared; /* The last that main has. Those after it are a branch's. */
    pl_commit cut;    /* The last that is collected. */
} pl_chain;

typedef PL_ARRAY(pl_chain) pl_chains;

static inline pl_place pl_chain_place(const pl_chain *chain, uint64_t sequence)
{
    return (pl_place){chain->tip.id.writer, chain->fork, sequence};
}

static inline bool pl_chain_spans(const pl_chain *chain, uint64_t sequence)
{
    return sequence >= chain->first && sequence <= chain->tip.id.sequence;
}

/* How many of the chain's commits lie up to `sequence`. */
static inline uint64_t pl_chain_count(const pl_chain *chain, uint64_t sequence)
{
    return sequence < chain->first ? 0 : sequence - chain->first + 1;
}

void pl_chain_key(uint8_t out[PL_CHAIN_KEY_SIZE], pl_place place);
void pl_chain_write(pl_buf *out, const pl_chain *chain);
pl_chain pl_chain_read(pl_reader *reader); /* Fails the reader if it cannot be right. */

pleach_status pl_chain_save(pl_kv_txn *tx, const pl_chain *chain);
pleach_status pl_chain_load(pl_chain *out, pl_kv_txn *tx, pl_place place);
pleach_status pl_chain_delete(pl_kv_txn *tx, const pl_chain *chain);

/* Both replace the contents of `out`, in the order of writer and fork. */
pleach_status pl_chains_load(pl_chains *out, pl_kv_txn *tx);
pleach_status pl_chains_of(pl_chains *out, pl_kv_txn *tx, uint64_t writer);

const pl_chain *pl_chains_find(const pl_chains *chains, pl_place place);

typedef enum pl_extent {
    PL_COLLECTED,
    PL_MAIN,
    PL_EVERYTHING
} pl_extent;

/* Both replace the contents of `out`. */
pleach_status pl_chains_version(pl_version *out, const pl_chains *chains, pl_extent extent);
pleach_status pl_stored_version(pl_version *out, pl_kv_txn *tx, pl_extent extent);

/* Adds `place` to `version`, and the chains below it up to where it forks from them. */
pleach_status pl_chains_raise(pl_version *version, const pl_chains *chains, pl_place place);

/* How many commits `version` has that `other` lacks. NULL lacks all. */
uint64_t pl_chains_excess(const pl_chains *chains, const pl_version *version,
                          const pl_version *other);

#endif
