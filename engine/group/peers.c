#include "engine/group/peers.h"

#include "engine/dag/meta.h"
#include "engine/group/invitations.h"
#include "engine/members/proof.h"
#include "engine/merge/protocol.h"

#include <stdlib.h>

const char *pl_store_directory(const pleach *store)
{
    return pl_store_files(store->store)->path;
}

void pl_store_curve_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                         uint8_t secret_key[PL_CURVE_KEY_SIZE], const pleach *store)
{
    memcpy(public_key, pl_store_identity(store->store)->curve_key, PL_CURVE_KEY_SIZE);
    memcpy(secret_key, pl_store_identity(store->store)->curve_secret, PL_CURVE_KEY_SIZE);
}

pleach_status pl_store_group_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                                  uint8_t secret_key[PL_CURVE_KEY_SIZE], const pleach *store)
{
    pleach *snapshot;
    pl_member self;
    unsigned protocol = 1;
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc =
        pl_member_by_device(&self, snapshot->tree, &pl_store_identity(store->store)->device);
    if (rc == PLEACH_OK) rc = pl_protocol_of(&protocol, snapshot->tree);
    if (rc == PLEACH_OK && (protocol < 2 || !self.role))
        rc = PL_FAIL(PLEACH_ENOTFOUND, "this device has no proof of membership");
    if (rc == PLEACH_OK) rc = pl_group_keys(public_key, secret_key, snapshot->tree);
    pl_handle_release(snapshot);
    return rc;
}

pleach_status pl_is_group_key(bool *out, const pleach *snapshot,
                              const uint8_t key[PL_CURVE_KEY_SIZE])
{
    uint8_t public_key[PL_CURVE_KEY_SIZE], secret_key[PL_CURVE_KEY_SIZE];
    pleach_status rc = pl_group_keys(public_key, secret_key, snapshot->tree);
    *out = rc == PLEACH_OK && memcmp(public_key, key, sizeof public_key) == 0;
    return rc == PLEACH_ENOTFOUND ? PLEACH_OK : rc;
}

bool pl_peer_is_self(const pleach *store, const pl_peer *peer)
{
    return memcmp(peer->key, pl_store_identity(store->store)->curve_key, sizeof peer->key) == 0;
}

pleach_status pl_peer_describe(pl_peer *out, pl_kv_txn *tx, const pl_member *member)
{
    pl_bytes address;
    *out = (pl_peer){0};
    memcpy(out->key, member->curve_key, sizeof out->key);
    memcpy(out->name, member->name, sizeof out->name);
    PL_TRY(pl_meta_get(&address, tx, PL_META_ADDRESS, pl_bytes_of(out->key, sizeof out->key)));
    if (address.size && address.size <= PL_MAX_ADDRESS_SIZE)
        memcpy(out->address, address.data, address.size);
    return PLEACH_OK;
}

pleach_status pl_peer_find(pl_peer *out, pleach *store, const char *member)
{
    pleach *snapshot;
    pl_member found;
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_member_by_name(&found, snapshot->tree, member);
    if (rc == PLEACH_OK) rc = pl_peer_describe(out, &snapshot->view->tx, &found);
    pl_handle_release(snapshot);
    return rc;
}

typedef struct listing {
    pleach *snapshot;
    PL_ARRAY(pl_peer) peers;
} listing;

static pleach_status list_peer(pl_record record, void *context)
{
    listing *list = context;
    pl_reader reader = pl_reader_of(record.key);
    uint8_t key[PL_CURVE_KEY_SIZE];
    pl_member member;
    pl_peer peer;
    pl_read_into(&reader, key, sizeof key);
    PL_TRY(pl_meta_parsed(&reader, "an address"));
    PL_TRY(pl_member_by_key(&member, list->snapshot->tree, key));
    if (member.removed) return PLEACH_OK;
    memcpy(member.curve_key, key, sizeof key);
    PL_TRY(pl_peer_describe(&peer, &list->snapshot->view->tx, &member));
    return PL_PUSH(&list->peers, peer);
}

pleach_status pl_peers_remembered(pl_peer **out, size_t *count, pleach *store)
{
    listing list = {0};
    *out = NULL;
    *count = 0;
    PL_TRY(pl_durable_snapshot(&list.snapshot, store->store));
    pleach_status rc =
        pl_meta_each(&list.snapshot->view->tx, PL_META_ADDRESS, PL_NO_KEY, list_peer, &list);
    pl_handle_release(list.snapshot);
    if (rc != PLEACH_OK) {
        free(list.peers.items);
        return rc;
    }
    *out = list.peers.items;
    *count = list.peers.count;
    return PLEACH_OK;
}

static pleach_status write_address(pl_kv_txn *tx, void *context)
{
    const pl_record *wanted = context;
    pl_bytes known;
    PL_TRY(pl_meta_get(&known, tx, PL_META_ADDRESS, wanted->key));
    if (pl_bytes_equal(known, wanted->value)) return PLEACH_OK;
    return wanted->value.size ? pl_meta_put(tx, PL_META_ADDRESS, wanted->key, wanted->value)
                              : pl_meta_delete(tx, PL_META_ADDRESS, wanted->key);
}

pleach_status pl_peer_remember(pleach *store, const uint8_t key[PL_CURVE_KEY_SIZE],
                               const char *address)
{
    pl_record wanted = {pl_bytes_of(key, PL_CURVE_KEY_SIZE),
                        pl_bytes_of(address, address ? strlen(address) : 0)};
    if (wanted.value.size > PL_MAX_ADDRESS_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "an address is over the limit of %d bytes",
                       PL_MAX_ADDRESS_SIZE);
    return pl_store_write(store->store, write_address, &wanted, NULL);
}

pleach_status pl_peer_may_connect(bool *out, pleach *store, const uint8_t key[PL_CURVE_KEY_SIZE])
{
    pleach *snapshot;
    pl_member member;
    *out = false;
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_member_by_key(&member, snapshot->tree, key);
    *out = rc == PLEACH_OK && pl_is_member(&member);
    if (rc == PLEACH_OK && !*out) rc = pl_is_group_key(out, snapshot, key);
    if (rc == PLEACH_OK && !*out) rc = pl_invitations_open(out, &snapshot->view->tx);
    pl_handle_release(snapshot);
    return rc;
}

pleach_status pl_other_members_load(pl_peer_list *out, pleach *store)
{
    pleach *snapshot;
    pl_members members = {0};
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_members_load(&members, snapshot->tree);
    for (size_t i = 0; i < members.count && rc == PLEACH_OK; i++) {
        pl_peer peer;
        rc = pl_peer_describe(&peer, &snapshot->view->tx, &members.items[i]);
        if (rc == PLEACH_OK && !members.items[i].removed && !pl_peer_is_self(store, &peer))
            rc = PL_PUSH(out, peer);
    }
    free(members.items);
    pl_handle_release(snapshot);
    return rc;
}
