#include "net/peer/dial_list.h"

#include "engine/sync/hub.h"
#include "net/connection/dialler.h"
#include "net/io/address.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

/* Any change to the store may be a new address, but most are commits, which must not wait. */
#define REFRESH_MS 200
#define REFRESH_AFTER_FAILURE_MS 5000

typedef struct awaited_peer {
    struct awaited_peer *next;
    pl_named_address named;
} awaited_peer;

struct pl_dial_list {
    pl_loop *loop;
    PL_ARRAY(pl_dialler *) diallers;
    bool stale;
    uint64_t refresh_at;

    atomic_bool added;
    pthread_mutex_t lock;  /* For `awaited`. Never held while writing to the store. */
    awaited_peer *awaited; /* Not members yet, or the disk had no room for their addresses. */
};

pleach_status pl_dial_list_new(pl_dial_list **out, pl_loop *loop)
{
    pl_dial_list *dial_list = *out = calloc(1, sizeof *dial_list);
    if (!dial_list) return PL_NO_MEMORY();
    dial_list->loop = loop;
    dial_list->stale = true;
    atomic_init(&dial_list->added, false);
    (void)pthread_mutex_init(&dial_list->lock, NULL);
    return PLEACH_OK;
}

void pl_dial_list_free(pl_dial_list *dial_list)
{
    if (!dial_list) return;
    for (size_t i = 0; i < dial_list->diallers.count; i++)
        pl_dialler_free(dial_list->diallers.items[i]);
    free((void *)dial_list->diallers.items);
    while (dial_list->awaited) {
        awaited_peer *first = dial_list->awaited;
        dial_list->awaited = first->next;
        free(first);
    }
    (void)pthread_mutex_destroy(&dial_list->lock);
    free(dial_list);
}

static pleach_status remember(pleach *store, const pl_named_address *named)
{
    pl_peer peer;
    PL_TRY(pl_named_address_find(&peer, store, named));
    if (pl_peer_is_self(store, &peer))
        return PL_FAIL(PLEACH_EINVAL, "%s is this device, not a peer", peer.name);
    return pl_peer_remember(store, peer.key, peer.address);
}

/* Takes `peer`. Of two entries for one name, the newer stays. */
static void await(pl_dial_list *dial_list, awaited_peer *peer, bool is_newer)
{
    (void)pthread_mutex_lock(&dial_list->lock);
    awaited_peer *same = dial_list->awaited;
    while (same && strcmp(same->named.member, peer->named.member) != 0)
        same = same->next;
    if (same) {
        if (is_newer) same->named = peer->named;
        free(peer);
    } else {
        peer->next = dial_list->awaited;
        dial_list->awaited = peer;
    }
    (void)pthread_mutex_unlock(&dial_list->lock);
}

pleach_status pl_dial_list_add(pl_dial_list *dial_list, const char *peer)
{
    pl_named_address named;
    PL_TRY(pl_named_address_parse(&named, peer));
    pleach_status status = remember(dial_list->loop->store, &named);
    if ((status == PLEACH_ENOTFOUND || status == PLEACH_EFULL) && *named.address) {
        awaited_peer *awaited = malloc(sizeof *awaited);
        if (!awaited) return PL_NO_MEMORY();
        awaited->named = named;
        await(dial_list, awaited, true);
    } else {
        PL_TRY(status);
    }
    atomic_store(&dial_list->added, true);
    pl_loop_wake(dial_list->loop);
    return PLEACH_OK;
}

static void report_failure(pl_dial_list *dial_list, const char *peer, const char *address,
                           pleach_status status)
{
    pl_failure failure;
    pl_failure_keep(&failure, status);
    pl_loop_report(dial_list->loop, PLEACH_NET_FAILED, peer, address, &failure);
}

static void remember_new_members(pl_dial_list *dial_list)
{
    (void)pthread_mutex_lock(&dial_list->lock);
    awaited_peer *rest = dial_list->awaited;
    dial_list->awaited = NULL;
    (void)pthread_mutex_unlock(&dial_list->lock);

    while (rest) {
        awaited_peer *peer = rest;
        rest = peer->next;
        pleach_status status = remember(dial_list->loop->store, &peer->named);
        if (status != PLEACH_OK && status != PLEACH_ENOTFOUND)
            report_failure(dial_list, peer->named.member, peer->named.address, status);
        if (status == PLEACH_OK || status == PLEACH_EINVAL)
            free(peer);
        else
            await(dial_list, peer, false);
    }
}

