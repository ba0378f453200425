/* The input is all that a member says on one connection: messages, each after its size. Whatever
 * they are, the store stays sound. */
#include "tests/fuzz/fuzz.h"

#include "engine/sync/session_private.h"
#include "tests/support/support.h"

#define MOST_ANSWERS 1000

static pleach *ben;
static uint8_t key_of_ana[PL_CURVE_KEY_SIZE];

static void note_key(pleach *ana)
{
    uint8_t secret[PL_CURVE_KEY_SIZE];
    pl_store_curve_keys(key_of_ana, secret, ana);
}

static pl_session *start_session(pl_hub **hub, pleach *store, const uint8_t *peer_key)
{
    pl_session *session;
    OK(pl_hub_new(hub, store));
    OK(pl_session_new(&session, *hub,
                      &(pl_session_options){.peer_key = peer_key, .dialled = !peer_key}, 0));
    return session;
}

static void record_conversation(pleach *ana, pleach *listener)
{
    pl_hub *hubs[2];
    pl_session *ends[] = {start_session(&hubs[0], ana, NULL),
                          start_session(&hubs[1], listener, key_of_ana)};
    pl_buf said = {0};
    pl_bytes message;
    for (uint64_t now = 0; now < 1000; now += 100) {
        while (pl_session_next(&message, ends[0], now)) {
            pl_buf_put_sized(&said, message);
            pl_session_receive(ends[1], message, now);
        }
        while (pl_session_next(&message, ends[1], now))
            pl_session_receive(ends[0], message, now);
    }
    assert_true(same_state(ana, listener));
    add_to_corpus(pl_buf_bytes(&said));
    pl_buf_dispose(&said);
    for (size_t i = 0; i < 2; i++) {
        pl_session_free(ends[i]);
        pl_hub_free(hubs[i]);
    }
}

/* New commits; and then a snapshot, for a store that has fallen behind the horizon. */
static void sow(pleach *ana, pleach *listener)
{
    note_key(ana);
    play(ana, "add c 1; type t 0,0,x");
    record_conversation(ana, listener);
    collect_everywhere((pleach *[]){ana, listener}, 2);
    close_peer(listener);
    listener = open_kept("ben");
    record_conversation(ana, listener);
}

void fuzz_set_up(void)
{
    fuzz_start(sow);
    pleach *ana = open_kept("ana");
    note_key(ana);
    close_peer(ana);
    ben = open_kept("ben");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    pl_hub *hub;
    pl_bytes answer;
    uint64_t now = 0, txn_id = pl_kv_last_txn_id(pl_store_kv(ben->store));
    pl_session *session = start_session(&hub, ben, key_of_ana);
    for (pl_reader said = pl_reader_of(pl_bytes_of(data, size)); said.rest.size && !said.failed;
         now += 100) {
        pl_session_receive(session, pl_read_sized(&said), now);
        for (size_t answers = 0; pl_session_next(&answer, session, now); answers++)
            assert_true(answers < MOST_ANSWERS);
    }
    pl_session_free(session);
    pl_hub_free(hub);
    if (pl_kv_last_txn_id(pl_store_kv(ben->store)) == txn_id) return 0;
    ben = check_and_start_over(ben);
    return 0;
}
