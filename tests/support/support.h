/* What every test program needs: cmocka, scratch folders, named peers and seeded randomness. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <pleach.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define OK(call) expect_status_at((call), PLEACH_OK, "", #call, __FILE__, __LINE__)

/* The call fails with `status`, and its message contains `words`. */
#define FAILS(call, status, words)                                                                 \
    expect_status_at((call), status, words, #call, __FILE__, __LINE__)

void expect_status_at(pleach_status got, pleach_status wanted, const char *words, const char *call,
                      const char *file, int line);

/* A test that runs in an empty scratch folder, its working directory. Afterwards its peers are
 * closed and the folder is deleted. */
#define STORY(test) cmocka_unit_test_setup_teardown(test, enter_scratch, leave_scratch)
int enter_scratch(void **state);
int leave_scratch(void **state);
int delete_folder(const char *path);

/* Peers live in the folder of their name. */
pleach *found_group(const char *name);
pleach *clone_peer(pleach *source, const char *name);
pleach *open_peer(const char *name, const pleach_open_options *options);
pleach *open_branch(const char *name, const char *branch);
void close_peer(pleach *peer);

void pull(pleach *into, pleach *from);

/* Everyone pulls everything; then their state hashes must be equal. */
void settle(pleach *const *peers, size_t count);
bool same_state(pleach *a, pleach *b);
uint64_t commit_count(pleach *peer);

/* Runs operations such as "add c 5; pop q", on a store each as a commit. */
void play(pleach *db, const char *script);

/* Registers "tally", a user-defined counter, which play() adds to with that verb. */
pleach *with_tally(pleach *store);
extern size_t tally_merges;

/* The name of the store handle's latest commit. It lasts for the next 15 calls. */
const char *last_commit(pleach *store);

/* Settles until everyone knows that everyone has everything, and collects that. */
void collect_everywhere(pleach *const *peers, size_t count);

/* The object at `path` as compact text, such as {n:2,tags:[a,b]}, or "absent". */
#define EXPECT(db, path, text) expect_shown_at(db, path, text, __FILE__, __LINE__)
void expect_shown_at(pleach *db, const char *path, const char *text, const char *file, int line);
void expect_at(pleach *store, const char *version, const char *text); /* The root, back then. */
char *show(pleach *db, const char *path);                             /* Release it with free(). */

/* A number from the environment. */
uint64_t test_setting(const char *name, uint64_t fallback);

/* $PLEACH_SEED, or else 1. Printed, so that a failure can be replayed. */
uint64_t test_seed(void);
uint64_t random_below(uint64_t *state, uint64_t bound);

#endif
