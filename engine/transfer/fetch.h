/* Fetching the objects of a state transfer, from the roots down, without those that are here
 * already. An object is stored once all below it are, and held by a transfer pin until the state
 * transfer is installed. So the store is sound at every moment, and a transfer that is cut resumes
 * where it was. */
#ifndef PL_TRANSFER_FETCH_H
#define PL_TRANSFER_FETCH_H

#include "engine/group/admission.h"
#include "engine/transfer/install.h"
#include "engine/transfer/staging.h"
#include "storage/tree/refcounts.h"

typedef PL_ARRAY(struct pl_part *) pl_parts;
typedef PL_ARRAY(pl_id) pl_ids;

/* Of two stores that take each other's state transfers, only one makes a resolution: the one that
 * alone is behind the other's horizon, or else as this says. */
typedef enum pl_precedence {
    PL_SOLE, /* The sender takes nothing. */
    PL_FIRST,
    PL_SECOND,
    PL_LAST,     /* Rather than make one, this store takes the commits after all. */
    PL_IF_BEHIND /* The sender is of the first release, and resolves whenever it can. */
} pl_precedence;

/* Starts as {0}, and the caller sets the first three. */
typedef struct pl_fetch {
    const pl_source *source;
    pl_precedence precedence;
    bool is_stuck; /* As for pl_manifest_is_needed(). */

    pl_manifest manifest;
    pl_install install;
    pl_parts unasked, asked;
    size_t arrived; /* Of those asked. */
    uint64_t rows;
    bool is_needed;
    pl_staging staging;

    /* Within one write transaction. */
    pl_refcounts refcounts;
    pl_buf to_pin;
    pl_draft
        held; /* The ids that something in the transfer pin refers to, which it can leave out. */
} pl_fetch;

void pl_fetch_dispose(pl_fetch *fetch);

/* Sets `is_needed` from the manifest. Here and in pl_fetch_finish(), PLEACH_ECOLLECTED says that it
 * is the sender's turn to merge first. */
pleach_status pl_fetch_judge(pl_fetch *fetch, pl_kv_txn *tx);

/* These two frame the transaction in which the rest take their parts. */
void pl_fetch_begin_write(pl_fetch *fetch, pl_kv_txn *tx);
pleach_status pl_fetch_end_write(pl_fetch *fetch, pleach_status status);
pleach_status pl_fetch_take_manifest(pl_fetch *fetch, pl_bytes encoded);
pleach_status pl_fetch_take_object(pl_fetch *fetch, pl_bytes body);

/* For a sender that cannot be asked, and sends children before parents. `body` is borrowed until
 * the write ends. */
pleach_status pl_fetch_take_unasked(pl_fetch *fetch, const pl_id *id, pl_bytes body);

/* Call before the first run of its history. */
pleach_status pl_fetch_start_history(pl_kv_txn *tx, void *fetch);

/* The next objects to ask for; none when all are here. Fails if the last have not all come. */
pleach_status pl_fetch_next(pl_ids *out, pl_fetch *fetch, size_t most);

/* Installs the state transfer, if it is still needed, once no transaction is open. `progress` is
 * told of a healing. */
pleach_status pl_fetch_finish(pl_fetch *fetch, pl_store *store, pleach_progress *progress);

pleach_status pl_transfer_pins_list(pl_ids *out, pl_kv_txn *tx);
pleach_status pl_transfer_pins_release(pl_store *store);

#endif
