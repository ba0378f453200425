#include "net/peer/dial_list.h"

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

struct pl_roster {
    pl_loop *loop;
    PL_ARRAY(pl_dialler *) diallers;
    bool stale;
    uint64_t refresh_at;

    atomic_bool added;
    pthread_mutex_t lock;  /* For `awaited`. Never held while writing to the store. */
    awaited_peer *awaited; /* Not members yet, or the disk had no room for their addresses. */
};

pleach_status pl_roster_new(pl_roster **out, pl_loop *loop)
{
    pl_roster *roster = *out = calloc(1, sizeof *roster);
    if (!roster) return PL_NO_MEMORY();
    roster->loop = loop;
    roster->stale = true;
    atomic_init(&roster->added, false);
    (void)pthread_mutex_init(&roster->lock, NULL);
    return PLEACH_OK;
}

void pl_roster_free(pl_roster *roster)
{
    if (!roster) return;
    for (size_t i = 0; i < roster->diallers.count; i++)
        pl_dialler_free(roster->diallers.items[i]);
    free((void *)roster->diallers.items);
    while (roster->awaited) {
        awaited_peer *first = roster->awaited;
        roster->awaited = first->next;
        free(first);
    }
    (void)pthread_mutex_destroy(&roster->lock);
    free(roster);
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
static void await(pl_roster *roster, awaited_peer *peer, bool is_newer)
{
    (void)pthread_mutex_lock(&roster->lock);
    awaited_peer *same = roster->awaited;
    while (same && strcmp(same->named.member, peer->named.member) != 0)
        same = same->next;
    if (same) {
        if (is_newer) same->named = peer->named;
        free(peer);
    } else {
        peer->next = roster->awaited;
        roster->awaited = peer;
    }
    (void)pthread_mutex_unlock(&roster->lock);
}

pleach_status pl_roster_add(pl_roster *roster, const char *peer)
{
    pl_named_address named;
    PL_TRY(pl_named_address_parse(&named, peer));
    pleach_status status = remember(roster->loop->store, &named);
    if ((status == PLEACH_ENOTFOUND || status == PLEACH_EFULL) && *named.address) {
        awaited_peer *awaited = malloc(sizeof *awaited);
        if (!awaited) return PL_NO_MEMORY();
        awaited->named = named;
        await(roster, awaited, true);
    } else {
        PL_TRY(status);
    }
    atomic_store(&roster->added, true);
    pl_loop_wake(roster->loop);
    return PLEACH_OK;
}

static void report_failure(pl_roster *roster, const char *peer, const char *address,
                           pleach_status status)
{
    pl_failure failure;
    pl_failure_keep(&failure, status);
    pl_loop_report(roster->loop, PLEACH_NET_FAILED, peer, address, &failure);
}

static void remember_new_members(pl_roster *roster)
{
    (void)pthread_mutex_lock(&roster->lock);
    awaited_peer *rest = roster->awaited;
    roster->awaited = NULL;
    (void)pthread_mutex_unlock(&roster->lock);

    while (rest) {
        awaited_peer *peer = rest;
        rest = peer->next;
        pleach_status status = remember(roster->loop->store, &peer->named);
        if (status != PLEACH_OK && status != PLEACH_ENOTFOUND)
            report_failure(roster, peer->named.member, peer->named.address, status);
        if (status == PLEACH_OK || status == PLEACH_EINVAL)
            free(peer);
        else
            await(roster, peer, false);
    }
}

static void drop_dialler(pl_roster *roster, size_t index)
{
    pl_dialler *dialler = roster->diallers.items[index];
    pl_peer peer = *pl_dialler_peer(dialler);
    bool was_greeted = pl_dialler_is_greeted(dialler);
    roster->diallers.items[index] = roster->diallers.items[--roster->diallers.count];
    pl_dialler_free(dialler);
    if (was_greeted)
        pl_loop_report(roster->loop, PLEACH_NET_DISCONNECTED, peer.name, peer.address, NULL);
}

static pleach_status add_dialler(pl_roster *roster, const pl_peer *peer)
{
    const pl_dialler_options for_ever = {0};
    pl_dialler *dialler;
    PL_TRY(pl_dialler_new(&dialler, roster->loop, peer, &for_ever));
    pleach_status status = PL_PUSH(&roster->diallers, dialler);
    if (status != PLEACH_OK) pl_dialler_free(dialler);
    return status;
}

/* Those given to dial count also while they cannot be remembered. */
static pleach_status add_awaited(pl_peer **peers, size_t *count, pl_roster *roster)
{
    PL_ARRAY(pl_peer) all = {*peers, *count, *count};
    pleach_status status = PLEACH_OK;
    (void)pthread_mutex_lock(&roster->lock);
    for (awaited_peer *each = roster->awaited; each && status == PLEACH_OK; each = each->next) {
        pl_peer peer;
        size_t at = 0;
        if (pl_named_address_find(&peer, roster->loop->store, &each->named) != PLEACH_OK) continue;
        while (at < all.count && memcmp(all.items[at].key, peer.key, sizeof peer.key) != 0)
            at++;
        if (at < all.count)
            all.items[at] = peer;
        else
            status = PL_PUSH(&all, peer);
    }
    (void)pthread_mutex_unlock(&roster->lock);
    *peers = all.items;
    *count = all.count;
    return status;
}

static pleach_status follow_store(pl_roster *roster)
{
    pl_peer *peers;
    size_t count;
    PL_TRY(pl_peers_remembered(&peers, &count, roster->loop->store));
    pleach_status status = add_awaited(&peers, &count, roster);

    /* Peers that have a dialler are struck off, which leaves the new ones. */
    for (size_t i = roster->diallers.count; i-- > 0;) {
        const uint8_t *key = pl_dialler_peer(roster->diallers.items[i])->key;
        size_t at = 0;
        while (at < count && memcmp(peers[at].key, key, PL_CURVE_KEY_SIZE) != 0)
            at++;
        if (at == count) {
            drop_dialler(roster, i);
        } else {
            pl_dialler_update(roster->diallers.items[i], &peers[at]);
            peers[at] = peers[--count];
        }
    }
    for (size_t i = 0; i < count && status == PLEACH_OK; i++)
        status = add_dialler(roster, &peers[i]);
    free(peers);
    return status;
}

static void refresh(pl_roster *roster)
{
    pl_loop *loop = roster->loop;
    bool added = atomic_exchange(&roster->added, false);
    if (loop->store_changed) roster->stale = true;
    if (added || (roster->stale && loop->now >= roster->refresh_at)) {
        remember_new_members(roster);
        pleach_status status = follow_store(roster);
        roster->stale = status != PLEACH_OK;
        roster->refresh_at = loop->now + (roster->stale ? REFRESH_AFTER_FAILURE_MS : REFRESH_MS);
        if (roster->stale) report_failure(roster, "", "", status);
    }
    if (roster->stale) pl_loop_turn_at(loop, roster->refresh_at);
}

void pl_roster_receive(pl_roster *roster)
{
    for (size_t i = 0; i < roster->diallers.count; i++)
        pl_dialler_receive(roster->diallers.items[i]);
}

void pl_roster_send(pl_roster *roster)
{
    for (size_t i = 0; i < roster->diallers.count; i++) {
        pl_dialler *dialler = roster->diallers.items[i];
        bool served = pl_hub_is_connected(roster->loop->hub, pl_dialler_peer(dialler)->key);
        pl_dialler_send(dialler, !served);
    }
}

void pl_roster_end_turn(pl_roster *roster)
{
    refresh(roster);
    for (size_t i = 0; i < roster->diallers.count; i++)
        pl_dialler_end_turn(roster->diallers.items[i]);
}
