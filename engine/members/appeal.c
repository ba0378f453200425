#include "engine/members/appeal.h"

#include "engine/commit/clock.h"
#include "engine/dag/meta.h"

#define APPEAL_TIME ((uint64_t)PL_APPEAL_DAYS * 24 * 3600 * 1000000)

static pl_bytes key_of(const pl_member_change *change)
{
    return pl_bytes_of(&change->id, sizeof change->id);
}

/* There is no appeal against stepping down. */
pleach_status pl_appeal_open(pl_kv_txn *tx, const pl_member_change *change)
{
    uint8_t now[8];
    pl_bytes heard;
    if (!pl_is_revocation(change) || pl_device_equal(&change->author, &change->subject.device))
        return PLEACH_OK;
    PL_TRY(pl_meta_get(&heard, tx, PL_META_HEARD, key_of(change)));
    if (heard.data) return PLEACH_OK;
    pl_store_be(now, pl_wall_clock(), sizeof now);
    return pl_meta_put(tx, PL_META_HEARD, key_of(change), pl_bytes_of(now, sizeof now));
}

/* Either way, or a clock that was far ahead would leave it open for years. */
static pleach_status is_in_time(bool *out, pl_kv_txn *tx, const pl_member_change *revocation)
{
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_HEARD, key_of(revocation)));
    pl_reader reader = pl_reader_of(record);
    uint64_t heard = pl_read_be(&reader, sizeof heard), now = pl_wall_clock();
    *out = !reader.failed && (now > heard ? now - heard : heard - now) < APPEAL_TIME;
    return PLEACH_OK;
}

static pleach_status may_defend(bool *out, pl_kv_txn *tx, const pl_roster *roster, size_t grant,
                                const pl_device *rival)
{
    const pl_roster_entry *entries = roster->entries.items;
    *out = false;
    if (entries[grant].standing != PL_STANDS || pl_is_revocation(&entries[grant].change))
        return PLEACH_OK;
    for (size_t i = pl_roster_revocation(roster, entries[grant].first_of_subject, grant);
         i != PL_NO_CHANGE && !*out;
         i = pl_roster_revocation(roster, entries[i].next_of_subject, grant))
        if (entries[i].grant > grant &&
            (!rival || pl_device_equal(&entries[i].change.author, rival)))
            PL_TRY(is_in_time(out, tx, &entries[i].change));
    return PLEACH_OK;
}

pleach_status pl_appeal_find(size_t *out, pl_kv_txn *tx, const pl_roster *roster, size_t first,
                             const pl_device *rival)
{
    for (*out = first; *out != PL_NO_CHANGE; *out = roster->entries.items[*out].next_of_subject) {
        bool may;
        PL_TRY(may_defend(&may, tx, roster, *out, rival));
        if (may) break;
    }
    return PLEACH_OK;
}

pleach_status pl_appeal_is_late(bool *out, pl_kv_txn *tx, const pl_roster *before,
                                const pl_roster *after)
{
    *out = false;
    for (size_t i = 0; i < before->entries.count && !*out; i++) {
        const pl_roster_entry *old = &before->entries.items[i];
        size_t now = pl_roster_find(after, &old->change.id);
        bool is_open;
        if (old->standing != PL_STANDS || !pl_is_revocation(&old->change) || now == PL_NO_CHANGE ||
            after->entries.items[now].standing == PL_STANDS)
            continue;
        PL_TRY(is_in_time(&is_open, tx, &old->change));
        *out = !is_open;
    }
    return PLEACH_OK;
}

static pleach_role role_of(const pl_roster *roster, const pl_device *device)
{
    return pl_roster_member(roster, pl_roster_first_of(roster, device)).role;
}

pleach_status pl_appeal_check(pl_kv_txn *tx, const pl_roster *before, const pl_roster *after,
                              const pl_device *sender)
{
    pleach_role role = role_of(before, sender);
    bool is_party = role_of(after, sender) > role, is_late = false;
    for (size_t i = 0; i < after->entries.count; i++) {
        const pl_member_change *change = &after->entries.items[i].change;
        is_party |= pl_device_equal(&change->author, sender) &&
                    pl_roster_find(before, &change->id) == PL_NO_CHANGE;
    }
    if (is_party && role != PLEACH_ADMIN) PL_TRY(pl_appeal_is_late(&is_late, tx, before, after));
    if (!is_late) return PLEACH_OK;
    return PL_FAIL(PLEACH_EREFUSED,
                   "the sender is no admin any more, and its time to dispute that has passed");
}
