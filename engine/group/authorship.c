#include "engine/group/authorship.h"

#include "engine/members/appeal.h"
#include "engine/store/rows.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"

typedef struct author {
    pleach *txn;
    pl_roster roster;
    size_t first; /* Of the changes about this device. */
    size_t grant;
    pl_buf parents;
} author;

/* The most senior that is in force or, failing that, that may be defended against the subject. */
static pleach_status choose_grant(author *a, const pl_member_change *change)
{
    a->grant = pl_roster_grant(&a->roster, a->first);
    if (a->grant == PL_NO_CHANGE && pl_is_revocation(change))
        PL_TRY(pl_appeal_find(&a->grant, a->txn->tree->tx, &a->roster, a->first,
                              &change->subject.device));
    if (a->grant != PL_NO_CHANGE) return PLEACH_OK;
    pl_member self = pl_roster_member(&a->roster, a->first);
    return pl_refuse_role(&self, PLEACH_ADMIN);
}

/* An appeal must be concurrent with the revocations that it is to void. */
static bool is_followed(const author *a, size_t index)
{
    const pl_roster_entry *entries = a->roster.entries.items;
    for (size_t i = pl_roster_revocation(&a->roster, a->first, a->grant); i != PL_NO_CHANGE;
         i = pl_roster_revocation(&a->roster, entries[i].next_of_subject, a->grant))
        if (i == index || pl_roster_follows(&a->roster, index, i)) return false;
    return true;
}

static pleach_status list_parents(author *a)
{
    size_t count = a->roster.entries.count, words = pl_roster_row_size(&a->roster);
    uint64_t *implied = pl_arena_take(&a->roster.arena, words * sizeof *implied);
    if (!implied) return PL_NO_MEMORY();
    memset(implied, 0, words * sizeof *implied);
    for (size_t i = 0; i < count; i++)
        for (size_t word = 0, end = is_followed(a, i) ? words : 0; word < end; word++)
            implied[word] |= a->roster.ancestors[i * words + word];
    for (size_t i = 0; i < count; i++)
        if (!(implied[i / 64] >> i % 64 & 1) && is_followed(a, i))
            pl_buf_put(&a->parents, &a->roster.entries.items[i].change.id, sizeof(pl_change_id));
    return pl_buf_status(&a->parents);
}

static pleach_status sign(author *a, pl_member_change *change)
{
    const pl_identity *self = pl_store_identity(a->txn->store);
    PL_TRY(pl_roster_load(&a->roster, a->txn->tree));
    a->first = pl_roster_first_of(&a->roster, &self->device);
    PL_TRY(choose_grant(a, change));
    PL_TRY(list_parents(a));

    const pl_roster_entry *entries = a->roster.entries.items;
    change->grant = entries[a->grant].change.id;
    change->parents = pl_buf_bytes(&a->parents);
    if (change->event == PL_ROLE_CHANGE) {
        size_t first = pl_roster_first_of(&a->roster, &change->subject.device);
        change->admission = entries[pl_roster_admission(&a->roster, first)].change.id;
    }
    return pl_change_sign(&a->txn->key, &a->txn->value, change, a->txn->txn.commit.time, self);
}

/* At protocol 1 a removal wins for as long as its row is there. */
static pleach_status encode_unsigned(pleach *txn, const pl_member *subject)
{
    if (subject->removed) {
        PL_TRY(pl_require_role(txn, PLEACH_ADMIN));
    } else {
        pl_member removed = *subject;
        removed.removed = true;
        PL_TRY(pl_change_encode_unsigned(&txn->key, &txn->value, &removed));
        PL_TRY(pl_rows_remove(txn, pl_buf_bytes(&txn->key)));
    }
    return pl_change_encode_unsigned(&txn->key, &txn->value, subject);
}

pleach_status pl_change_write(pleach *txn, pl_member_event event, const pl_member *subject)
{
    const pl_commit *commit = &txn->txn.commit;
    pl_member_change change = {.event = event, .subject = *subject};
    author a = {.txn = txn};
    change.subject.writer = commit->id.writer;
    change.subject.dot = (pl_dot){commit->id.sequence, commit->salt};
    txn->txn.fills_merge_history = true; /* So that the merger sees the edit. */
    pleach_status rc =
        txn->txn.protocol < 2 ? encode_unsigned(txn, &change.subject) : sign(&a, &change);
    pl_roster_dispose(&a.roster);
    pl_buf_dispose(&a.parents);
    PL_TRY(rc);
    return pl_row_create(txn, pl_buf_bytes(&txn->key), pl_buf_bytes(&txn->value));
}