static void drop_dialler(pl_dial_list *dial_list, size_t index)
{
    pl_dialler *dialler = dial_list->diallers.items[index];
    pl_peer peer = *pl_dialler_peer(dialler);
    bool was_greeted = pl_dialler_is_greeted(dialler);
    dial_list->diallers.items[index] = dial_list->diallers.items[--dial_list->diallers.count];
    pl_dialler_free(dialler);
    if (was_greeted)
        pl_loop_report(dial_list->loop, PLEACH_NET_DISCONNECTED, peer.name, peer.address, NULL);
}

static pleach_status add_dialler(pl_dial_list *dial_list, const pl_peer *peer)
{
    const pl_dialler_options for_ever = {0};
    pl_dialler *dialler;
    PL_TRY(pl_dialler_new(&dialler, dial_list->loop, peer, &for_ever));
    pleach_status status = PL_PUSH(&dial_list->diallers, dialler);
    if (status != PLEACH_OK) pl_dialler_free(dialler);
    return status;
}

/* Those given to dial count also while they cannot be remembered. */
static pleach_status add_awaited(pl_peer **peers, size_t *count, pl_dial_list *dial_list)
{
    PL_ARRAY(pl_peer) all = {*peers, *count, *count};
    pleach_status status = PLEACH_OK;
    (void)pthread_mutex_lock(&dial_list->lock);
    for (awaited_peer *each = dial_list->awaited; each && status == PLEACH_OK; each = each->next) {
        pl_peer peer;
        size_t at = 0;
        if (pl_named_address_find(&peer, dial_list->loop->store, &each->named) != PLEACH_OK)
            continue;
        while (at < all.count && memcmp(all.items[at].key, peer.key, sizeof peer.key) != 0)
            at++;
        if (at < all.count)
            all.items[at] = peer;
        else
            status = PL_PUSH(&all, peer);
    }
    (void)pthread_mutex_unlock(&dial_list->lock);
    *peers = all.items;
    *count = all.count;
    return status;
}

static pleach_status follow_store(pl_dial_list *dial_list)
{
    pl_peer *peers;
    size_t count;
    PL_TRY(pl_peers_remembered(&peers, &count, dial_list->loop->store));
    pleach_status status = add_awaited(&peers, &count, dial_list);

    /* Peers that have a dialler are struck off, which leaves the new ones. */
    for (size_t i = dial_list->diallers.count; i-- > 0;) {
        const uint8_t *key = pl_dialler_peer(dial_list->diallers.items[i])->key;
        size_t at = 0;
        while (at < count && memcmp(peers[at].key, key, PL_CURVE_KEY_SIZE) != 0)
            at++;
        if (at == count) {
            drop_dialler(dial_list, i);
        } else {
            pl_dialler_update(dial_list->diallers.items[i], &peers[at]);
            peers[at] = peers[--count];
        }
    }
    for (size_t i = 0; i < count && status == PLEACH_OK; i++)
        status = add_dialler(dial_list, &peers[i]);
    free(peers);
    return status;
}

static void refresh(pl_dial_list *dial_list)
{
    pl_loop *loop = dial_list->loop;
    bool added = atomic_exchange(&dial_list->added, false);
    if (loop->store_changed) dial_list->stale = true;
    if (added || (dial_list->stale && loop->now >= dial_list->refresh_at)) {
        remember_new_members(dial_list);
        pleach_status status = follow_store(dial_list);
        dial_list->stale = status != PLEACH_OK;
        dial_list->refresh_at =
            loop->now + (dial_list->stale ? REFRESH_AFTER_FAILURE_MS : REFRESH_MS);
        if (dial_list->stale) report_failure(dial_list, "", "", status);
    }
    if (dial_list->stale) pl_loop_turn_at(loop, dial_list->refresh_at);
}

void pl_dial_list_receive(pl_dial_list *dial_list)
{
    for (size_t i = 0; i < dial_list->diallers.count; i++)
        pl_dialler_receive(dial_list->diallers.items[i]);
}

void pl_dial_list_send(pl_dial_list *dial_list)
{
    for (size_t i = 0; i < dial_list->diallers.count; i++) {
        pl_dialler *dialler = dial_list->diallers.items[i];
        bool served = pl_hub_is_connected(dial_list->loop->hub, pl_dialler_peer(dialler)->key);
        pl_dialler_send(dialler, !served);
    }
}

void pl_dial_list_end_turn(pl_dial_list *dial_list)
{
    refresh(dial_list);
    for (size_t i = 0; i < dial_list->diallers.count; i++)
        pl_dialler_end_turn(dial_list->diallers.items[i]);
}
