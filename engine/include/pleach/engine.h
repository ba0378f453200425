/** Stores, transactions, snapshots, members and watches. <pleach.h> states the conventions. */
#ifndef PLEACH_ENGINE_H
#define PLEACH_ENGINE_H

#include <pleach/storage.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A handle on data: a store, a transaction or a snapshot. Reads take any of the three, and
 *  writes the first two. On a store, each call is a snapshot or a transaction of its own. */
typedef struct pleach pleach;

/** Release a handle of any kind. A transaction is rolled back. A store is flushed; call
 *  pleach_flush() first to learn whether that worked. Handles may be released in any order. Closing
 *  a store ends its watches, which must still be stopped. Its transactions, snapshots, iterators,
 *  links and networks go on working, and its files stay open until the last is released. */
PLEACH_API void pleach_close(pleach *handle);

/* ---- Paths ----
 *
 * A path is UTF-8 keys with `/` between them, as in "stats/visits"; "" and "/" are the root map.
 * In a key, `\/` is a slash, `\\` a backslash, `\0` a NUL, and `\e` alone is the empty key. */

/** The path of the child `key` (`size` bytes, taken literally) of `parent`.
 *  Ownership: release `*out` with pleach_free(). */
PLEACH_API pleach_status pleach_path_join(char **out, const char *parent, const char *key,
                                          size_t size);

/* ---- Transactions and snapshots ---- */

/** Names a commit. `hash` is its identity; the rest lets a store find it without an index. */
typedef struct pleach_commit_id {
    uint64_t writer;
    uint64_t sequence; /**< From 1. 0 stands for "no commit". */
    uint8_t hash[PLEACH_HASH_SIZE];
} pleach_commit_id;

/** Start a transaction. It reads its own writes, on top of the state at this moment, and nobody
 *  else sees them before pleach_commit(). A store's transactions run one at a time, across threads
 *  and processes, so this waits for its turn. Reads and merges from peers go on meanwhile.
 *  A write refused for its arguments or its type leaves the transaction usable; one that fails
 *  midway, as for lack of memory, makes pleach_commit() fail too.
 *  Ownership: end `*out` with pleach_commit() or pleach_rollback(), on the thread that began it.
 *  Errors:    PLEACH_EBUSY if this thread has a transaction open on the store;
 *             PLEACH_EREFUSED if this device is a reader, or is not a member, as when a join has
 *             not finished. */
PLEACH_API pleach_status pleach_begin(pleach **out, pleach *store);

/** Make the transaction's writes one commit, atomic on every peer. It is durable on return,
 *  unless the store is buffered. A transaction that changed nothing makes no commit.
 *  `id` may be NULL.
 *  Ownership: releases `txn`, also on failure, when none of it is applied.
 *  Errors:    PLEACH_EFULL. */
PLEACH_API pleach_status pleach_commit(pleach *txn, pleach_commit_id *id);

/** Discard the transaction's writes, and release it. */
PLEACH_API void pleach_rollback(pleach *txn);

/** Make every buffered commit durable. After a failure they stay buffered, for the next try.
 *  Errors: PLEACH_EFULL. */
PLEACH_API pleach_status pleach_flush(pleach *store);

/** A read-only view that stays fixed while commits and merges arrive. The store cannot reuse
 *  disk space while one is open, so keep it for seconds rather than days.
 *  Ownership: release `*out` with pleach_close().
 *  Errors:    PLEACH_ELIMIT beyond PLEACH_MAX_SNAPSHOTS. */
PLEACH_API pleach_status pleach_snapshot(pleach **out, pleach *store);

/** The latest commit made through this store handle, by any thread; sequence 0 if none. Whoever
 *  holds it holds all the earlier ones. */
PLEACH_API pleach_status pleach_last_commit(pleach_commit_id *out, pleach *store);

/* ---- The store as a whole ---- */

