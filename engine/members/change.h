/* One change of the members, and the row that keeps it for good. From protocol 2 on a change is
 * signed, and names those that it follows, so it can be judged without its commit. One of protocol
 * 1 is neither, and gives the role of admin. docs/format.md has the layouts. */
#ifndef PL_MEMBERS_CHANGE_H
#define PL_MEMBERS_CHANGE_H

#include "engine/commit/delta.h"
#include "engine/members/member.h"

/* Ids sort by seniority: the unsigned changes first, and each kind by its commit's time and writer.
 * A change always sorts after those that it follows. */
typedef struct pl_change_id {
    uint8_t order[8]; /* 0 for an unsigned one. */
    uint8_t name[32]; /* Its writer and a hash or, for an unsigned one, its row id. */
} pl_change_id;

typedef enum pl_member_event {
    PL_ADMISSION = 'a',
    PL_ROLE_CHANGE = 'c',
    PL_REMOVAL = 'r'
} pl_member_event;

typedef struct pl_member_change {
    pl_change_id id;
    pl_member_event event;
    pl_member subject; /* As this change leaves it, with the change's commit. */
    pl_device author;  /* Of an unsigned one, a roster looks it up. */
    /* The rest is for a signed one. */
    pl_change_id grant;     /* The change that made the author an admin. */
    pl_change_id admission; /* The subject's, for a change of role. */
    pl_bytes parents;       /* Ids, in order. */
    pl_bytes record;        /* All of it. Empty at protocol 1. */
} pl_member_change;

/* The prefixes of the rows' keys. */
extern const pl_bytes pl_unsigned_changes, pl_signed_changes;

static inline bool pl_change_is_signed(const pl_member_change *change)
{
    return change->record.size != 0;
}

/* It takes the role of admin from its subject, or denies it. */
static inline bool pl_is_revocation(const pl_member_change *change)
{
    return change->subject.role != PLEACH_ADMIN;
}

/* These borrow the value, and check its form only. The key has its row id. */
bool pl_change_from_row(pl_member_change *out, pl_bytes key, pl_bytes value);
bool pl_change_from_record(pl_member_change *out, pl_bytes record);

/* Checks a signed one's name, keys, order and signature. */
bool pl_change_is_authentic(const pl_member_change *change);

/* Whether an edit of the engine's own rows is one that changes the members. */
bool pl_member_edit_is_valid(const pl_edit *edit);

static inline bool pl_is_member_row(pl_bytes key)
{
    return pl_bytes_start_with(key, pl_unsigned_changes) ||
           pl_bytes_start_with(key, pl_signed_changes);
}

/* Both replace the contents of `key`, which lacks the row id, and of `value`. The second needs all
 * of `change` but its id, author and record, and the time of its commit. */
pleach_status pl_change_encode_unsigned(pl_buf *key, pl_buf *value, const pl_member *subject);
pleach_status pl_change_sign(pl_buf *key, pl_buf *value, const pl_member_change *change,
                             uint64_t time, const pl_identity *author);

#endif
