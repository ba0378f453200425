#include "engine/acks.h"
#include "engine/store.h"
#include "storage/arena.h"

#include <stdlib.h>

typedef struct owned_info {
    pleach_info info;
    pl_arena arena;
} owned_info;

static const char *keep_string(owned_info *owner, const char *string)
{
    return pl_arena_copy(&owner->arena, pl_bytes_of(string, strlen(string) + 1));
}

static pleach_status describe_member(const pleach_member **out, owned_info *owner, pleach *snapshot,
                                     const pl_member *member)
{
    pl_view *view = snapshot->view;
    pl_peer peer;
    pl_ack ack;
    PL_TRY(pl_peer_describe(&peer, &view->tx, member));
    pleach_status rc = pl_ack_load(&ack, &view->tx, &member->device);
    pleach_member described = {
        .name = keep_string(owner, member->name),
        .self = pl_device_equal(&member->device, &snapshot->store->identity.device),
        .address = peer.address[0] ? keep_string(owner, peer.address) : NULL,
    };
    /* An acknowledged version is part of this store's, so equal sizes mean equal versions. */
    described.up_to_date = described.self || ack.commits == view->head.commits;
    memcpy(described.device, &member->device, sizeof described.device);
    pl_ack_dispose(&ack);
    PL_TRY(rc);
    *out = pl_arena_copy(&owner->arena, pl_bytes_of(&described, sizeof described));
    if (!*out || !described.name || (peer.address[0] && !described.address)) return PL_NO_MEMORY();
    if (described.self) owner->info.name = described.name;
    return PLEACH_OK;
}

static pleach_status describe_members(owned_info *owner, pleach *snapshot)
{
    pl_members members = {0};
    pleach_status rc = pl_members_load(&members, snapshot->tree);
    const pleach_member **list =
        pl_arena_take(&owner->arena, members.count * sizeof(pleach_member *));
    if (rc == PLEACH_OK && !list) rc = PL_NO_MEMORY();
    for (size_t i = 0; i < members.count && rc == PLEACH_OK; i++)
        rc = describe_member(&list[i], owner, snapshot, &members.items[i]);
    owner->info.members = list;
    owner->info.member_count = members.count;
    free(members.items);
    return rc;
}

static pleach_status describe(owned_info *owner, pleach *snapshot, const pl_candidate *self)
{
    pleach_info *info = &owner->info;
    pl_view *view = snapshot->view;
    const pl_commit_ids *heads = &view->head.heads;
    pl_hash group;
    bool found;
    PL_TRY(pl_group_load(&group, &found, &view->tx));
    PL_TRY(pl_tx_used_bytes(&info->used_bytes, &view->tx));
    memcpy(info->group, &group, sizeof info->group);
    /* A root's id starts with bytes that seldom change, and people compare the first few. */
    pl_hash_pair(info->state, pl_id_bytes(&view->head.root), pl_bytes_of(NULL, 0));
    info->commits = view->head.commits;
    info->file_bytes = pl_kv_file_size(view->tx.kv);
    info->head_count = heads->count;
    info->heads =
        pl_arena_copy(&owner->arena, pl_bytes_of(heads->items, heads->count * sizeof *info->heads));
    info->name = keep_string(owner, self->name);
    return info->heads && info->name ? describe_members(owner, snapshot) : PL_NO_MEMORY();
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
