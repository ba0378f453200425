/* A version together with its state. Main has one, and so has each pin: a branch, a tag, or a
 * version that the store keeps for itself. */
#ifndef PL_HEAD_H
#define PL_HEAD_H

#include "engine/commit/run.h"
#include "engine/commit/version.h"
#include "storage/tree/node.h"

typedef struct pl_head {
    pl_id root;
    pl_id annex;      /* Replaced rows that merges still need. It is no part of the state's hash. */
    uint64_t commits; /* Collected ones too. */
    uint64_t time;    /* The latest timestamp. */
    uint64_t epoch;   /* Of main: how many snapshots it has taken. */
    pl_commit_ids heads; /* Sorted by hash. */
    pl_version version;  /* Of a pin. Main's is in the strands. */
} pl_head;

typedef enum pl_pin_kind {
    PL_MAIN_HEAD = 0,
    PL_BRANCH = 'b',
    PL_TAG = 't',
    PL_CHECKPOINT = 'c', /* Shortens the way to old versions, while history is long. */
    /* These have no state. */
    PL_BASE = 'e',    /* Contains all that is collected. Its heads link the rest to that. */
    PL_ORIGINAL = 'o' /* Where this store was copied from another. `time` is when. */
} pl_pin_kind;

/* `{0}` is main. */
typedef struct pl_pin {
    pl_pin_kind kind;
    char name[PLEACH_MAX_NAME_SIZE + 1];
} pl_pin;

#define PL_PIN(pin_kind) (&(pl_pin){.kind = (pin_kind)})

/* Starts the names of the tags that keep a state which may have had what main now lacks. */
#define PL_DIVERGED_TAG "diverged-"

static inline bool pl_pin_has_diverged(const pl_pin *pin)
{
    return pin->kind == PL_TAG && strncmp(pin->name, PL_DIVERGED_TAG, strlen(PL_DIVERGED_TAG)) == 0;
}

/* Dispose of `out` also after a failure. Where there is no such pin, or no commit yet, it is {0}.
 */
pleach_status pl_head_load(pl_head *out, pl_kv_txn *tx, const pl_pin *pin);

/* The same, with `version` also for main. */
pleach_status pl_head_load_whole(pl_head *out, pl_kv_txn *tx, const pl_pin *pin);

/* The caller has moved the references to the trees. */
pleach_status pl_head_save(pl_kv_txn *tx, const pl_pin *pin, const pl_head *head);

/* These two move them. */
pleach_status pl_pin_set(pl_kv_txn *tx, const pl_pin *pin, const pl_head *head);
pleach_status pl_pin_delete(pl_kv_txn *tx, const pl_pin *pin);

pleach_status pl_checkpoint_set(pl_kv_txn *tx, const pl_head *main);

void pl_head_write(pl_buf *out, const pl_head *head, bool with_version);
pleach_status pl_head_read(pl_head *out, pl_reader *reader);
void pl_head_dispose(pl_head *head);

typedef struct pl_pinned {
    pl_pin pin;
    pl_head head;
} pl_pinned;

typedef PL_ARRAY(pl_pinned) pl_pins;

/* By kind and name, without main. Dispose of `out` also after a failure. */
pleach_status pl_pins_load(pl_pins *out, pl_kv_txn *tx);
void pl_pins_dispose(pl_pins *pins);

/* Counts in a run whose commits are all new, from its start up to `last`, which is at `place`. */
pleach_status pl_head_advance(pl_head *head, const pl_run *run, const pl_commit *last,
                              pl_place place);

/* The hash of the group's first commit. `*found` is false before the store has joined one. */
pleach_status pl_group_load(pl_hash *out, bool *found, pl_kv_txn *tx);
pleach_status pl_group_save(pl_kv_txn *tx, const uint8_t group[PLEACH_HASH_SIZE]);

#endif