/** What a member may do. Roles need protocol 2: before that, every member is an admin. */
typedef enum pleach_role {
    PLEACH_READER = 1, /**< Syncs, and so reads everything. */
    PLEACH_WRITER = 2, /**< Also writes. */
    PLEACH_ADMIN = 3   /**< Also changes members and roles. */
} pleach_role;

/** "reader", "writer" or "admin"; NULL for any other value. */
PLEACH_API const char *pleach_role_name(pleach_role role);

#define PLEACH_DEVICE_SIZE 32

typedef struct pleach_member {
    const char *name;
    uint8_t device[PLEACH_DEVICE_SIZE]; /**< Its public Ed25519 key. */
    bool self;
    bool up_to_date;     /**< It is known to hold every commit that this store holds. */
    const char *address; /**< The HOST:PORT that this store remembers for it, or NULL. */
    /** If it keeps history from being collected, the timestamp of the oldest commit that it holds
     *  back, in microseconds since 1970; otherwise 0. This device does so by an open branch, or
     *  while it waits for the store that it was copied from. */
    uint64_t holds_since;
    /** It was removed, and is listed while it still holds history back: until all the others have
     *  acknowledged that. This device is always listed. */
    bool removed;
    /** A running network of this store, in any process, has a direct link to it. */
    bool connected;
    /** It is connected, or reachable through other peers right now. This device is online while
     *  a network of its store runs. Presence is never committed, and watches do not report it. */
    bool online;
    /** When it was last online or synced with, by this device's clock, in microseconds since 1970;
     *  0 for never. It survives restarts; a crash may leave it a minute early. */
    uint64_t last_seen;
    uint64_t behind; /**< How many of this store's commits it is not known to hold. */
    /** How far its clock was ahead of this device's when they were last connected, in
     *  microseconds; negative if behind. Changes of under 0.1 s are not followed. */
    int64_t clock_skew;
    pleach_role role;  /**< 0 if it is removed. */
    unsigned protocol; /**< The newest that it is known to speak. */
} pleach_member;

typedef struct pleach_info {
    const char *name;                /**< This device's. */
    uint8_t group[PLEACH_HASH_SIZE]; /**< The same on all members; zero before joining. */
    uint8_t state[PLEACH_HASH_SIZE]; /**< The same on stores that hold the same commits. */
    uint64_t commits;                /**< How many are retained. */
    uint64_t used_bytes;             /**< LMDB pages in use. */
    uint64_t file_bytes;
    size_t head_count;
    const pleach_commit_id *heads;
    size_t member_count;
    const pleach_member *const *members; /**< Sorted by name. */
    const char *branch;                  /**< What `state` and `heads` are of; NULL for main. */
    uint64_t collected;                  /**< Commits that are no longer retained. */
    bool keeps_history;                  /**< All of it. */
    unsigned history_days;               /**< As set by pleach_keep_history_days(), or 0. */
    unsigned protocol;                   /**< The group's. */
} pleach_info;

/** Flush the store and describe it.
 *  Ownership: release `*out`, and all that it points to, with pleach_info_free(). */
PLEACH_API pleach_status pleach_info_get(pleach_info **out, pleach *store);
PLEACH_API void pleach_info_free(pleach_info *info);

/** Whether a join or a clone has brought the store its group's data. Until then it reads as empty,
 *  and takes no writes. True for a founder, and for a device that has since been removed. */
PLEACH_API pleach_status pleach_has_joined(bool *out, pleach *store);

/** Whether `member` has acknowledged that it durably holds `commit`. Acknowledgements arrive by
 *  syncing, also through third peers, so false means "not known to".
 *  Here and elsewhere, a member is given by its name, or by 8 or more hex digits of its device.
 *  Errors: PLEACH_ENOTFOUND if there is no such member. */
PLEACH_API pleach_status pleach_member_holds(bool *out, pleach *store, const char *member,
                                             const pleach_commit_id *commit);

