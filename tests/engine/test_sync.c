/* The sync state machine on a virtual clock, with the test carrying its messages. */
#include "tests/support/support.h"

#include "engine/merge/merger.h"
#include "engine/sync/session_private.h"

#include <stdio.h>
#include <stdlib.h>

#define MESH 6

typedef struct node {
    pleach *store;
    pl_hub *hub;
    uint8_t key[PL_CURVE_KEY_SIZE];
} node;

typedef struct link {
    pl_session *ends[2];
    bool repeats;
} link;

static uint64_t now;

static node node_of(pleach *store)
{
    node made = {.store = store};
    uint8_t secret[PL_CURVE_KEY_SIZE];
    pl_store_curve_keys(made.key, secret, store);
    OK(pl_hub_new(&made.hub, store));
    return made;
}

static link connect_nodes(const node *dialler, const node *listener)
{
    link made = {0};
    OK(pl_session_new(&made.ends[0], dialler->hub,
                      &(pl_session_options){.peer_key = listener->key, .dialled = true}, now));
    OK(pl_session_new(&made.ends[1], listener->hub, &(pl_session_options){.peer_key = dialler->key},
                      now));
    return made;
}

static void disconnect(const link *ended)
{
    pl_session_free(ended->ends[0]);
    pl_session_free(ended->ends[1]);
}

static size_t carry(const link *over, size_t from)
{
    size_t messages = 0;
    for (pl_bytes message; pl_session_next(&message, over->ends[from], now); messages++)
        for (int copy = 0; copy <= over->repeats; copy++)
            pl_session_receive(over->ends[!from], message, now);
    return messages;
}

static size_t carry_until_quiet(const link *links, size_t count)
{
    size_t total = 0, before;
    do {
        before = total;
        for (size_t i = 0; i < count; i++)
            total += carry(&links[i], 0) + carry(&links[i], 1);
        assert_true(total < 100000);
    } while (total > before);
    return total;
}

static size_t run_for(const link *links, size_t count, uint64_t milliseconds)
{
    size_t total = 0;
    for (uint64_t end = now + milliseconds; now < end; now += 100)
        total += carry_until_quiet(links, count);
    return total;
}

static pleach_status outcome(const pl_session *session)
{
    return pl_failure_raise(&pl_session_state_of(session)->failure);
}

static void in_a_mesh_each_commit_is_sent_to_each_peer_once_and_then_all_is_quiet(void **state)
{
    node nodes[MESH];
    link links[MESH * MESH];
    pleach *stores[MESH] = {found_group("a")};
    size_t count = 0;
    uint64_t sent = 0;
    (void)state;
    for (size_t i = 1; i < MESH; i++)
        stores[i] = clone_peer(stores[0], (char[]){(char)('a' + i), '\0'});
    settle(stores, MESH);
    for (size_t i = 0; i < MESH; i++) {
        nodes[i] = node_of(stores[i]);
        for (size_t j = 0; j < i; j++)
            links[count++] = connect_nodes(&nodes[i], &nodes[j]);
    }
    run_for(links, count, 1000);
    for (size_t i = 0; i < MESH; i++) {
        OK(pleach_counter_add(stores[i], "n", 1));
        /* As a driver does, the writer serves all its links before anyone answers. */
        for (size_t l = 0; l < count; l++)
            for (size_t side = 0; side < 2; side++)
                if (links[l].ends[side]->hub == nodes[i].hub) carry(&links[l], side);
        run_for(links, count, 300);
    }
    run_for(links, count, 2000);
    for (size_t l = 0; l < count; l++)
        sent += links[l].ends[0]->state.progress.sent + links[l].ends[1]->state.progress.sent;
    assert_int_equal(sent, MESH * (MESH - 1));
    EXPECT(stores[0], "n", "6");

    uint64_t txn_id = pl_kv_last_txn_id(pl_store_kv(stores[0]->store));
    assert_int_equal(run_for(links, count, 10 * PL_PING_MS), 10 * 2 * count);
    assert_int_equal(pl_kv_last_txn_id(pl_store_kv(stores[0]->store)), txn_id);
    while (count)
        disconnect(&links[--count]);
    for (size_t i = 0; i < MESH; i++)
        pl_hub_free(nodes[i].hub);
}

