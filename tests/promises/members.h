/* Who is a member in a version, and with which role, by the rules of docs/groups.md. It works on
 * the test's graph of commits, and shares no code with the library. */
#ifndef PROMISES_MEMBERS_H
#define PROMISES_MEMBERS_H

#include "tests/promises/graph.h"

typedef enum standing {
    STRANGER,
    MEMBER,
    REMOVED
} standing;

/* The protocol at which the group was founded. */
extern unsigned first_protocol;

unsigned protocol_in(const commit_set *version);
standing standing_in(const commit_set *version, int device);
pleach_role role_in(const commit_set *version, int device); /* 0 for none. */

/* The changes of members among these commits; and those of them that leave no admin. */
commit_set changes_in(const commit_set *version);
commit_set revocations_in(const commit_set *version);

/* Whether a revocation that stands in one version is void in the later one. */
bool voids_revocation(const commit_set *version, const commit_set *later);

/* Whether a junior `rival` has put the device out of its role of admin. */
bool may_appeal(const commit_set *version, int device, int rival);

/* Works out what the new change at `index`, whose other fields are set, rests on and follows. */
void change_complete(int index);

#endif