/** Remove a device from the group, by a commit. Each member that learns of it ends its connections
 *  and refuses new ones. What a member had accepted from it stays, as does the data on the device.
 *  It can be invited again, and then brings its unshared work.
 *  Of two admins that remove each other, the one that has been an admin for longer stays. So that
 *  one may call this on its remover, for 14 days after hearing of its own removal.
 *  Errors: PLEACH_ENOTFOUND; PLEACH_EINVAL for the last member, or the last admin;
 *          PLEACH_EREFUSED if this device is no admin. */
PLEACH_API pleach_status pleach_member_remove(pleach *store, const char *member);

/** Change a member's role, by a commit. What members had accepted from it stays. An admin that
 *  lowers its own role steps down, and is the most junior if it is made an admin again.
 *  Errors: those of pleach_member_remove(); PLEACH_EVERSION at protocol 1. */
PLEACH_API pleach_status pleach_member_set_role(pleach *store, const char *member,
                                                pleach_role role);

/** Have this store take the next snapshot from a reader on that reader's word. Otherwise it takes
 *  one only if a writer has signed its state. Nothing is committed.
 *  Errors: PLEACH_ENOTFOUND. */
PLEACH_API pleach_status pleach_member_trust(pleach *store, const char *member);

/** Move the group to protocol 2, by a commit. Devices that run the first release can then no longer
 *  sync with it, or open its stores. A group that is there already is left alone.
 *  Errors: PLEACH_EVERSION, which names the members that are not known to speak it. */
PLEACH_API pleach_status pleach_upgrade(pleach *store);

#define PLEACH_INVITATION_ID_SIZE 13

typedef enum pleach_invitation_state {
    PLEACH_INVITATION_OPEN = 0,
    PLEACH_INVITATION_USED = 1,
    PLEACH_INVITATION_REVOKED = 2,
    PLEACH_INVITATION_EXPIRED = 3
} pleach_invitation_state;

typedef struct pleach_invitation {
    char id[PLEACH_INVITATION_ID_SIZE]; /**< For pleach_invitation_revoke(). It is no secret. */
    pleach_invitation_state state;
    uint64_t expiry; /**< Microseconds since 1970. */
    pleach_role role;
} pleach_invitation;

/** Return false to stop, which is no error. `invitation` is borrowed for the call. */
typedef bool (*pleach_invitation_fn)(const pleach_invitation *invitation, void *context);

/** Call `callback` for each invitation that pleach_invite() has made on this store, in the order
 *  of their expiry. One is listed for at least a week beyond that. */
PLEACH_API pleach_status pleach_invitations_each(pleach *store, pleach_invitation_fn callback,
                                                 void *context);

/** Verify every hash, signature and reference, and that the commits give the stored state.
 *  Errors: PLEACH_ECORRUPT, naming the first fault. */
PLEACH_API pleach_status pleach_check(pleach *store);

/* ---- Syncing without a network ---- */

/** How far a transfer is, in commits. The totals grow when more turns up. */
typedef struct pleach_progress {
    const char *peer;
    uint64_t received, to_receive;
    uint64_t sent, to_send;
    uint64_t bytes_received, bytes_sent;
    uint64_t rows_received, rows_to_receive; /**< While a snapshot arrives, instead of commits. */
    /** Some of the peer's commits wait until it has merged this store's, which the same sync sees
     *  to. A pull never waits. */
    bool deferred;
    /** The two stores had diverged: they read differently from the same commits. One of them has
     *  taken the other's state. */
    bool healed;
    /** Unless empty, a new tag that keeps this store's former state, which may have had something
     *  that it now lacks. */
    char kept[PLEACH_MAX_NAME_SIZE + 1];
} pleach_progress;

/** Called on the calling thread as a transfer advances, and at its end. Return false to stop with
 *  PLEACH_ECANCELLED; what has arrived is kept. */
typedef bool (*pleach_progress_fn)(const pleach_progress *progress, void *context);

typedef struct pleach_sync_options {
    size_t size;
    pleach_progress_fn on_progress;
    void *context;
    unsigned timeout_ms; /**< How long to try to reach a peer on the network; 0 is 5,000. */
} pleach_sync_options;

#define PLEACH_SYNC_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(pleach_sync_options), NULL, NULL, 0                                                 \
    }

