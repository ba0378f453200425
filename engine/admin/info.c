#include "engine/commit/clock.h"
#include "engine/dag/dag.h"
#include "engine/gc/acks.h"
#include "engine/gc/horizon.h"
#include "engine/group/group.h"
#include "engine/group/peers.h"
#include "engine/merge/protocol.h"
#include "engine/presence/last_seen.h"
#include "engine/store/retention.h"
#include "storage/base/arena.h"

#include <stdlib.h>

typedef struct owned_info {
    pleach_info info;
    pl_arena arena;
} owned_info;

static const char *keep_string(owned_info *owner, const char *string)
{
    return pl_arena_copy(&owner->arena, pl_bytes_of(string, strlen(string) + 1));
}

/* With its offset, which a chain's own stubs lack. */
static pleach_status read_stub(pl_commit *out, pl_kv_txn *tx, pl_place place)
{
    pl_run run;
    pleach_status rc = pl_dag_run(&run, tx, place);
    pl_run_reader reader = pl_run_read(&run, false);
    while (rc == PLEACH_OK && reader.commit.id.sequence < place.sequence && pl_run_next(&reader))
        continue;
    *out = pl_commit_stub(&reader.commit);
    pl_run_dispose(&run);
    return rc;
}

/* When the oldest commit that is retained and not in `floor` was written; 0 if there is none. */
static pleach_status find_oldest_held(uint64_t *out, pl_kv_txn *tx, const pl_chains *chains,
                                      const pl_version *floor)
{
    uint64_t timestamp = UINT64_MAX;
    *out = 0;
    for (size_t i = 0; i < chains->count; i++) {
        const pl_chain *chain = &chains->items[i];
        uint64_t reach = pl_version_reach(floor, pl_chain_place(chain, 0));
        pl_commit oldest;
        if (reach < chain->cut.id.sequence) reach = chain->cut.id.sequence;
        if (reach < chain->first) reach = chain->first - 1;
        if (reach >= chain->shared.id.sequence) continue;
        PL_TRY(read_stub(&oldest, tx, pl_chain_place(chain, reach + 1)));
        if (oldest.time >= timestamp) continue;
        timestamp = oldest.time;
        *out = pl_wall_time(oldest.time, oldest.offset);
        if (!*out) *out = 1;
    }
    return PLEACH_OK;
}

typedef struct survey {
    owned_info *owner;
    pl_kv_txn *tx;
    pl_chains chains;
    pl_horizon horizon;
    pl_last_seen_list last_seen_list;
} survey;

static void describe_presence(pleach_member *out, const survey *s, const pl_member *member)
{
    for (size_t i = 0; i < s->last_seen_list.count; i++) {
        const pl_last_seen *last_seen = &s->last_seen_list.items[i];
        if (memcmp(last_seen->key, member->curve_key, sizeof last_seen->key) != 0) continue;
        out->connected = last_seen->connected && !out->self;
        out->online = last_seen->online || last_seen->connected;
        out->last_seen = out->online ? pl_wall_clock() : last_seen->last_seen;
        out->clock_skew = out->self ? 0 : last_seen->clock_skew;
    }
}

static pleach_status describe_member(const pleach_member **out, const survey *s,
                                     const pl_member_progress *progress)
{
    owned_info *owner = s->owner;
    pl_peer peer;
    PL_TRY(pl_peer_describe(&peer, s->tx, &progress->member));
    pleach_member described = {
        .name = keep_string(owner, progress->member.name),
        .self = progress->is_self,
        .up_to_date = pl_version_contains(&progress->held, &s->horizon.main.version),
        .address = peer.address[0] ? keep_string(owner, peer.address) : NULL,
        .removed = progress->member.removed,
        .role = progress->member.role,
        .protocol = PL_NEWEST_PROTOCOL,
        .behind = pl_chains_excess(&s->chains, &s->horizon.main.version, &progress->held),
    };
    if (!described.self)
        PL_TRY(pl_acked_protocol(&described.protocol, s->tx, &progress->member.device));
    describe_presence(&described, s, &progress->member);
    memcpy(described.device, &progress->member.device, sizeof described.device);
    PL_TRY(find_oldest_held(&described.holds_since, s->tx, &s->chains, &progress->floor));
    *out = pl_arena_copy(&owner->arena, pl_bytes_of(&described, sizeof described));
    if (!*out || !described.name || (peer.address[0] && !described.address)) return PL_NO_MEMORY();
    if (described.self) owner->info.name = described.name;
    return PLEACH_OK;
}

