/** Syncing over encrypted connections. <pleach.h> states the conventions.
 *
 *  An address is HOST:PORT, where HOST is a name, an IPv4 address, or an IPv6 address in
 *  brackets. A peer is NAME@HOST:PORT: the member's name says which key must answer there. */
#ifndef PLEACH_NET_H
#define PLEACH_NET_H

#include <pleach/engine.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- A running peer ---- */

typedef struct pleach_net pleach_net;

typedef enum pleach_net_event_kind {
    PLEACH_NET_CONNECTED = 1,
    PLEACH_NET_DISCONNECTED = 2, /**< `status` is PLEACH_OK if the peer said goodbye. */
    PLEACH_NET_FAILED = 3,       /**< A dial failed. It is tried again, with back-off. */
    PLEACH_NET_REFUSED = 4,      /**< This peer turned a caller away, or commits were refused. */
    PLEACH_NET_JOINED = 5,       /**< A ticket was used, and its holder is now a member. */
    PLEACH_NET_SYNCED = 6,       /**< Both ends hold the same commits, for the first time on
                                      this connection. */
    PLEACH_NET_HEALED = 7        /**< As `healed` and `kept` in pleach_progress. `status` is
                                      PLEACH_EDIVERGED, and `message` names the tag. */
} pleach_net_event_kind;

/** All of it is borrowed for the callback, and no string is NULL. */
typedef struct pleach_net_event {
    pleach_net_event_kind kind;
    const char *peer;    /**< The member's name; "" if unknown. */
    const char *address; /**< "" if unknown. */
    pleach_status status;
    const char *message; /**< The cause, if `status` is not PLEACH_OK. */
} pleach_net_event;

/** Runs on the network's thread, or in pleach_net_poll(). It may call any function but
 *  pleach_net_stop() and pleach_net_poll(); syncing waits for it. */
typedef void (*pleach_net_event_fn)(const pleach_net_event *event, void *context);

typedef struct pleach_net_options {
    size_t size;
    /** Where to accept connections. Port 0 picks a free one, and host `*` is every interface.
     *  NULL only dials out, which syncs both ways all the same. */
    const char *listen;
    /** Peers to dial and to remember, ending with NULL. May be NULL. */
    const char *const *peers;
    /** Run in pleach_net_poll() only, not on a library thread. */
    bool manual;
    pleach_net_event_fn on_event;
    void *context;
    /** Find the members on this machine's LANs that do the same, by encrypted broadcasts on UDP
     *  port 7464. One of each two must listen. Addresses found so are not remembered. */
    bool discover;
} pleach_net_options;

#define PLEACH_NET_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(pleach_net_options), NULL, NULL, false, NULL, NULL, false                           \
    }

/** Start syncing: listen, dial the peers given and those that the store remembers, push commits
 *  as they are made by any process, forward those of others, and reconnect with back-off.
 *  A peer whose name is not a member's yet is dialled once it is.
 *  Ownership: release `*out` with pleach_net_stop(). It keeps the store open until then.
 *  Errors:    PLEACH_EIO if the address, or discovery's port, cannot be listened on. */
PLEACH_API pleach_status pleach_net_start(pleach_net **out, pleach *store,
                                          const pleach_net_options *options);

/** Say goodbye to the peers, close the connections and release `net`. */
PLEACH_API void pleach_net_stop(pleach_net *net);

/** The HOST:PORT listened on, with the real port; NULL if not listening. Borrowed from `net`. */
PLEACH_API const char *pleach_net_address(const pleach_net *net);

/** Dial and remember one more peer. Threads: any. */
PLEACH_API pleach_status pleach_net_dial(pleach_net *net, const char *peer);

/** For a manual network: a descriptor that is readable whenever pleach_net_poll() has work,
 *  timers included. Only wait on it. -1 for any other network. */
PLEACH_API int pleach_net_fd(const pleach_net *net);

/** For a manual network: wait up to `timeout_ms` (0: not at all, -1: for ever) for work, and do a
 *  bounded amount of it. A failing peer is an event, not an error here.
 *  Threads: one caller at a time. */