typedef struct couple {
    node ana, ben;
    link link;
} couple;

static couple meet(void)
{
    couple c = {.ana = node_of(found_group("ana"))};
    c.ben = node_of(clone_peer(c.ana.store, "ben"));
    c.link = connect_nodes(&c.ana, &c.ben);
    run_for(&c.link, 1, 1000);
    return c;
}

static void reconnect(couple *c)
{
    disconnect(&c->link);
    c->link = connect_nodes(&c->ana, &c->ben);
}

static void part(const couple *c)
{
    disconnect(&c->link);
    pl_hub_free(c->ana.hub);
    pl_hub_free(c->ben.hub);
}

static void a_repeated_message_is_ignored_and_a_lost_one_noticed(void **state)
{
    couple c = meet();
    pl_bytes lost;
    (void)state;
    c.link.repeats = true;
    OK(pleach_counter_add(c.ana.store, "n", 1));
    assert_int_equal(carry(&c.link, 0), 1);
    run_for(&c.link, 1, 1000);
    EXPECT(c.ben.store, "n", "1");
    OK(pleach_counter_add(c.ana.store, "n", 1));
    assert_true(pl_session_next(&lost, c.link.ends[0], now));
    run_for(&c.link, 1, 2 * PL_PING_MS);
    FAILS(outcome(c.link.ends[1]), PLEACH_EUNREACHABLE, "lost");
    reconnect(&c);
    run_for(&c.link, 1, 100);
    EXPECT(c.ben.store, "n", "2");
    part(&c);
}

static void a_sender_waits_for_credit_and_a_silent_peer_is_given_up(void **state)
{
    static char noise[1 << 20];
    couple c = meet();
    uint64_t random = 1, unanswered = 0;
    pl_bytes message;
    (void)state;
    for (int i = 0; i < 12; i++) {
        for (size_t at = 0; at < sizeof noise; at++)
            noise[at] = (char)random_below(&random, 256);
        OK(pleach_log_append(c.ana.store, "l", pleach_bytes(noise, sizeof noise)));
    }
    while (c.link.ends[0]->sender.pace.window < PL_WINDOW)
        assert_true(carry(&c.link, 0) + carry(&c.link, 1) > 0);
    while (pl_session_next(&message, c.link.ends[0], now))
        unanswered += message.size;
    assert_in_range(unanswered, PL_WINDOW, PL_WINDOW + 2 * PL_PIECE_SIZE);
    now += PL_SILENCE_MS;
    assert_true(pl_session_deadline(c.link.ends[0]) <= now);
    assert_true(pl_session_next(&message, c.link.ends[0], now));
    FAILS(outcome(c.link.ends[0]), PLEACH_EUNREACHABLE, "silent");
    reconnect(&c);
    run_for(&c.link, 1, 100);
    assert_true(same_state(c.ana.store, c.ben.store));
    part(&c);
}

static void a_stranger_hears_only_why_it_is_refused(void **state)
{
    couple c = meet();
    node stranger = c.ben;
    (void)state;
    stranger.key[0] ^= 1;
    link refused = connect_nodes(&stranger, &c.ana);
    assert_int_equal(carry(&refused, 0), 1);
    assert_int_equal(carry(&refused, 1), 1);
    assert_int_equal(carry_until_quiet(&refused, 1), 0);
    FAILS(outcome(refused.ends[0]), PLEACH_EREFUSED, "not a member");
    disconnect(&refused);
    part(&c);
}

static void deliver(pl_session *to, Pl__Wire__Envelope envelope)
{
    pl_message message = {.envelope = envelope};
    pl_buf packed = {0};
    pl_bytes ignored;
    message.envelope.number = to->numbers_heard + 1;
    OK(pl_message_pack(&packed, &message));
    pl_session_receive(to, pl_buf_bytes(&packed), now);
    (void)pl_session_next(&ignored, to, now);
    pl_buf_dispose(&packed);
}

