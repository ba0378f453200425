/* The commit DAG as stored: runs, filed under their chains. */
#ifndef PL_DAG_H
#define PL_DAG_H

#include "engine/dag/openings.h"

/* The device behind a writer. PLEACH_ENOTFOUND if the store has no commit of it. */
pleach_status pl_dag_device(pl_device *out, pl_kv_txn *tx, uint64_t writer);

typedef struct pl_found {
    pl_place place; /* Sequence 0 if the store does not hold the commit. */
    uint64_t time;  /* 0 if it is collected. */
    bool is_shared;
    bool is_guess; /* A collected commit has this sequence number, and its hash is gone. */
} pl_found;

pleach_status pl_dag_find(pl_found *out, pl_kv_txn *tx, const pleach_commit_id *id);

/* With the time and salt to go by, this never has to guess. */
pleach_status pl_dag_find_stub(pl_found *out, pl_kv_txn *tx, const pl_commit *stub);

/* How many of the run's commits are here, which can only be its first ones, and the last of them.
 * Sets the run's `last`. */
pleach_status pl_dag_count_held(uint32_t *out, pl_found *last, pl_kv_txn *tx, pl_run *run);

/* For a commit that is known to be here, which seldom needs a run to be read. */
pleach_status pl_dag_place(pl_place *out, pl_kv_txn *tx, const pleach_commit_id *id);

/* The rest fail with PLEACH_ECOLLECTED where that is why a commit is missing. */

/* The commit at `place`, without its delta. It may be the last collected one. */
pleach_status pl_dag_stub(pl_commit *out, pl_kv_txn *tx, pl_place place);

/* The record of the run that holds `place`, borrowed from `tx`. */
pleach_status pl_dag_record(pl_bytes *out, pl_kv_txn *tx, pl_place place);

/* That run, decoded with or without its body. Dispose of `out` also after a failure. */
pleach_status pl_dag_run(pl_run *out, pl_kv_txn *tx, pl_place place);
pleach_status pl_dag_header(pl_run *out, pl_kv_txn *tx, pl_place place);

/* The id of the commit at `end`, which ends a run. The next run names it, which spares hashing. */
pleach_status pl_dag_last_id(pleach_commit_id *out, pl_kv_txn *tx, const pl_chain *chain,
                             uint64_t end);

/* Files a run whose commits are all new and whose parents are all here, as main's or as a branch's.
 * `record` is its encoding, or empty if that is not at hand. `last` gets its last commit's place.
 * PLEACH_ECOLLECTED if it follows a collected commit that may be on one of several forks. */
pleach_status pl_dag_append(pl_place *last, pl_kv_txn *tx, const pl_run *run, pl_bytes record,
                            bool is_shared);

/* Files one as a branch's, where the time and salt of the commit before it are known, or 0. */
pleach_status pl_dag_append_after(pl_place *last, pl_kv_txn *tx, const pl_commit *previous,
                                  const pl_run *run);

/* These leave the chain's record to the caller. `last` is the place of the run's last commit. */
pleach_status pl_dag_put_run(pl_kv_txn *tx, pl_place last, const pl_run *run, pl_bytes record);
pleach_status pl_dag_delete_run(pl_kv_txn *tx, pl_place last);

/* Splits a branch's run so that one ends at `place`: what is shared must end with a signature. */
pleach_status pl_dag_end_run_at(pl_kv_txn *tx, const pl_identity *identity, pl_place place);

/* Makes the commits of `version` main's, where they were a branch's. */
pleach_status pl_dag_share(pl_kv_txn *tx, const pl_identity *identity, const pl_version *version);

/* A run is filed under the place of its last commit, in one of two tables. The other is the spare,
 * for the history of a state transfer that is arriving. */
typedef struct pl_run_key {
    uint8_t bytes[PL_CHAIN_KEY_SIZE + 8];
} pl_run_key;

pl_bytes pl_run_key_of(pl_run_key *room, pl_place last);
pl_place pl_run_key_read(pl_reader *reader);
pleach_status pl_run_put(pl_kv_txn *tx, pl_table table, pl_place last, const pl_run *run,
                         pl_bytes record);
pleach_status pl_dag_spare_table(pl_table *out, pl_kv_txn *tx);
pleach_status pl_dag_exchange_tables(pl_kv_txn *tx);

/* What was stored is no protocol error when it turns out malformed. */
pleach_status pl_as_damage(pleach_status status);

#endif
