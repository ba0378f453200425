/* The sync state machine. It takes bytes and the time and returns bytes, so sockets, pull and tests
 * all drive the same code. docs/protocol.md describes the messages.
 *
 * A session lasts for one connection, which must deliver messages whole. It notices one that is
 * lost or out of order, and fails; the driver then connects again, with a new session.
 * `now` is any monotonic clock in milliseconds. A hub and its sessions are for one thread. */
#ifndef PL_SYNC_SESSION_H
#define PL_SYNC_SESSION_H

#include "engine/commit/device.h"
#include "engine/group/admission.h"
#include "engine/group/invitations.h"
#include "engine/group/peers.h"
#include "storage/base/bytes.h"

#define PL_MAX_MESSAGE_SIZE (1U << 20)
#define PL_PING_MS 5000      /* A session that has sent nothing for this long pings. */
#define PL_SILENCE_MS 20000  /* One to which no byte has come for this long fails. */
#define PL_GREETING_MS 10000 /* The same, before the peer's greeting. */

typedef struct pl_hub pl_hub;
typedef struct pl_session pl_session;

typedef struct pl_session_options {
    /* The CURVE key that the transport has authenticated. NULL for another store on this machine,
     * the `source`, which is then trusted as far as a bundle's writer is. */
    const uint8_t *peer_key;
    pl_source source;
    bool shows_proof;    /* Of membership, to a peer that may not know this device. */
    bool uses_group_key; /* The transport has shown the peer that, and not this device's key. */
    bool dialled;        /* This side speaks first. */
    bool once;           /* End when both hold what either had at the start. */
    bool send_only;      /* Take nothing from the peer. */
    const pl_invitation *invitation; /* Join with this. Copied. */
} pl_session_options;

pleach_status pl_session_new(pl_session **out, pl_hub *hub, const pl_session_options *options,
                             uint64_t now);
void pl_session_free(pl_session *session);

/* Takes one message, after checking that its sender is still a member. Commits are only queued
 * here: pass on all the messages at hand, and pl_session_next() stores them with one flush. */
void pl_session_receive(pl_session *session, pl_bytes packed, uint64_t now);

/* What the transport knows beyond whole messages: when a byte last came, and how much longer than
 * usual to wait for the next, because its round trips are long. */
void pl_session_note_traffic(pl_session *session, uint64_t last_byte_at, uint64_t slack_ms);

/* When the peer counts as gone, unless more comes. */
uint64_t pl_session_silence_ends(const pl_session *session);

/* Does the work that is due, and gives the next message to send, which is borrowed until the next
 * call. Call it until it returns false: after receiving on any session of the hub, after the store
 * changed, and at the deadline. A driver that cannot send keeps the message and stops calling.
 * A session that ends gives one last message, which says why. */
bool pl_session_next(pl_bytes *out, pl_session *session, uint64_t now);

/* When pl_session_next() has work although nothing happened. Ask once all of the hub's sessions
 * have had their turn, since one may be waiting for another. */
uint64_t pl_session_deadline(const pl_session *session);

/* Ends the session in good order: pl_session_next() gives the goodbye. */
void pl_session_close(pl_session *session);

/* The same for a failure of the driver's own, whose cause the peer is told. */
void pl_session_fail(pl_session *session, pleach_status status);

typedef struct pl_session_state {
    bool greeted; /* Each side has accepted the other. */
    bool joined;  /* The peer became a member through this session. */
    bool synced;  /* Both have held the same commits at some moment. */
    bool ended;   /* Free it, once pl_session_next() has returned false. */
    bool ended_by_peer;
    bool peer_gave_up;  /* It left for a reason other than the connection. */
    bool has_advanced;  /* It ended after carrying something that a new session would build on. */
    pl_failure failure; /* Why it ended; PLEACH_OK for a goodbye, or for `once` achieved. */
    /* Why one side has not taken all that the other has. The session goes on with the rest. */
    pl_failure refusal;
    char peer_name[PLEACH_MAX_NAME_SIZE + 1]; /* "" while unknown. */
    pleach_progress progress;
} pl_session_state;

const pl_session_state *pl_session_state_of(const pl_session *session);

#endif