static void a_newer_protocol_is_refused_by_name(void **state)
{
    couple c = meet();
    Pl__Wire__Envelope envelope = PL__WIRE__ENVELOPE__INIT;
    Pl__Wire__Hello hello = PL__WIRE__HELLO__INIT;
    (void)state;
    hello.oldest_version = 7;
    hello.newest_version = 9;
    envelope.hello = &hello;
    reconnect(&c);
    deliver(c.link.ends[1], envelope);
    FAILS(outcome(c.link.ends[1]), PLEACH_EVERSION, "protocol 7 to 9");
    part(&c);
}

typedef enum forgery {
    HONEST,
    WRONG_SIGNER,
    MISSING_PARENT,
    TIME_RUNS_BACK,
    TIME_RUNS_OUT,
    IMPOSSIBLE_EDIT,
    EMPTY_REGISTER,
    MALFORMED_TAG,
    DELETED_BEFORE_MADE,
    STRANGER,
    HAS_OFFSET
} forgery;

static void forge(pl_buf *record, const couple *c, forgery kind)
{
    static const uint8_t flag_key[] = {'f' + 2, PL_KEY_END, PL_ROWS, PLEACH_FLAG << 1 | 1};
    static const uint8_t presence_key[] = {'r' + 2, PL_KEY_END, PL_ROWS, PLEACH_REGISTER << 1};
    static const uint8_t row_key[4 + 24] = {'f' + 2, PL_KEY_END, PL_ROWS,
                                            PLEACH_FLAG << 1 | 1, [27] = 0xF3};
    pl_identity signer = *pl_store_identity(c->ana.store->store);
    pl_run run = {0};
    pl_buf edits = {0};
    pl_delta delta = {0};
    pl_commit commit = {.time = kind == TIME_RUNS_BACK ? 1 : PL_LATEST_CLOCK};
    if (kind == TIME_RUNS_OUT) commit = (pl_commit){.time = 2 * PL_LATEST_CLOCK - 1, .offset = 1};
    if (kind == HAS_OFFSET) commit.offset = -1;
    OK(pleach_last_commit(&run.previous, c->ana.store));
    if (kind == MISSING_PARENT) run.previous.hash[0] ^= 1;
    if (kind == WRONG_SIGNER) signer = *pl_store_identity(c->ben.store->store);
    if (kind == STRANGER) {
        OK(pl_identity_from_seed(&signer, (uint8_t[PL_SEED_SIZE]){1}));
        OK(PL_PUSH(&run.parents, run.previous));
        run.previous = (pleach_commit_id){pl_writer_id(&signer.device, commit.time, 0), 0, {0}};
        memcpy(run.previous.hash, &signer.device, sizeof signer.device);
    }
    pl_edit edit = {.kind = PL_CREATE, .key = pl_bytes_of(flag_key, sizeof flag_key)};
    if (kind == EMPTY_REGISTER) edit.key = pl_bytes_of(presence_key, sizeof presence_key);
    if (kind == MALFORMED_TAG)
        edit = (pl_edit){.kind = PL_DELETE, .key = pl_bytes_of(row_key, sizeof row_key)};
    if (kind == DELETED_BEFORE_MADE) {
        pl_buf row = {0};
        pl_buf_put_bytes(&row, edit.key);
        pl_row_id_encode(&row, (pl_row_id){commit.time, run.previous.writer, commit.salt, 0});
        OK(pl_delta_write(&edits, &delta,
                          &(pl_edit){.kind = PL_DELETE, .key = pl_buf_bytes(&row)}));
        pl_buf_dispose(&row);
    }
    OK(pl_delta_write(&edits, &delta, &edit));
    edit.after = edit.key;
    if (kind == IMPOSSIBLE_EDIT) OK(pl_delta_write(&edits, &delta, &edit));
    commit.delta = pl_buf_bytes(&edits);
    OK(pl_run_append(&run, &commit));
    pl_sign(run.signature, &signer, PL_SIGNS_COMMIT, commit.id.hash);
    OK(pl_run_encode(record, &run));
    pl_run_dispose(&run);
    pl_buf_dispose(&edits);
    pl_buf_dispose(&delta.key);
}

