/* The stores of a history, and the steps that they take. Each step knows from the graph of commits
 * which status the API owes it, and afterwards reads what it has changed. */
#ifndef PROMISES_STEPS_H
#define PROMISES_STEPS_H

#include "tests/promises/graph.h"
#include "tests/promises/members.h"
#include "tests/promises/run.h"

#define FOLDER_SIZE 32

/* What is on a store's disk, and so in a copy of it. */
typedef struct holdings {
    commit_set refs[REFS]; /* Empty for a branch or a tag that is not there. */
    commit_set collected;
} holdings;

typedef struct store {
    const char *name;
    int device;
    char folder[FOLDER_SIZE];
    pleach *lines[LINES]; /* NULL for main if there is no such store. Branches open on demand. */
    int minutes_ahead;
    holdings holds;
    bool merges_by_state; /* In the transfer that is being observed. */
} store;

/* ---- stores.c ---- */

#define KEEPER STORES
extern store stores[STORES + 1];

/* All that any store of a device has held, and so may have acknowledged. */
extern commit_set ever_held[DEVICES];
extern bool has_kept_history[DEVICES];

void randomness_seed(uint64_t seed);
void time_pass(int minutes);
void group_found(unsigned protocol);
void folder_choose(char out[FOLDER_SIZE]);
void store_open(store *one, pleach_open_mode mode);
void store_close(store *one);
void store_reopen(store *one, bool compacts);
void store_collect(store *one, bool forgets_original);
bool has_ref(const store *one, int ref);

/* Also sets the clock to that store's. */
pleach *handle_of(store *one, int line);

/* ---- disks.c ---- */

void disk_save(store *one, int slot, bool is_image);
void disk_load(store *one, int slot, bool is_image);

/* ---- observe.c ---- */

/* Records the commit that a change of members has just made on main. */
void observe_member_change(store *one, commit_kind kind, int subject, pleach_role role);

/* Reads a line, which must hold what it held and, if `has_all`, what it was `offered`. Beyond those
 * it may hold only commits of the library's own. `offered` may be NULL. */
void observe(store *one, int line, const commit_set *offered, bool has_all);

/* Reads a version by its name. PLEACH_ECOLLECTED passes only if `may_be_gone`. */
void observe_version(store *one, const char *name, const commit_set *version, bool may_be_gone);

/* Reads old versions anew: on the keeper, those that a store read after it had collected, and on
 * any store all of them, if the library has made a commit there. */
void observe_again(store *one);

/* ---- writes.c ---- */

void write_edits(store *one, int line, const step *edits, size_t count);
void write_once(store *one, int line, int object, int key);
void write_revert(store *one, int line, int back);
void write_undo(store *one, int line, int device, int since);
void write_in_openings(store *one, int count);

/* ---- group.c ---- */

/* A role of 0 removes it. */
void member_change(store *one, int device, pleach_role role);
void group_upgrade(store *one);

/* ---- versions.c ---- */

typedef struct named_version {
    char name[PLEACH_COMMIT_NAME_SIZE];
    commit_set commits;
    bool may_be_gone; /* Never for a tag or a branch. */
} named_version;

/* False if the store has no such tag or branch. */
bool version_resolve(named_version *out, const store *one, int version);

void ref_create(store *one, int ref, int version);
void ref_delete(store *one, int ref);
void version_merge(store *one, int line, int version);
void version_look(store *one, int first, int second);

/* ---- transfers.c ---- */

void transfer_pull(store *into, store *from);
void transfer_sync(store *one, store *other);
void transfer_clone(store *into, store *from);
void bundle_write(store *one, int slot, int target);
void bundle_read(store *one, int slot);

/* ---- finish.c ---- */

void keeper_start(void);
void keeper_follow(store *one);
void history_finish(void);

#endif
