#include "engine/group/group.h"
#include "engine/group/invitations.h"
#include "engine/sync/session_private.h"

pleach_status pl_hello_start(pl_session *session)
{
    bool found;
    PL_TRY(pl_store_group(&session->group, &found, session->store));
    if (!session->options.invitation)
        return found ? PLEACH_OK : PL_FAIL(PLEACH_EREFUSED, "the store has not joined a group yet");
    if (found && memcmp(&session->group, session->invitation.group, sizeof session->group) != 0)
        return PL_FAIL(PLEACH_EREFUSED, "the ticket is for another group than this store's");
    memcpy(&session->group, session->invitation.group, sizeof session->group);
    return PLEACH_OK;
}

static pleach_status look_up_peer(pl_session *session, const pleach *snapshot)
{
    pl_member peer, self;
    PL_TRY(pl_member_by_key(&peer, snapshot->tree, session->peer_key));
    memcpy(session->state.peer_name, peer.name, sizeof peer.name);
    if (pl_is_member(&peer)) return PLEACH_OK;
    /* Until a join has caught up, the members are not known, and the ticket's key stands in. */
    PL_TRY(pl_member_by_key(&self, snapshot->tree, pl_store_identity(session->store)->curve_key));
    if (session->options.dialled && (!self.name[0] || session->options.invitation))
        return PLEACH_OK;
    if (peer.removed)
        return PL_FAIL(PLEACH_EREFUSED, "'%s' has been removed from the group", peer.name);
    return PL_FAIL(PLEACH_EREFUSED, "the device is not a member of this group");
}

pleach_status pl_hello_authorise(pl_session *session)
{
    pleach *snapshot;
    if (!session->options.peer_key ||
        session->authorised_txn_id == pl_kv_last_txn_id(pl_store_kv(session->store)))
        return PLEACH_OK;
    PL_TRY(pl_durable_snapshot(&snapshot, session->store));
    pleach_status rc = look_up_peer(session, snapshot);
    if (rc == PLEACH_OK) session->authorised_txn_id = pl_kv_txn_id(&snapshot->view->tx);
    pl_handle_release(snapshot);
    return rc;
}

static pleach_status admit(pl_session *session, const Pl__Wire__Join *join)
{
    uint8_t secret[PL_SECRET_SIZE], curve_key[PL_CURVE_KEY_SIZE];
    pl_candidate candidate = {.may_rename = join->may_rename};
    PL_TRY(pl_wire_copy(secret, sizeof secret, join->secret));
    PL_TRY(pl_wire_copy(&candidate.device, sizeof candidate.device, join->device));
    if (pl_name_check(pl_from_wire(join->name)) != PLEACH_OK ||
        !pl_device_curve_key(curve_key, &candidate.device) ||
        memcmp(curve_key, session->peer_key, sizeof curve_key) != 0)
        return PL_FAIL(PLEACH_EPROTOCOL, "a request to join has a bad name or key");
    memcpy(candidate.name, join->name.data, join->name.len);
    PL_TRY(pl_invitation_redeem(session->store, secret, &candidate));
    session->state.joined = true;
    return pl_hello_authorise(session);
}

pleach_status pl_hello_hear(pl_session *session, const Pl__Wire__Hello *hello)
{
    pl_hash group;
    if (hello->oldest_version > PL_PROTOCOL_VERSION || hello->newest_version < PL_PROTOCOL_VERSION)
        return PL_FAIL(PLEACH_EVERSION,
                       "one peer speaks protocol %u to %u and the other %d: the older needs a "
                       "newer Pleach",
                       hello->oldest_version, hello->newest_version, PL_PROTOCOL_VERSION);
    PL_TRY(pl_wire_copy(&group, sizeof group, hello->group));
    pleach_status rc = pl_hello_authorise(session);
    bool same_group = memcmp(&group, &session->group, sizeof group) == 0;
    if (rc == PLEACH_EREFUSED && hello->join && same_group && !session->options.dialled)
        rc = admit(session, hello->join);
    PL_TRY(rc);
    if (!same_group)
        return PL_FAIL(PLEACH_EREFUSED, "the two stores belong to different groups: a second "
                                        "device must join or clone, not start a store of its own");
    if (session->options.invitation) PL_TRY(pl_store_enter_group(session->store, group.bytes));
    session->peer_sends_only = hello->send_only;
    session->peer_is_current = hello->resumes;
    session->state.greeted = true;
    return PLEACH_OK;
}

static pleach_status ask_to_join(Pl__Wire__Hello *hello, pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_candidate *self = pl_arena_take(&tick->message.arena, sizeof *self);
    Pl__Wire__Join *join = pl_message_part(&tick->message, &pl__wire__join__descriptor);
    if (!self || !join) return PL_NO_MEMORY();
    PL_TRY(pl_store_candidate(self, session->store));
    join->secret = pl_to_wire(session->invitation.secret, PL_SECRET_SIZE);
    join->device = pl_to_wire(&self->device, sizeof self->device);
    join->name = pl_to_wire(self->name, strlen(self->name));
    join->has_may_rename = join->may_rename = self->may_rename;
    hello->join = join;
    return PLEACH_OK;
}

pleach_status pl_hello_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    if (session->said_hello || !(session->options.dialled || session->state.greeted))
        return PLEACH_OK;
    Pl__Wire__Hello *hello = pl_message_part(&tick->message, &pl__wire__hello__descriptor);
    if (!hello) return PL_NO_MEMORY();
    hello->oldest_version = hello->newest_version = PL_PROTOCOL_VERSION;
    hello->group = pl_to_wire(&session->group, sizeof session->group);
    hello->has_send_only = hello->send_only = session->options.send_only;
    hello->has_resumes = hello->resumes = true;
    tick->message.envelope.hello = hello;
    session->said_hello = true;
    session->sender.hello_said_at = tick->now;
    return session->options.invitation ? ask_to_join(hello, tick) : PLEACH_OK;
}
