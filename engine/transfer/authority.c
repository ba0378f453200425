#include "engine/transfer/authority.h"

#include "engine/dag/meta.h"
#include "engine/gc/acks.h"
#include "engine/members/appeal.h"
#include "engine/members/proof.h"
#include "engine/merge/member_rows.h"
#include "engine/store/store.h"

void pl_authority_dispose(pl_authority *authority)
{
    pl_roster_dispose(&authority->roster);
}

static pleach_status load_main(pl_tree *out, pl_kv_txn *tx)
{
    pl_target main;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    *out = (pl_tree){tx, main.root, NULL};
    pl_target_dispose(&main);
    return rc;
}

static pleach_status as_senders_fault(pleach_status status)
{
    if (status != PLEACH_ECORRUPT) return status;
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's writers are not its members");
}

/* Nothing else would show that a chain which is all collected has the wrong device. */
static pleach_status check_writers(const pl_manifest *manifest, const pl_tree *theirs)
{
    pl_roster roster;
    pleach_status rc = pl_roster_load(&roster, theirs);
    for (size_t i = 0; i < manifest->chains.count && rc == PLEACH_OK; i++) {
        size_t first = pl_roster_first_of(&roster, &manifest->chains.items[i].device);
        if (pl_roster_member(&roster, first).top_role < PLEACH_WRITER) rc = PLEACH_ECORRUPT;
    }
    pl_roster_dispose(&roster);
    return as_senders_fault(rc);
}

static pleach_status take_trust(bool *out, pl_kv_txn *tx, const pl_device *device)
{
    pl_bytes key = pl_bytes_of(device, sizeof *device), record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_TRUSTED, key));
    *out = record.data != NULL;
    return *out ? pl_meta_delete(tx, PL_META_TRUSTED, key) : PLEACH_OK;
}

static pleach_status judge_sender(pl_authority *a, const pl_tree *ours, pl_bytes proof)
{
    pl_member sender, signer = {0};
    pl_device device;
    PL_TRY(pl_proof_judge(&sender, ours, &a->source->device, proof));
    a->role = sender.role > a->source->role ? sender.role : a->source->role;
    if (a->role >= PLEACH_WRITER || a->is_trusted) return PLEACH_OK;

    bool is_signed;
    PL_TRY(pl_ack_vouches(&is_signed, &device, pl_buf_bytes(&a->manifest->voucher),
                          &a->manifest->main));
    if (is_signed) PL_TRY(pl_proof_judge(&signer, ours, &device, proof));
    if (signer.role >= PLEACH_WRITER) return PLEACH_OK;
    return PL_FAIL(PLEACH_EREFUSED,
                   "'%s' is a reader, and no writer has signed its snapshot: have either store "
                   "sync with a writer, or run `pleach member trust %s` on the receiver",
                   sender.name, sender.name);
}

pleach_status pl_authority_check_sender(pl_authority *a)
{
    const pl_tree theirs = {a->tx, a->manifest->main.root, NULL};
    pl_tree ours;
    pl_buf proof = {0};
    PL_TRY(check_writers(a->manifest, &theirs));
    PL_TRY(load_main(&ours, a->tx));
    PL_TRY(pl_roster_load(&a->roster, &ours));
    PL_TRY(pl_protocol_origin_of(&a->origin, &ours));
    PL_TRY(take_trust(&a->is_trusted, a->tx, &a->source->device));
    a->is_trusted |= a->source->is_inviter || !a->roster.entries.count;

    pleach_status rc = pl_proof_write(&proof, &theirs, NULL);
    if (rc == PLEACH_OK) rc = judge_sender(a, &ours, pl_buf_bytes(&proof));
    pl_buf_dispose(&proof);
    return rc;
}

/* Those of protocol 1 may have been concurrent with the upgrade, and nothing proves them once their
 * commits are collected. None comes before the founder's. */
