/* The members of the group, with their nicks and whether they are online. A nick is shared state.
 * Presence is not: it comes from the running network, and is never committed. */
#ifndef CHAT_PEOPLE_H
#define CHAT_PEOPLE_H

#include "message.h"

#define NICK_RULE "a nick has at most 30 bytes: letters, digits, emoji and - _ . [ ] { } | ^ `"

enum {
    NICK_MAX_SIZE = 30,
    FOLDED_SIZE = 4 * MEMBER_SIZE
};

typedef struct person {
    char member[MEMBER_SIZE];
    char nick[MEMBER_SIZE]; /* The chosen one, or else the member's name made fit for a nick. */
    char folded_member[FOLDED_SIZE], folded_nick[FOLDED_SIZE];
    char device[2 * PLEACH_DEVICE_SIZE + 1]; /* In hex. Unlike a name, it is always unique. */
    bool self, online, chose_nick;
    uint64_t last_seen; /* Microseconds since 1970; 0 if never. */
} person;

typedef struct people {
    person *items; /* By the member's name. */
    size_t count;
    const person *self;
} people;

/* Release `out` with people_dispose(). */
pleach_status people_load(people *out, pleach *store);
void people_dispose(people *group);

/* Replace `target`, which is left as it is after a failure. */
pleach_status people_copy(people *target, const people *source);

/* NULL for a member that has been removed. */
const person *people_find(const people *group, const char *member);

/* Whoever has this as a nick or as a member's name, in any case; or NULL. */
const person *people_find_nick(const people *group, const char *nick);

/* How many besides this device are online. */
size_t people_online(const people *group);

/* Whether any other member is known to hold `commit`. */
pleach_status people_hold(bool *out, const people *group, pleach *store,
                          const pleach_commit_id *commit);

bool nick_is_valid(const char *nick);

/* A member's name, with `_` for each character that a nick cannot have. */
void nick_from_member(char out[MEMBER_SIZE], const char *member);

/* Set this device's nick. */
pleach_status nick_set(pleach *store, const people *group, const char *nick);

#endif
