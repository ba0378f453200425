/* The roster: all changes of members that a state has, as a DAG. Members and roles are a function
 * of it alone, so stores with the same changes agree on them. */
#ifndef PL_MEMBERS_ROSTER_H
#define PL_MEMBERS_ROSTER_H

#include "engine/members/change.h"

#define PL_NO_CHANGE SIZE_MAX

typedef enum pl_standing {
    PL_UNDECIDED,
    PL_STANDS,
    PL_VOID
} pl_standing;

/* Its links are indexes into the roster, or PL_NO_CHANGE. */
typedef struct pl_roster_entry {
    pl_member_change change;
    size_t grant, admission;
    size_t first_of_subject, next_of_subject, first_of_author; /* The changes of one device. */
    pl_standing standing;
    size_t voided_by;
} pl_roster_entry;

/* Starts as {0}. */
typedef struct pl_roster {
    PL_ARRAY(pl_roster_entry) entries; /* By id, so parents come first. */
    uint64_t *ancestors;               /* For each entry, a row of bits. */
    pl_arena arena;
} pl_roster;

void pl_roster_dispose(pl_roster *roster);

/* Adds the changes in a state's rows, as they are. */
pleach_status pl_roster_read(pl_roster *roster, const pl_tree *rows);

/* Copies one change in, unless it is there. */
pleach_status pl_roster_add(pl_roster *roster, const pl_member_change *change);

/* Sets the entries' links, once all are added. */
pleach_status pl_roster_link(pl_roster *roster);

size_t pl_roster_find(const pl_roster *roster, const pl_change_id *id);

static inline size_t pl_roster_row_size(const pl_roster *roster)
{
    return (roster->entries.count + 63) / 64;
}

static inline bool pl_roster_follows(const pl_roster *roster, size_t later, size_t earlier)
{
    return roster->ancestors[later * pl_roster_row_size(roster) + earlier / 64] >> earlier % 64 & 1;
}

/* Whether all the signed parents of a change are here. It need not be linked. */
bool pl_roster_has_parents(const pl_roster *roster, const pl_member_change *change);

#endif