static pleach_status check_unsigned(const pl_authority *a, const pl_member_change *change)
{
    if (a->origin == PL_NOT_UPGRADED) return PLEACH_OK;
    if (a->origin == PL_FOUNDED ||
        memcmp(&change->id, &a->roster.entries.items[0].change.id, sizeof change->id) <= 0)
        return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot has a change of members that is not signed");
    if (a->role == PLEACH_ADMIN || a->is_trusted) return PLEACH_OK;
    return PL_FAIL(PLEACH_EREFUSED, "a snapshot changes the members from before the upgrade, and "
                                    "its sender is no admin: sync with one that is");
}

static pleach_status check_gained(const pl_authority *a, const pl_roster *after, unsigned protocol)
{
    for (size_t i = 0; i < after->entries.count; i++) {
        const pl_member_change *change = &after->entries.items[i].change;
        if (pl_roster_find(&a->roster, &change->id) != PL_NO_CHANGE) continue;
        if (!pl_change_is_signed(change))
            PL_TRY(check_unsigned(a, change));
        else if (!pl_change_is_authentic(change) || !pl_roster_has_parents(after, change))
            return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot has a forged change of members");
        /* Or each newcomer would give an old removal a new deadline. */
        if (a->roster.entries.count && protocol > 1) PL_TRY(pl_appeal_open(a->tx, change));
    }
    return PLEACH_OK;
}

static bool is_same_change(const pl_member_change *a, const pl_member_change *b)
{
    return a->event == b->event && pl_device_equal(&a->subject.device, &b->subject.device) &&
           memcmp(a->subject.curve_key, b->subject.curve_key, PL_CURVE_KEY_SIZE) == 0 &&
           strcmp(a->subject.name, b->subject.name) == 0 && pl_bytes_equal(a->record, b->record);
}

static pleach_status check_kept(const pl_authority *a, const pl_roster *after)
{
    for (size_t i = 0; i < a->roster.entries.count; i++) {
        const pl_member_change *change = &a->roster.entries.items[i].change;
        size_t now = pl_roster_find(after, &change->id);
        if (now == PL_NO_CHANGE && !pl_change_is_signed(change) && change->event == PL_REMOVAL)
            PL_TRY(check_unsigned(a, change));
        else if (now == PL_NO_CHANGE || !is_same_change(change, &after->entries.items[now].change))
            return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot leaves out a change of members");
    }
    return PLEACH_OK;
}

static pleach_status check_result(const pl_authority *a, pl_roster *after)
{
    pl_protocol_origin origin;
    pl_tree merged;
    PL_TRY(load_main(&merged, a->tx));
    PL_TRY(pl_protocol_origin_of(&origin, &merged));
    if (a->origin != PL_NOT_UPGRADED && origin != a->origin)
        return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot changes the group's protocol");
    if (origin != PL_NOT_UPGRADED) PL_TRY(pl_kv_set_format(a->tx, 2));
    PL_TRY(as_senders_fault(pl_roster_load(after, &merged)));
    PL_TRY(check_gained(a, after, origin == PL_NOT_UPGRADED ? 1 : 2));
    PL_TRY(check_kept(a, after));
    return a->is_trusted ? PLEACH_OK
                         : pl_appeal_check(a->tx, &a->roster, after, &a->source->device);
}

pleach_status pl_authority_check_result(const pl_authority *authority)
{
    pl_roster after = {0};
    pleach_status rc = check_result(authority, &after);
    pl_roster_dispose(&after);
    return rc;
}

static pleach_status note_trust(pl_kv_txn *tx, void *member)
{
    pl_tree main;
    pl_member found;
    PL_TRY(load_main(&main, tx));
    PL_TRY(pl_member_by_name(&found, &main, member));
    return pl_meta_put(tx, PL_META_TRUSTED, pl_bytes_of(&found.device, sizeof found.device),
                       pl_bytes_of("\1", 1));
}

pleach_status pleach_member_trust(pleach *store, const char *member)
{
    PL_TRY(pl_require_main(store));
    return pl_store_write(store->store, note_trust, (void *)member, NULL);
}