/** Take the commits and acknowledgements that `source`, an open store, has and `store` lacks.
 *  A store that is new, or cannot merge them for lack of history, takes a snapshot and merges that,
 *  perhaps in a commit of its own. One that has diverged from `source` heals: see pleach_progress.
 *  Errors: PLEACH_EREFUSED if they are of different groups, one is known to be removed, or `source`
 *          cannot show that it is a member; PLEACH_EFULL. */
PLEACH_API pleach_status pleach_pull(pleach *store, pleach *source,
                                     const pleach_sync_options *options);

/** Make `store`, opened with PLEACH_OPEN_TO_JOIN, a member of the group of `source`, and pull.
 *  The new member is added by a commit in `source`. Calling it again resumes, and brings
 *  back a device that was removed.
 *  Errors: PLEACH_EEXISTS if the name is taken, in any Unicode normalisation; PLEACH_EIO if
 *          `source` is read-only; those of pleach_pull(). */
PLEACH_API pleach_status pleach_clone(pleach *store, pleach *source,
                                      const pleach_sync_options *options);

/** pleach_clone(), for a member with this role rather than an admin. One that is a member already
 *  keeps its role.
 *  Errors: also PLEACH_EVERSION at protocol 1. */
PLEACH_API pleach_status pleach_clone_as(pleach *store, pleach *source, pleach_role role,
                                         const pleach_sync_options *options);

/** Have `store`, opened with PLEACH_OPEN_TO_JOIN, found a new group with the data of `source` and
 *  none of its members or history. `source` is only read, and may have been removed from its group.
 *  Errors: PLEACH_EEXISTS if `store` is a member of a group; PLEACH_EFULL. */
PLEACH_API pleach_status pleach_found_from(pleach *store, pleach *source,
                                           const pleach_sync_options *options);

/** A standing connection between two open stores of one group, for syncing them often. */
typedef struct pleach_link pleach_link;

/** Ownership: release `*out` with pleach_link_close().
 *  Threads:   one at a time. */
PLEACH_API pleach_status pleach_link_open(pleach_link **out, pleach *a, pleach *b);

/** Flush both stores, and give each the commits that it lacks. As on a network, there is one
 *  greeting, and acknowledgements pass at most every 200 ms. Progress is that of `a`, since the
 *  first exchange or the last that failed.
 *  Errors: those of pleach_pull(). The link stays usable. */
PLEACH_API pleach_status pleach_link_exchange(pleach_link *link,
                                              const pleach_sync_options *options);
PLEACH_API void pleach_link_close(pleach_link *link);

/* ---- Backups and bundles ---- */

/** Copy the store, as it is at this moment and with its branches and tags, to `directory`, which
 *  only this user can read. Writers go on meanwhile. The copy opens as a store of the same device,
 *  so it holds the secret key, and is not encrypted. It appears whole and durable, or not at all.
 *  Errors: PLEACH_EEXISTS if there is anything at `directory`; PLEACH_EFULL. */
PLEACH_API pleach_status pleach_backup(pleach *store, const char *directory);

typedef struct pleach_bundle_options {
    size_t size;
    pleach_progress_fn on_progress;
    void *context;
    /** Writing: what this member is not known to hold. NULL is what any other member is not. */
    const char *member;
    /** Writing: assume nothing, and include a snapshot, as for a store that was restored from a
     *  backup. The reader takes it only if commits will not do. */
    bool full;
} pleach_bundle_options;

#define PLEACH_BUNDLE_OPTIONS_INIT                                                                 \
    {                                                                                              \
        sizeof(pleach_bundle_options), NULL, NULL, NULL, false                                     \
    }

/** The caller provides this one, so it never grows. */
typedef struct pleach_bundle_summary {
    uint64_t commits; /**< Written, or read and new here. A snapshot's are not counted. */
    bool snapshot;    /**< One was written, or was needed and taken. */
    char writer[PLEACH_MAX_NAME_SIZE + 1]; /**< After reading, the member that wrote it. */
} pleach_bundle_summary;