static pleach_status offer_record(couple *c, pl_bytes record)
{
    Pl__Wire__Envelope envelope = PL__WIRE__ENVELOPE__INIT;
    Pl__Wire__Data data = PL__WIRE__DATA__INIT;
    pl_buf stream = {0};
    reconnect(c);
    carry_until_quiet(&c->link, 1);
    pl_buf_put_varint(&stream, record.size + 1);
    pl_buf_put_byte(&stream, PL_RECORD_RUN);
    pl_buf_put_bytes(&stream, record);
    data.piece = pl_to_wire(stream.data, stream.size);
    envelope.data = &data;
    deliver(c->link.ends[1], envelope);
    pl_buf_dispose(&stream);
    return outcome(c->link.ends[1]);
}

static void a_clock_offset_takes_protocol_2(void **state)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    pl_buf record = {0};
    (void)state;
    options.name = "ana";
    options.protocol = 1;
    couple c = {.ana = node_of(open_peer("ana", &options))};
    c.ben = node_of(clone_peer(c.ana.store, "ben"));
    c.link = connect_nodes(&c.ana, &c.ben);
    forge(&record, &c, HAS_OFFSET);
    FAILS(offer_record(&c, pl_buf_bytes(&record)), PLEACH_EPROTOCOL, "takes protocol 2");
    assert_true(same_state(c.ana.store, c.ben.store));
    pl_buf_dispose(&record);
    part(&c);
}

static void forged_or_damaged_commits_change_nothing(void **state)
{
    static const char *const causes[] = {
        [WRONG_SIGNER] = "wrongly signed",    [MISSING_PARENT] = "parent is missing",
        [TIME_RUNS_BACK] = "timestamp",       [IMPOSSIBLE_EDIT] = "impossible edit",
        [EMPTY_REGISTER] = "impossible edit", [STRANGER] = "never a member",
        [MALFORMED_TAG] = "impossible edit",  [DELETED_BEFORE_MADE] = "impossible edit",
        [TIME_RUNS_OUT] = "timestamp",
    };
    couple c = meet();
    pl_buf record = {0};
    (void)state;
    for (forgery kind = WRONG_SIGNER; kind <= STRANGER; kind++) {
        forge(&record, &c, kind);
        FAILS(offer_record(&c, pl_buf_bytes(&record)), PLEACH_EPROTOCOL, causes[kind]);
        pl_buf_dispose(&record);
    }
    forge(&record, &c, HONEST);
    for (size_t at = 0; at < record.size; at++) {
        record.data[at] ^= 1;
        FAILS(offer_record(&c, pl_buf_bytes(&record)), PLEACH_EPROTOCOL, "");
        record.data[at] ^= 1;
        FAILS(offer_record(&c, pl_bytes_of(record.data, at)), PLEACH_EPROTOCOL, "");
    }
    assert_true(same_state(c.ana.store, c.ben.store));
    OK(offer_record(&c, pl_buf_bytes(&record)));
    EXPECT(c.ben.store, "", "{f:true}");
    OK(pleach_flag_disable(c.ben.store, "f")); /* Later than the latest clock. */
    pull(c.ana.store, c.ben.store);
    OK(pleach_check(c.ana.store));
    pl_buf_dispose(&record);
    part(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(in_a_mesh_each_commit_is_sent_to_each_peer_once_and_then_all_is_quiet),
        STORY(a_repeated_message_is_ignored_and_a_lost_one_noticed),
        STORY(a_sender_waits_for_credit_and_a_silent_peer_is_given_up),
        STORY(a_stranger_hears_only_why_it_is_refused),
        STORY(a_newer_protocol_is_refused_by_name),
        STORY(a_clock_offset_takes_protocol_2),
        STORY(forged_or_damaged_commits_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
