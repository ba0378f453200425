#include "net/connection/dialler.h"

#include "net/connection/dial.h"
#include "net/connection/link.h"

#include <sodium.h>
#include <stdlib.h>

#define MAX_RECEIVED_PER_TURN 64
#define STARTUP_GRACE_MS 1000 /* A one-off call waits this long for a peer that is starting. */

typedef enum phase {
    WAITING,
    DIALLING,
    CONNECTED,
    DONE
} phase;

struct pl_dialler {
    pl_loop *loop;
    pl_peer peer;
    pl_dialler_options options;
    phase phase;
    uint64_t created_at, dial_at;
    unsigned failures, timeout_ms;

    pl_dial dial;
    pl_link link;
    bool cut;         /* The connection has closed. */
    bool shows_proof; /* The next attempt does, as the last was refused. */

    pl_session_state last_state;
    pl_failure result;
};

uint64_t pl_back_off_ms(unsigned failures)
{
    uint32_t longest = PL_FIRST_BACK_OFF_MS;
    for (; failures > 1 && longest < PL_LAST_BACK_OFF_MS; failures--)
        longest *= 2;
    if (longest > PL_LAST_BACK_OFF_MS) longest = PL_LAST_BACK_OFF_MS;
    return longest - randombytes_uniform(longest / 2);
}

pleach_status pl_dialler_new(pl_dialler **out, pl_loop *loop, const pl_peer *peer,
                             const pl_dialler_options *options)
{
    pl_dialler *dialler = *out = calloc(1, sizeof *dialler);
    if (!dialler) return PL_NO_MEMORY();
    dialler->loop = loop;
    dialler->peer = *peer;
    dialler->options = *options;
    if (!options->timeout_ms) dialler->options.timeout_ms = PL_DIAL_TIMEOUT_MS;
    dialler->timeout_ms = dialler->options.timeout_ms;
    dialler->created_at = pl_monotonic_ms();
    pl_loop_turn_again(loop);
    return PLEACH_OK;
}

void pl_dialler_free(pl_dialler *dialler)
{
    if (!dialler) return;
    pl_link_say_goodbye(&dialler->link);
    pl_link_dispose(&dialler->link);
    pl_dial_dispose(&dialler->dial);
    free(dialler);
}

const pl_peer *pl_dialler_peer(const pl_dialler *dialler)
{
    return &dialler->peer;
}

void pl_dialler_update(pl_dialler *dialler, const pl_peer *peer)
{
    bool moved = strcmp(dialler->peer.address, peer->address) != 0;
    dialler->peer = *peer;
    if (!moved || dialler->phase == CONNECTED) return;
    pl_dial_dispose(&dialler->dial);
    dialler->phase = WAITING;
    dialler->dial_at = dialler->failures = 0;
    pl_loop_turn_again(dialler->loop);
}

static const char *whom(const pl_dialler *dialler)
{
    return *dialler->peer.name ? dialler->peer.name : "the inviter";
}

/* A peer that refuses this device may only not have heard of it. */
static bool retries_with_proof(pl_dialler *dialler, pleach_status status)
{
    uint8_t public_key[PL_CURVE_KEY_SIZE], secret_key[PL_CURVE_KEY_SIZE];
    if (status != PLEACH_EREFUSED || dialler->shows_proof || dialler->options.invitation)
        return false;
    pl_failure_keep(&dialler->result, status);
    if (pl_store_group_keys(public_key, secret_key, dialler->loop->store) != PLEACH_OK) {
        (void)pl_failure_raise(&dialler->result);
        return false;
    }
    pl_dial_hang_up(&dialler->dial);
    dialler->shows_proof = true;
    dialler->phase = WAITING;
    dialler->dial_at = 0;
    pl_loop_turn_again(dialler->loop);
    return true;
}

static void back_off(pl_dialler *dialler)
{
    dialler->shows_proof = false;
    dialler->phase = dialler->options.once || dialler->options.no_retry ? DONE : WAITING;
    dialler->dial_at = pl_monotonic_ms() + pl_back_off_ms(++dialler->failures);
    pl_loop_turn_at(dialler->loop, dialler->dial_at);
}

static void fail_attempt(pl_dialler *dialler, pleach_status status)
{
    pl_failure_keep(&dialler->result, status);
    pl_dial_hang_up(&dialler->dial);
    back_off(dialler);
    pl_loop_report(dialler->loop, PLEACH_NET_FAILED, dialler->peer.name, dialler->peer.address,
                   &dialler->result);
}

static pleach_status explain_dial(const pl_dialler *dialler, pl_dial_outcome failure)
{
    const char *address = dialler->peer.address, *cause = dialler->dial.cause;
    if (failure != PL_DIAL_REFUSED)
        return PL_FAIL(PLEACH_EUNREACHABLE, "cannot reach %s at %s: %s", whom(dialler), address,
                       cause);
    if (dialler->options.invitation)
        cause = "the ticket was already used or has expired, or was revoked";
    return PL_FAIL(PLEACH_EREFUSED, "%s at %s refused this device: %s", whom(dialler), address,
                   cause);
}

static pleach_status start_session(pl_dialler *dialler)
{
    pl_session_options options = {.peer_key = dialler->peer.key,
                                  .dialled = true,
                                  .shows_proof = dialler->shows_proof,
                                  .uses_group_key = dialler->shows_proof,
                                  .once = dialler->options.once,
                                  .invitation = dialler->options.invitation};
    PL_TRY(pl_link_open(&dialler->link, &dialler->dial.dealer, pl_bytes_of(NULL, 0),
                        dialler->peer.address, &options));
    dialler->link.traffic = dialler->dial.traffic;
    dialler->link.handshake_ms = dialler->loop->now - dialler->dial.accepted_at;
    dialler->phase = CONNECTED;
    dialler->cut = false;
    return PLEACH_OK;
}