static int by_name(const void *a, const void *b)
{
    const pl_member *first = &((const pl_member_progress *)a)->member;
    const pl_member *second = &((const pl_member_progress *)b)->member;
    int order = strcmp(first->name, second->name);
    return order ? order : memcmp(&first->device, &second->device, sizeof first->device);
}

static pleach_status describe_members(survey *s)
{
    pleach_info *info = &s->owner->info;
    size_t count = s->horizon.members.count;
    const pleach_member **list = pl_arena_take(&s->owner->arena, count * sizeof(pleach_member *));
    if (!list) return PL_NO_MEMORY();
    if (count) qsort(s->horizon.members.items, count, sizeof(pl_member_progress), by_name);
    for (size_t i = 0; i < count; i++)
        PL_TRY(describe_member(&list[i], s, &s->horizon.members.items[i]));
    info->members = list;
    info->member_count = count;
    for (size_t i = 0; i < s->chains.count; i++)
        info->collected += pl_chain_count(&s->chains.items[i], s->chains.items[i].cut.id.sequence);
    uint32_t days;
    PL_TRY(pl_retention_days(&days, s->tx));
    info->keeps_history = days == PL_ALL_DAYS;
    info->history_days = info->keeps_history ? 0 : days;
    return PLEACH_OK;
}

static pleach_status describe_history(owned_info *owner, pleach *snapshot)
{
    survey s = {.owner = owner, .tx = &snapshot->view->tx};
    pl_version collected = {0};
    pleach_status rc = pl_horizon_find(&s.horizon, snapshot->store, s.tx, NULL);
    if (rc == PLEACH_OK) rc = pl_chains_load(&s.chains, s.tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&collected, &s.chains, PL_COLLECTED);
    if (rc == PLEACH_OK)
        rc = pl_last_seen_read(&s.last_seen_list, pl_store_files(snapshot->store)->path);
    if (rc == PLEACH_OK) rc = describe_members(&s);
    const pl_target *current_ref =
        pl_store_ref(snapshot->store)->kind ? &snapshot->view->target : &s.horizon.main;
    owner->info.commits = pl_chains_excess(&s.chains, &current_ref->version, &collected);
    pl_version_dispose(&collected);
    pl_horizon_dispose(&s.horizon);
    free(s.chains.items);
    free(s.last_seen_list.items);
    return rc;
}

static pleach_status describe(owned_info *owner, pleach *snapshot, const pl_candidate *self)
{
    pleach_info *info = &owner->info;
    pl_view *view = snapshot->view;
    const pl_commit_ids *heads = &view->target.heads;
    pl_hash group;
    bool found;
    PL_TRY(pl_group_load(&group, &found, &view->tx));
    PL_TRY(pl_protocol_of(&info->protocol, snapshot->tree));
    PL_TRY(pl_kv_used_bytes(&info->used_bytes, &view->tx));
    memcpy(info->group, &group, sizeof info->group);
    /* A root's id starts with bytes that seldom change, and people compare the first few. */
    pl_hash_pair(info->state, pl_id_bytes(&view->target.root), pl_bytes_of(NULL, 0));
    info->file_bytes = pl_kv_file_size(view->tx.kv);
    info->head_count = heads->count;
    info->heads =
        pl_arena_copy(&owner->arena, pl_bytes_of(heads->items, heads->count * sizeof *info->heads));
    info->name = keep_string(owner, self->name);
    const pl_ref *current_ref = pl_store_ref(snapshot->store);
    if (!info->heads || !info->name ||
        (current_ref->kind && !(info->branch = keep_string(owner, current_ref->name))))
        return PL_NO_MEMORY();
    return describe_history(owner, snapshot);
}

pleach_status pleach_info_get(pleach_info **out, pleach *store)
{
    pleach *snapshot;
    pl_candidate self;
    *out = NULL;
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_store_candidate(&self, store->store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    owned_info *owner = calloc(1, sizeof *owner);
    pleach_status rc = owner ? describe(owner, snapshot, &self) : PL_NO_MEMORY();
    pl_handle_release(snapshot);
    if (rc == PLEACH_OK)
        *out = &owner->info;
    else
        pleach_info_free((pleach_info *)owner);
    return rc;
}

void pleach_info_free(pleach_info *info)
{
    owned_info *owner = (owned_info *)info;
    if (!owner) return;
    pl_arena_dispose(&owner->arena);
    free(owner);
}