PLEACH_API pleach_status pleach_net_poll(pleach_net *net, int timeout_ms);

/* ---- One-off calls, which block ---- */

/** Sync both ways with `peer`, which is then remembered, until both sides durably hold all that
 *  either had. A bare NAME uses its remembered address; this device's own name with an address
 *  reaches a copy of the store. NULL syncs with every remembered peer, and
 *  fails if any of them does, after syncing with the rest. A connection that is lost is made
 *  again, for as long as the sync advances.
 *  Errors: PLEACH_EUNREACHABLE, PLEACH_EREFUSED, PLEACH_EVERSION, PLEACH_EPROTOCOL,
 *          PLEACH_EDIVERGED; PLEACH_ENOTFOUND if there is no such member, or nobody to dial. */
PLEACH_API pleach_status pleach_sync(pleach *store, const char *peer,
                                     const pleach_sync_options *options);

/** How a sync with one peer ended. All of it is borrowed for the callback. */
typedef struct pleach_sync_result {
    const char *peer, *address;
    pleach_status status;
    const char *message;     /**< The cause; "" if `status` is PLEACH_OK. */
    uint64_t received, sent; /**< Commits, apart from those in a snapshot. */
} pleach_sync_result;

typedef void (*pleach_sync_result_fn)(const pleach_sync_result *result, void *context);

/** pleach_sync(), which also calls `on_result` on the calling thread after each peer. A peer that
 *  lacks what a later one brought is synced with again, and so has two results. */
PLEACH_API pleach_status pleach_sync_reporting(pleach *store, const char *peer,
                                               pleach_sync_result_fn on_result, void *context,
                                               const pleach_sync_options *options);

/** Stop dialling `member`: forget its address. Errors: PLEACH_ENOTFOUND. */
PLEACH_API pleach_status pleach_peer_forget(pleach *store, const char *member);

typedef struct pleach_invite_options {
    size_t size;
    /** Where the newcomer reaches this store. By default, where a running network of this store
     *  listens, in any process. */
    const char *address;
    unsigned valid_seconds; /**< 0 is one day. */
} pleach_invite_options;

#define PLEACH_INVITE_OPTIONS_INIT                                                                 \
    {                                                                                              \
        sizeof(pleach_invite_options), NULL, 0                                                     \
    }

/** A one-line ticket that lets one device join. Whoever has it can, so pass it on in private.
 *  Ownership: release `*out` with pleach_free().
 *  Errors:    PLEACH_ENOTFOUND if no address is given and nothing listens; PLEACH_EREFUSED if
 *             this device is no admin. */
PLEACH_API pleach_status pleach_invite(char **out, pleach *store,
                                       const pleach_invite_options *options);

/** The same, for a member with this role rather than an admin.
 *  Errors: also PLEACH_EVERSION at protocol 1. */
PLEACH_API pleach_status pleach_invite_as(char **out, pleach *store, pleach_role role,
                                          const pleach_invite_options *options);

/** Make an unused invitation of this store useless, also to a network that is running.
 *  `invitation` is its ticket, or its id from pleach_invitations_each(), or NULL for all.
 *  Errors: PLEACH_ENOTFOUND; PLEACH_EEXISTS if a device has joined with it; PLEACH_EINVAL. */
PLEACH_API pleach_status pleach_invitation_revoke(pleach *store, const char *invitation);

/** Make `store`, opened with PLEACH_OPEN_TO_JOIN, a member: use the ticket, catch up, and remember
 *  the inviter's address. After an interruption, the same call on the same store resumes.
 *  Errors: PLEACH_EREFUSED if the ticket is used, expired or of another group than the store;
 *          PLEACH_EEXISTS if the name is taken, which leaves the ticket unused;
 *          those of pleach_sync(). */
PLEACH_API pleach_status pleach_join(pleach *store, const char *ticket,
                                     const pleach_sync_options *options);

#ifdef __cplusplus
}
#endif
#endif