/** Write commits and acknowledgements to a new file, which is signed by this device and which only
 *  the current members can decrypt. It appears whole and durable, or not at all. `out` may be NULL.
 *  Errors: PLEACH_EEXISTS if there is anything at `path`; PLEACH_ENOTFOUND for an unknown member;
 *          PLEACH_EREFUSED if this device is not a member; PLEACH_EFULL. */
PLEACH_API pleach_status pleach_bundle_write(pleach_bundle_summary *out, pleach *store,
                                             const char *path,
                                             const pleach_bundle_options *options);

/** Take from a bundle what the store lacks. Reading one again, or several in any order, is
 *  harmless. The whole file is verified before any of it is stored; if reading fails later, what
 *  has arrived is kept. Memory is bounded by the largest commit. `out` may be NULL.
 *  Errors: PLEACH_ENOTFOUND; PLEACH_EINVAL if the file is no bundle; PLEACH_EVERSION;
 *          PLEACH_EPROTOCOL if it is cut short or altered; PLEACH_EREFUSED if it is not for this
 *          device, or not by a member; PLEACH_ECOLLECTED if it needs commits or history that this
 *          store lacks; PLEACH_EDIVERGED; PLEACH_EFULL. */
PLEACH_API pleach_status pleach_bundle_read(pleach_bundle_summary *out, pleach *store,
                                            const char *path, const pleach_bundle_options *options);

/* ---- Watching ---- */

typedef struct pleach_watch pleach_watch;

typedef enum pleach_change_kind {
    PLEACH_CREATED = 1,
    PLEACH_UPDATED = 2,
    PLEACH_REMOVED = 3
} pleach_change_kind;

/** One object that differs between two states. All of it is borrowed for the callback. */
typedef struct pleach_change {
    pleach_status status; /**< If not PLEACH_OK, the watch could not read the store, only `path`
                               (the watched one) is set, and it tries again later. */
    const char *path;
    int type; /**< A pleach_type. */
    pleach_change_kind kind;
    pleach *before, *after; /**< Snapshots, to read the old and the new value from. */
    bool last;              /**< No more changes between these two states: time to redraw. */
} pleach_change;

typedef void (*pleach_watch_fn)(const pleach_change *change, void *context);

typedef struct pleach_watch_options {
    size_t size;
    bool manual; /**< Call back from pleach_watch_poll() only, not from a library thread. */
} pleach_watch_options;

#define PLEACH_WATCH_OPTIONS_INIT                                                                  \
    {                                                                                              \
        sizeof(pleach_watch_options), false                                                        \
    }

/** Call `callback` for each object at or under `path` that changes from now on, whether by this
 *  process, another one or a peer. Changes are reported once durable, in path order, and commits
 *  that come in quick succession may be reported as one difference. There is no first call for
 *  what is there already: start the watch, then read. A watch that falls behind, as when it is not
 *  polled or its callback blocks, misses nothing and does not make the file grow: it keeps its own
 *  copy of what has been replaced since its last report.
 *  Ownership: release `*out` with pleach_watch_stop().
 *  Threads:   a store's callbacks run one at a time on a library thread, with no lock held. They
 *             may call any function. */
PLEACH_API pleach_status pleach_watch_start(pleach_watch **out, pleach *store, const char *path,
                                            pleach_watch_fn callback, void *context,
                                            const pleach_watch_options *options);

/** For a manual watch: a descriptor that is readable when pleach_watch_poll() has work. */
PLEACH_API int pleach_watch_fd(const pleach_watch *watch);

/** For a manual watch: report what has changed, on this thread, without waiting.
 *  Errors: PLEACH_EINVAL once its store is closed. */
PLEACH_API pleach_status pleach_watch_poll(pleach_watch *watch);

/** End a watch, also from its own callback. On return no other thread is in its callback. */
PLEACH_API void pleach_watch_stop(pleach_watch *watch);

#ifdef __cplusplus
}
#endif
#endif
