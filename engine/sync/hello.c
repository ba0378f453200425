#include "engine/group/group.h"
#include "engine/group/invitations.h"
#include "engine/members/proof.h"
#include "engine/merge/protocol.h"
#include "engine/sync/session_private.h"

#define MAX_PROOF_SIZE (PL_MAX_MESSAGE_SIZE - 4096)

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
    pl_source *source = &session->source;
    pl_member peer, self;
    if (session->proof.size)
        PL_TRY(
            pl_proof_judge(&peer, snapshot->tree, &source->device, pl_buf_bytes(&session->proof)));
    else
        PL_TRY(pl_member_by_key(&peer, snapshot->tree, session->peer_key));
    memcpy(session->state.peer_name, peer.name, sizeof peer.name);
    if (peer.name[0]) source->device = peer.device;
    source->is_inviter = session->options.dialled && session->options.invitation;
    source->role = source->is_inviter ? PLEACH_ADMIN : peer.role;
    if (source->role) return PLEACH_OK;

    /* Until a join has caught up, the members are not known, and the ticket's key stands in. */
    PL_TRY(pl_member_by_key(&self, snapshot->tree, pl_store_identity(session->store)->curve_key));
    if (session->options.dialled && !self.name[0]) {
        source->role = PLEACH_ADMIN;
        return PLEACH_OK;
    }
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

/* Only the listener sees the signature, and it is good for no other. */
static pl_hash call_hash(const pl_session *session, const uint8_t listener[PL_CURVE_KEY_SIZE])
{
    pl_hash hash;
    pl_hash_pair(hash.bytes, pl_bytes_of(&session->group, sizeof session->group),
                 pl_bytes_of(listener, PL_CURVE_KEY_SIZE));
    return hash;
}

static pleach_status hear_proof(pl_session *session, const Pl__Wire__Proof *proof)
{
    uint8_t key[PL_CURVE_KEY_SIZE], signature[PL_SIGNATURE_SIZE];
    pl_device *device = &session->source.device;
    PL_TRY(pl_wire_copy(device, sizeof *device, proof->device));
    bool is_own = pl_device_curve_key(key, device);
    if (is_own && proof->has_signature && !session->options.dialled) {
        pl_hash hash = call_hash(session, pl_store_identity(session->store)->curve_key);
        PL_TRY(pl_wire_copy(signature, sizeof signature, proof->signature));
        if (pl_is_signed(signature, device, PL_SIGNS_CALL, hash.bytes))
            memcpy(session->peer_key, key, sizeof key);
    }
    if (!is_own || memcmp(key, session->peer_key, sizeof key) != 0)
        return PL_FAIL(PLEACH_EREFUSED, "the proof of membership is of another device or group");
    session->authorised_txn_id = 0;
    return pl_buf_assign(&session->proof, pl_from_wire(proof->changes));
}

static pleach_status load_protocol(unsigned *out, const pl_session *session)
{
    pleach *snapshot;
    PL_TRY(pl_durable_snapshot(&snapshot, session->store));
    pleach_status rc = pl_protocol_of(out, snapshot->tree);
    pl_handle_release(snapshot);
    return rc;
}

static pleach_status require_common_protocol(const pl_session *session, unsigned own)
{
    if (session->peer_oldest <= PL_NEWEST_PROTOCOL && session->peer_newest >= own) return PLEACH_OK;
    return PL_FAIL(PLEACH_EVERSION,
                   "one peer speaks protocol %u to %u and the other %u to %d: the older needs a "
                   "newer Pleach",
                   session->peer_oldest, session->peer_newest, own, PL_NEWEST_PROTOCOL);
}

pleach_status pl_hello_check_protocol(const pl_tick *tick)
{
    unsigned protocol;
    if (tick->session->peer_newest >= PL_NEWEST_PROTOCOL) return PLEACH_OK;
    PL_TRY(pl_protocol_of(&protocol, &tick->view->state.rows.tree));
    return require_common_protocol(tick->session, protocol);
}

pleach_status pl_hello_hear(pl_session *session, const Pl__Wire__Hello *hello)
{
    pl_hash group;
    unsigned protocol;
    session->peer_oldest = hello->oldest_version;
    session->peer_newest = hello->newest_version;
    PL_TRY(load_protocol(&protocol, session));
    PL_TRY(require_common_protocol(session, protocol));
    if (hello->proof && session->options.peer_key) PL_TRY(hear_proof(session, hello->proof));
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

static pleach_status show_proof(Pl__Wire__Hello *hello, pl_tick *tick)
{
    const pl_session *session = tick->session;
    const pl_identity *self = pl_store_identity(session->store);
    pl_arena *arena = &tick->message.arena;
    uint8_t *signature = pl_arena_take(arena, PL_SIGNATURE_SIZE);
    Pl__Wire__Proof *proof = pl_message_part(&tick->message, &pl__wire__proof__descriptor);
    pleach *snapshot;
    pl_buf changes = {0};
    if (!signature || !proof) return PL_NO_MEMORY();
    PL_TRY(pl_durable_snapshot(&snapshot, session->store));
    pleach_status rc = pl_proof_write(&changes, snapshot->tree, NULL);
    pl_handle_release(snapshot);
    /* Too long a proof is left out, which leaves the peer with its own knowledge. */
    if (changes.size > MAX_PROOF_SIZE) changes.size = 0;
    proof->changes = pl_to_wire(pl_arena_copy(arena, pl_buf_bytes(&changes)), changes.size);
    if (rc == PLEACH_OK && changes.size && !proof->changes.data) rc = PL_NO_MEMORY();
    pl_buf_dispose(&changes);

    proof->device = pl_to_wire(&self->device, sizeof self->device);
    proof->signature = pl_to_wire(signature, PL_SIGNATURE_SIZE);
    if ((proof->has_signature = session->options.uses_group_key))
        pl_sign(signature, self, PL_SIGNS_CALL, call_hash(session, session->peer_key).bytes);
    hello->proof = proof;
    return rc;
}

pleach_status pl_hello_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    if (session->said_hello || !(session->options.dialled || session->state.greeted))
        return PLEACH_OK;
    Pl__Wire__Hello *hello = pl_message_part(&tick->message, &pl__wire__hello__descriptor);
    if (!hello) return PL_NO_MEMORY();
    PL_TRY(load_protocol(&hello->oldest_version, session));
    hello->newest_version = PL_NEWEST_PROTOCOL;
    hello->group = pl_to_wire(&session->group, sizeof session->group);
    hello->has_send_only = hello->send_only = session->options.send_only;
    hello->has_resumes = hello->resumes = true;
    tick->message.envelope.hello = hello;
    session->said_hello = true;
    session->sender.hello_said_at = tick->now;
    if (session->options.shows_proof) PL_TRY(show_proof(hello, tick));
    return session->options.invitation ? ask_to_join(hello, tick) : PLEACH_OK;
}
