/* The test's own record of every commit and its ancestors. */
#ifndef PROMISES_GRAPH_H
#define PROMISES_GRAPH_H

#include <pleach.h>

#define MOST_COMMITS 512

/* Commits, by their index in `commits`. */
typedef struct commit_set {
    uint64_t bits[MOST_COMMITS / 64];
} commit_set;

bool set_has(const commit_set *set, int index);
void set_put(commit_set *set, int index);
commit_set set_union(commit_set set, const commit_set *other);
commit_set set_minus(commit_set set, const commit_set *other);
bool set_contains(const commit_set *set, const commit_set *part);
bool set_meets(const commit_set *set, const commit_set *other);

/* The lowest member from `index` on, or -1. */
int set_next(const commit_set *set, int index);
#define EACH_COMMIT(index, set)                                                                    \
    for (int(index) = set_next(set, 0); (index) >= 0; (index) = set_next(set, (index) + 1))

typedef enum commit_kind {
    WRITE,
    ADMISSION,
    REMOVAL,
    ROLE_CHANGE,
    UPGRADE,
    BY_LIBRARY, /* One that no step asked for, in which the library places edits approximately. */
    COMMIT_KINDS
} commit_kind;

typedef struct commit {
    commit_kind kind;
    int author, subject; /* Devices: the latter is that of a change of members. */
    pleach_commit_id id; /* Zero for a write that changed nothing. */
    bool is_by_state; /* Of the library's: each side had collected commits that the other lacked. */
    commit_set past;  /* With itself. */
    /* For a change of members. */
    pleach_role role;
    uint64_t timestamp;
    bool is_signed;
    int grant, admission; /* The changes that made its author an admin, and its subject a member. */
    commit_set follows;
} commit;

extern commit commits[MOST_COMMITS];
extern commit_set commits_of_kind[COMMIT_KINDS];
extern commit_set ever_collected; /* By any store. */

/* Returns its index. The caller fills in the id and the subject. */
int commit_add(commit_kind kind, int author, const commit_set *ancestors);

void commit_forget_last(void);

/* -1 if it is unknown. */
int commit_find(const pleach_commit_id *id);

/* Of the commits in both sets, the one `back` before the latest, wrapping around; -1 if none. */
int commit_counted_back(const commit_set *version, const commit_set *eligible, int back);

/* Whether a store that has collected these commits still has all that it takes to rebuild
 * `version`: it has commits beyond them, and each descends from them all. */
bool has_history_for(const commit_set *version, const commit_set *collected);

/* Whether `version` has a commit of the library's own, and `later` has one more, or one that some
 * store has collected. The state of such a commit does not follow from history. The next one may
 * have replaced it, and a state from the store that collected has no way back to it. */
bool is_overruled(const commit_set *version, const commit_set *later);

#endif
