#include "engine/members/proof.h"

#include "engine/dag/openings.h"
#include "engine/dag/ref.h"
#include "engine/members/appeal.h"

#include <sodium.h>

static pleach_status write_lacking(pl_buf *out, const pl_roster *roster, pl_kv_txn *tx,
                                   const pl_version *held)
{
    for (size_t i = 0; i < roster->entries.count; i++) {
        const pl_member_change *change = &roster->entries.items[i].change;
        pl_place place = {0};
        if (!pl_change_is_signed(change)) continue;
        if (held) PL_TRY(pl_dot_place(&place, tx, change->subject.writer, change->subject.dot));
        if (!held || !pl_version_has(held, place)) pl_buf_put_sized(out, change->record);
    }
    return pl_buf_status(out);
}

pleach_status pl_proof_write(pl_buf *out, const pl_tree *rows, const pl_version *held)
{
    pl_roster roster = {0};
    pleach_status rc = pl_roster_read(&roster, rows);
    if (rc == PLEACH_OK) rc = write_lacking(out, &roster, rows->tx, held);
    pl_roster_dispose(&roster);
    return rc;
}

/* Each must rest on a change that is here, which bounds the work for a stranger's. */
static pleach_status add_proven(pl_roster *roster, pl_bytes proof)
{
    for (pl_reader reader = pl_reader_of(proof); reader.rest.size;) {
        pl_member_change change;
        if (!pl_change_from_record(&change, pl_read_sized(&reader)))
            return PL_FAIL(PLEACH_EPROTOCOL, "a proof of membership is malformed");
        size_t grant = pl_roster_find(roster, &change.grant);
        if (pl_roster_find(roster, &change.id) != PL_NO_CHANGE || grant == PL_NO_CHANGE ||
            !pl_device_equal(&roster->entries.items[grant].change.subject.device, &change.author) ||
            !pl_roster_has_parents(roster, &change))
            continue;
        if (!pl_change_is_authentic(&change))
            return PL_FAIL(PLEACH_EPROTOCOL, "a proof of membership is wrongly signed");
        PL_TRY(pl_roster_add(roster, &change));
    }
    return PLEACH_OK;
}

static pleach_status judge(pl_member *out, pl_roster *known, pl_roster *proven, const pl_tree *rows,
                           const pl_device *device, pl_bytes proof)
{
    bool is_late;
    PL_TRY(pl_roster_load(known, rows));
    *out = pl_roster_member(known, pl_roster_first_of(known, device));
    if (!proof.size || out->role == PLEACH_ADMIN) return PLEACH_OK;

    PL_TRY(pl_roster_read(proven, rows));
    PL_TRY(add_proven(proven, proof));
    PL_TRY(pl_roster_settle(proven));
    PL_TRY(pl_appeal_is_late(&is_late, rows->tx, known, proven));
    pl_member claimed = pl_roster_member(proven, pl_roster_first_of(proven, device));
    if (claimed.role > out->role && !is_late) *out = claimed;
    return PLEACH_OK;
}

pleach_status pl_proof_judge(pl_member *out, const pl_tree *rows, const pl_device *device,
                             pl_bytes proof)
{
    pl_roster known = {0}, proven = {0};
    *out = (pl_member){0};
    pleach_status rc = judge(out, &known, &proven, rows, device, proof);
    pl_roster_dispose(&known);
    pl_roster_dispose(&proven);
    return rc;
}

/* The seed is what every member has had from the start, also one that has not heard of the upgrade.
 * A ticket tells the group, but not the time and the salt of the founder's admission. */
pleach_status pl_group_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                            uint8_t secret_key[PL_CURVE_KEY_SIZE], const pl_tree *rows)
{
    pl_roster roster = {0};
    pl_hash group, seed;
    bool found = false;
    pleach_status rc = pl_roster_read(&roster, rows);
    if (rc == PLEACH_OK) rc = pl_group_load(&group, &found, rows->tx);
    if (rc == PLEACH_OK && (!found || !roster.entries.count))
        rc = PL_FAIL(PLEACH_ENOTFOUND, "the store has not joined a group yet");
    if (rc == PLEACH_OK) {
        pl_hash_pair(seed.bytes, pl_bytes_of(&group, sizeof group),
                     pl_bytes_of(&roster.entries.items[0].change.id, sizeof(pl_change_id)));
        (void)crypto_box_seed_keypair(public_key, secret_key, seed.bytes);
    }
    pl_roster_dispose(&roster);
    return rc;
}
