/* Keeps a session going with one peer: dials, runs the session, backs off and dials again. */
#ifndef PL_CONNECTION_DIALLER_H
#define PL_CONNECTION_DIALLER_H

#include "net/io/loop.h"

#define PL_DIAL_TIMEOUT_MS 5000
#define PL_FIRST_BACK_OFF_MS 100
#define PL_LAST_BACK_OFF_MS 10000

typedef struct pl_dialler pl_dialler;

typedef struct pl_dialler_options {
    bool once;                       /* One session, which ends when both sides have caught up. */
    const pl_invitation *invitation; /* Borrowed for the dialler's life. */
    unsigned timeout_ms;             /* 0 is PL_DIAL_TIMEOUT_MS. */
    bool no_retry;                   /* One session, for as long as it lasts. */
} pl_dialler_options;

pleach_status pl_dialler_new(pl_dialler **out, pl_loop *loop, const pl_peer *peer,
                             const pl_dialler_options *options);
void pl_dialler_free(pl_dialler *dialler); /* Says goodbye first. */

const pl_peer *pl_dialler_peer(const pl_dialler *dialler);

/* Takes the peer's latest name and address. A live session goes on. */
void pl_dialler_update(pl_dialler *dialler, const pl_peer *peer);

/* The steps of a turn. No new attempt starts unless `may_dial`. */
void pl_dialler_receive(pl_dialler *dialler);
void pl_dialler_send(pl_dialler *dialler, bool may_dial);
void pl_dialler_end_turn(pl_dialler *dialler);

bool pl_dialler_is_greeted(const pl_dialler *dialler);

/* That of the current session, or else of the last. */
const pl_session_state *pl_dialler_state(const pl_dialler *dialler);

/* For `once` and `no_retry`: how it ended, or NULL while it has not. */
const pl_failure *pl_dialler_result(const pl_dialler *dialler);

/* How long to wait after this many failures in a row, counting from 1. Random. */
uint64_t pl_back_off_ms(unsigned failures);

#endif