static void follow_dial(pl_dialler *dialler)
{
    pl_dial_outcome outcome = pl_dial_advance(&dialler->dial);
    if (outcome == PL_DIAL_PENDING) return;
    pleach_status status =
        outcome == PL_DIAL_CONNECTED ? start_session(dialler) : explain_dial(dialler, outcome);
    if (status == PLEACH_OK || retries_with_proof(dialler, status)) return;
    fail_attempt(dialler, status);
    /* The answer may have been on its way, in a long queue. */
    if (outcome == PL_DIAL_NO_ANSWER && dialler->timeout_ms < PL_SILENCE_MS)
        dialler->timeout_ms *= 2;

    uint64_t spent = dialler->dial_at - dialler->created_at;
    if (outcome == PL_DIAL_NO_LISTENER && !dialler->options.no_retry && spent < STARTUP_GRACE_MS &&
        spent < dialler->options.timeout_ms)
        dialler->phase = WAITING;
}

static void end_session(pl_dialler *dialler)
{
    pl_failure failure = dialler->link.failure;
    const pl_session_state *state = &dialler->last_state;
    dialler->last_state = *pl_link_state(&dialler->link);
    if (failure.status == PLEACH_OK && !state->greeted)
        pl_failure_keep(&failure, PL_FAIL(PLEACH_EUNREACHABLE, "it left without a greeting"));

    if (!state->greeted && state->ended_by_peer &&
        retries_with_proof(dialler, pl_failure_raise(&failure))) {
        pl_link_dispose(&dialler->link);
        return;
    }
    dialler->result.status = PLEACH_OK;
    /* The proof has not helped, so the first refusal stands. */
    if (failure.status == PLEACH_EREFUSED && dialler->shows_proof && !state->greeted)
        pl_failure_keep(&dialler->result,
                        PL_FAIL(failure.status, "%s at %s refused this device: not a member (%s)",
                                whom(dialler), dialler->link.address, failure.message));
    else if (failure.status != PLEACH_OK)
        pl_failure_keep(&dialler->result,
                        PL_FAIL(failure.status, "cannot sync with %s at %s: %s", whom(dialler),
                                dialler->link.address, failure.message));
    if (state->greeted)
        pl_loop_report(dialler->loop, PLEACH_NET_DISCONNECTED, state->peer_name,
                       dialler->link.address, &failure);
    else
        pl_loop_report(dialler->loop, PLEACH_NET_FAILED, dialler->peer.name, dialler->link.address,
                       &dialler->result);

    /* A fault such as a full disk would only strike again, so it keeps the longer wait. */
    if (state->greeted && (failure.status == PLEACH_OK || failure.status == PLEACH_EUNREACHABLE))
        dialler->failures = 0;
    pl_link_dispose(&dialler->link);
    pl_dial_hang_up(&dialler->dial);
    back_off(dialler);
}

void pl_dialler_receive(pl_dialler *dialler)
{
    pl_frames message;
    pl_socket *dealer = &dialler->dial.dealer;
    if (dialler->phase == DIALLING) follow_dial(dialler);
    if (dialler->phase != CONNECTED) return;

    /* The news of a closing overtakes the last messages, such as a goodbye. */
    if (pl_dial_was_cut(&dialler->dial)) dialler->cut = dealer->ready = true;
    for (int i = 0; i < MAX_RECEIVED_PER_TURN && pl_socket_receive(&message, dealer, 1); i++) {
        pl_link_receive(&dialler->link, &message);
        pl_frames_dispose(&message);
    }
    pl_link_note_traffic(&dialler->link);
}

static void run_session(pl_dialler *dialler)
{
    if (!dialler->cut)
        pl_link_send(&dialler->link);
    else if (dialler->dial.dealer.ready)
        pl_loop_turn_again(dialler->loop);
    else
        pl_link_lose(&dialler->link);
    if (dialler->link.finished) end_session(dialler);
}

void pl_dialler_send(pl_dialler *dialler, bool may_dial)
{
    if (dialler->phase == CONNECTED) {
        run_session(dialler);
    } else if (dialler->phase == WAITING && dialler->loop->now < dialler->dial_at) {
        pl_loop_turn_at(dialler->loop, dialler->dial_at);
    } else if (dialler->phase == WAITING && !may_dial) {
        dialler->failures = 0; /* The peer is evidently there. */
    } else if (dialler->phase == WAITING) {
        dialler->phase = DIALLING;
        pl_dial_start(&dialler->dial, dialler->loop, &dialler->peer, dialler->timeout_ms,
                      dialler->shows_proof);
        pl_loop_turn_again(dialler->loop);
    }
}

void pl_dialler_end_turn(pl_dialler *dialler)
{
    if (dialler->phase == CONNECTED) pl_link_end_turn(&dialler->link);
    pl_socket_end_turn(&dialler->dial.dealer);
}

bool pl_dialler_is_greeted(const pl_dialler *dialler)
{
    return dialler->phase == CONNECTED && pl_link_state(&dialler->link)->greeted;
}

const pl_session_state *pl_dialler_state(const pl_dialler *dialler)
{
    return dialler->phase == CONNECTED ? pl_link_state(&dialler->link) : &dialler->last_state;
}

const pl_failure *pl_dialler_result(const pl_dialler *dialler)
{
    return dialler->phase == DONE ? &dialler->result : NULL;
}
