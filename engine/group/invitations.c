#include "engine/group/invitations.h"

#include "engine/commit/clock.h"
#include "engine/dag/meta.h"
#include "engine/store/rows.h"
#include "engine/store/txn.h"

#include <sodium.h>
#include <stdlib.h>

#define MICROSECONDS 1000000

/* A spent invitation is remembered this long past its expiry, to say why it is refused. */
#define REMEMBERED ((uint64_t)7 * 24 * 3600 * MICROSECONDS)

/* Filed under the hash of the secret, so that the store holds no usable ticket. */
typedef struct invitation {
    pl_hash key;
    uint64_t expiry;
    bool used;
} invitation;

typedef PL_ARRAY(invitation) invitations;

static pleach_status collect(pl_record record, void *context)
{
    invitations *list = context;
    pl_reader key = pl_reader_of(record.key), reader = pl_reader_of(record.value);
    invitation found;
    pl_read_into(&key, &found.key, sizeof found.key);
    found.expiry = pl_read_varint(&reader);
    found.used = pl_read_byte(&reader);
    PL_TRY(pl_meta_parsed(&reader, "an invitation"));
    return PL_PUSH(list, found);
}

static pleach_status save(pl_kv_txn *tx, void *context)
{
    const invitation *saved = context;
    pl_buf record = {0};
    pl_buf_put_varint(&record, saved->expiry);
    pl_buf_put_byte(&record, saved->used);
    return pl_meta_put_buf(tx, PL_META_INVITATION, pl_bytes_of(&saved->key, sizeof saved->key),
                           &record);
}

static pleach_status save_and_prune(pl_kv_txn *tx, void *context)
{
    invitations all = {0};
    uint64_t now = pl_wall_clock();
    pleach_status rc = pl_meta_each(tx, PL_META_INVITATION, PL_NO_KEY, collect, &all);
    for (size_t i = 0; i < all.count && rc == PLEACH_OK; i++)
        if (all.items[i].expiry + REMEMBERED < now)
            rc = pl_meta_delete(tx, PL_META_INVITATION,
                                pl_bytes_of(&all.items[i].key, sizeof(pl_hash)));
    free(all.items);
    return rc == PLEACH_OK ? save(tx, context) : rc;
}

pleach_status pl_invitation_new(pl_invitation *out, pleach *store, unsigned valid_seconds)
{
    invitation made = {.expiry = pl_wall_clock() + (uint64_t)valid_seconds * MICROSECONDS};
    pleach *snapshot;
    pl_hash group;
    bool found;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_require_membership(snapshot);
    if (rc == PLEACH_OK) rc = pl_group_load(&group, &found, &snapshot->view->tx);
    pl_handle_release(snapshot);
    PL_TRY(rc);
    memcpy(out->group, &group, sizeof group);
    randombytes_buf(out->secret, sizeof out->secret);
    pl_hash_pair(made.key.bytes, pl_bytes_of(out->secret, sizeof out->secret), PL_NO_KEY);
    return pl_store_write(store->store, save_and_prune, &made, NULL);
}

pleach_status pl_invitations_open(bool *out, pl_kv_txn *tx)
{
    invitations all = {0};
    uint64_t now = pl_wall_clock();
    pleach_status rc = pl_meta_each(tx, PL_META_INVITATION, PL_NO_KEY, collect, &all);
    *out = false;
    for (size_t i = 0; i < all.count; i++)
        if (!all.items[i].used && now < all.items[i].expiry) *out = true;
    free(all.items);
    return rc;
}

static pleach_status find_usable(invitation *wanted, pl_kv_txn *tx)
{
    invitations found = {0};
    pleach_status rc = pl_meta_each(tx, PL_META_INVITATION,
                                    pl_bytes_of(&wanted->key, sizeof wanted->key), collect, &found);
    if (found.count) *wanted = found.items[0];
    free(found.items);
    PL_TRY(rc);
    if (!found.count) return PL_FAIL(PLEACH_EREFUSED, "the ticket is not known here");
    if (wanted->used) return PL_FAIL(PLEACH_EREFUSED, "the ticket was already used");
    if (pl_wall_clock() >= wanted->expiry)
        return PL_FAIL(PLEACH_EREFUSED, "the ticket has expired");
    return PLEACH_OK;
}

pleach_status pl_invitation_redeem(pl_store *store, const uint8_t secret[PL_SECRET_SIZE],
                                   const pl_candidate *candidate)
{
    invitation redeemed = {0};
    pl_write write;
    pl_kv_txn tx;
    pl_hash_pair(redeemed.key.bytes, pl_bytes_of(secret, PL_SECRET_SIZE), PL_NO_KEY);
    /* A first look keeps a caller without a ticket from waiting for the write lock. */
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store)));
    pleach_status rc = find_usable(&redeemed, &tx);
    pl_kv_txn_end(&tx);
    PL_TRY(rc);
    PL_TRY(pl_write_begin(&write, pl_store_handle(store)));
    rc = find_usable(&redeemed, &write.txn->view->tx);
    if (rc == PLEACH_OK) rc = pl_member_add(write.txn, candidate);
    redeemed.used = true;
    write.txn->txn.also = save;
    write.txn->txn.also_context = &redeemed;
    return pl_write_end(&write, rc);
}
