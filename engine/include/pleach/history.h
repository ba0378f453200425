/** Versions, tags, branches, and forgetting history. <pleach.h> states the conventions.
 *
 *  A version is a set of commits that is closed under parents. It is named by a string:
 *
 *      main                  what the store shares with its peers
 *      HEAD                  what this handle shows: main, or its branch. So does NULL.
 *      NAME                  a branch or a tag
 *      3fa9c2d1-42-9b1e77    a commit and its ancestors. The last part may be left out.
 *      X~  X~3               X without its latest commit, or without the latest three
 *      X+Y                   the merge of both
 *
 *  Naming a version fails with PLEACH_ENOTFOUND if there is none, and with PLEACH_ECOLLECTED if its
 *  history is gone. Branches and tags stay readable whatever is collected.
 *  Every function here that takes a store flushes it first. */
#ifndef PLEACH_HISTORY_H
#define PLEACH_HISTORY_H

#include <pleach/engine.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Looking back ---- */

#define PLEACH_COMMIT_NAME_SIZE 40

/** Writes the commit's name to `out`, and returns `out`. */
PLEACH_API char *pleach_commit_name(char out[PLEACH_COMMIT_NAME_SIZE], const pleach_commit_id *id);

/** A snapshot of the store as it was at `version`. It is rebuilt in memory from the nearest state
 *  that is kept, so its cost follows the commits in between.
 *  Ownership: release `*out` with pleach_close(). */
PLEACH_API pleach_status pleach_snapshot_at(pleach **out, pleach *store, const char *version);

/** Return false to stop, which is no error. */
typedef bool (*pleach_diff_fn)(const pleach_change *change, void *context);

/** Call `callback`, on this thread and in path order, for each object at or under `path` that
 *  differs between two versions. What they share is skipped unread. */
PLEACH_API pleach_status pleach_diff(pleach *store, const char *from, const char *to,
                                     const char *path, pleach_diff_fn callback, void *context);

/** The name of the lowest common ancestor of two versions: the commits that both have. After a
 *  criss-cross it has several heads, joined by `+`.
 *  Ownership: release `*out` with pleach_free(). */
PLEACH_API pleach_status pleach_merge_base(char **out, pleach *store, const char *a, const char *b);

typedef struct pleach_history pleach_history;

typedef struct pleach_commit_info {
    pleach_commit_id id;
    uint64_t time; /**< Its writer's clock, in microseconds since 1970. */
    const char *author;
    size_t parent_count;
    const pleach_commit_id *parents; /**< Also those that have been collected. */
    size_t path_count;
    const char *const *paths; /**< The objects that it wrote to, sorted: at most 16 of them. */
    bool more_paths;
    const char *added_member, *removed_member; /**< NULL unless it changed the members. */
    /** The time that orders it: above its parents'. It is `time` unless some clock has been
     *  wrong. */
    uint64_t timestamp;
    const char *changed_member; /**< NULL unless it changed a member's role. */
    pleach_role role;           /**< That of the added or changed member. */
} pleach_commit_info;

/** The retained commits of `version`, the latest first, and so each before its parents.
 *  Ownership: release `*out` with pleach_history_free(). It holds a snapshot until then. */
PLEACH_API pleach_status pleach_history_open(pleach_history **out, pleach *store,
                                             const char *version);

/** The next commit, borrowed until the next call, or NULL in `*out` at the end. */
PLEACH_API pleach_status pleach_history_next(const pleach_commit_info **out,
                                             pleach_history *history);
PLEACH_API void pleach_history_free(pleach_history *history);

/* ---- Tags and branches, which are local to a store ---- */

/* Their names are like members', and have no `+` or `~`, no `-` in front, and not the form of a
 * commit's name. */

/** Keep `version` readable under `name`. A tag takes the room of what has changed since, and does
 *  not hold back collection. Errors: PLEACH_EEXISTS. */
PLEACH_API pleach_status pleach_tag_create(pleach *store, const char *name, const char *version);
PLEACH_API pleach_status pleach_tag_delete(pleach *store, const char *name);

/** Start a branch at `version`. Read and write it through pleach_open() with its name in the
 *  options. Its commits stay on this device until they are merged into main. No member collects
 *  what the branch lacks, so merge main into it now and then, and delete it when it is done.
 *  Errors: PLEACH_EEXISTS; PLEACH_EBUSY as for pleach_begin(). */
PLEACH_API pleach_status pleach_branch_create(pleach *store, const char *name, const char *version);

/** Errors: PLEACH_EBUSY if it has commits that main and all other branches lack, unless
 *  `discard` is set. */
PLEACH_API pleach_status pleach_branch_delete(pleach *store, const char *name, bool discard);

/** Merge `version` into what `store` shows, main or a branch. This makes no commit. */
PLEACH_API pleach_status pleach_merge(pleach *store, const char *version);

typedef struct pleach_ref {
    const char *name;
    bool is_branch;
    uint64_t ahead, behind; /**< Commits that main lacks, and that it has in addition. */
    size_t head_count;
    const pleach_commit_id *heads;
} pleach_ref;

/** Return false to stop, which is no error. `ref` is borrowed for the call. */
typedef bool (*pleach_ref_fn)(const pleach_ref *ref, void *context);

/** Call `callback` for each branch and tag, in the order of their names. */
PLEACH_API pleach_status pleach_refs_each(pleach *store, pleach_ref_fn callback, void *context);

/* ---- Forgetting ----
 *
 * A store collects by itself, in small steps, the commits that every member has acknowledged,
 * except for the latest PLEACH_RECENT_COMMITS. pleach_info_get() says who holds that back. */

#define PLEACH_RECENT_COMMITS 1000

typedef struct pleach_gc_options {
    size_t size;
    /** A group's only member that finds itself to be a copy keeps its history for 30 days, so that
     *  it can still merge with the original. This gives that up. */
    bool forget_original;
} pleach_gc_options;

#define PLEACH_GC_OPTIONS_INIT                                                                     \
    {                                                                                              \
        sizeof(pleach_gc_options), false                                                           \
    }

/** Collect now all that every member has acknowledged, also the recent commits, but for what the
 *  store is set to keep. Writers get their turn in between. `collected` may be NULL. */
PLEACH_API pleach_status pleach_gc(uint64_t *collected, pleach *store,
                                   const pleach_gc_options *options);

/** Whether this store keeps all history. The setting is durable, and binds no other member. */
PLEACH_API pleach_status pleach_keep_history(pleach *store, bool keep);

#define PLEACH_MAX_HISTORY_DAYS 36500

/** Instead, keep each commit for at least `days` after it has reached this store, whatever time
 *  its writer gave it. When days are first set, the retained commits count from then. 0 ends it.
 *  Errors: PLEACH_ELIMIT beyond PLEACH_MAX_HISTORY_DAYS. */
PLEACH_API pleach_status pleach_keep_history_days(pleach *store, unsigned days);

/** Rewrite the store in `directory`, which nobody may have open, into a file without free space.
 *  Those who open it meanwhile wait. It needs room for the copy, and a crash leaves the old file.
 *  The file keeps its owner and permissions; PLEACH_EIO if this user cannot see to that.
 *  Errors: PLEACH_EBUSY, naming a process that has it open; PLEACH_EFULL. */
PLEACH_API pleach_status pleach_compact(const char *directory);

#ifdef __cplusplus
}
#endif
#endif
