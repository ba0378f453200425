/* Sessions over slow, distant and dropping links, on a virtual clock. */
#include "tests/support/net_node.h"

#include "engine/session.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define FRAMING 110 /* What CURVE and TCP add to a message. */
#define STEP_MS 20
#define MOST_QUEUED 8192
#define AN_HOUR 3600000
#define MODEM 1200 /* Bytes a second. */
#define FAST 100000000
#define LARGE 1000000

/* One direction of a link, with a queue that loses nothing. */
typedef struct way {
    uint64_t rate, delay_ms;
    struct {
        pl_buf bytes;
        uint64_t starts_at, ends_at;
    } queue[MOST_QUEUED];
    size_t first, end, largest;
    uint64_t free_at_us, delivered;
} way;

typedef struct channel {
    pl_session *ends[2];
    way ways[2];            /* From each end. */
    bool is_released;       /* End 0 hears only whole messages, and credits once for each MiB. */
    bool sends_full_pieces; /* End 1 does, as a released sender does. */
} channel;

static uint64_t now;

static pl_hub *hub_of(pleach *store)
{
    pl_hub *hub;
    OK(pl_hub_new(&hub, store));
    return hub;
}

static void free_hub(void *hub)
{
    pl_hub_free(hub);
}

static pl_hub *lasting_hub(pleach *store)
{
    pl_hub *hub = hub_of(store);
    at_story_end(free_hub, hub);
    return hub;
}

/* End 0 dials, and ends once both have caught up. */
static channel *connect_hubs(pl_hub *dialler, pl_hub *listener, uint64_t up, uint64_t down)
{
    channel *made = calloc(1, sizeof *made);
    if (!made) abort();
    made->ways[0].rate = up;
    made->ways[1].rate = down;
    pl_session_options dials = {
        .peer_key = listener->store->identity.curve_key, .dialled = true, .once = true};
    pl_session_options listens = {.peer_key = dialler->store->identity.curve_key};
    OK(pl_session_new(&made->ends[0], dialler, &dials, now));
    OK(pl_session_new(&made->ends[1], listener, &listens, now));
    return made;
}

static void cut(channel *over)
{
    for (size_t side = 0; side < 2; side++) {
        pl_session_free(over->ends[side]);
        for (size_t i = 0; i < MOST_QUEUED; i++)
            pl_buf_dispose(&over->ways[side].queue[i].bytes);
    }
    free(over);
}

static void drop_new_fields(pl_buf *packed)
{
    pl_message message;
    pl_message_init(&message);
    OK(pl_message_unpack(&message, pl_buf_bytes(packed)));
    if (message.envelope.hello) message.envelope.hello->has_resumes = false;
    message.envelope.has_credit_ms = false;
    if (message.envelope.data) message.envelope.data->has_asks_credit = false;
    OK(pl_message_pack(packed, &message));
    pl_message_dispose(&message);
}

static void send_all(channel *over, size_t from)
{
    way *out = &over->ways[from];
    for (pl_bytes message;;) {
        if (from && over->sends_full_pieces) over->ends[1]->outflow.pace.piece_size = PL_PIECE_SIZE;
        if (!pl_session_next(&message, over->ends[from], now)) return;
        size_t at = out->end++ % MOST_QUEUED;
        assert_true(out->end - out->first <= MOST_QUEUED);
        OK(pl_buf_assign(&out->queue[at].bytes, message));
        if (over->is_released) drop_new_fields(&out->queue[at].bytes);
        if (message.size > out->largest) out->largest = message.size;
        if (out->free_at_us < now * 1000) out->free_at_us = now * 1000;
        out->queue[at].starts_at = out->free_at_us / 1000 + out->delay_ms;
        out->free_at_us += (message.size + FRAMING) * 1000000 / out->rate;
        out->queue[at].ends_at = out->free_at_us / 1000 + out->delay_ms;
    }
}

static void deliver_due(channel *over, size_t from)
{
    way *in = &over->ways[from];
    for (; in->first < in->end; in->first++) {
        size_t at = in->first % MOST_QUEUED;
        if (in->queue[at].ends_at > now) {
            if (in->queue[at].starts_at < now && !(from && over->is_released))
                pl_session_note_traffic(over->ends[!from], now, 0);
            return;
        }
        in->delivered += in->queue[at].bytes.size;
        pl_session_receive(over->ends[!from], pl_buf_bytes(&in->queue[at].bytes), now);
    }
}

static void carry(channel *over)
{
    for (size_t side = 0; side < 2; side++) {
        deliver_due(over, !side);
        send_all(over, side);
    }
}

static bool has_ended(const channel *over)
{
    return over->ends[0]->state.ended;
}

static pleach_status outcome(const channel *over)
{
    return pl_failure_raise(&over->ends[0]->state.failure);
}

/* Until the session ends, or `most` bytes have come down. Gives the time that it took. */
static uint64_t run(channel *over, uint64_t most)
{
    uint64_t began_at = now;
    for (; !has_ended(over) && over->ways[1].delivered < most; now += STEP_MS) {
        carry(over);
        assert_true(now < began_at + AN_HOUR);
    }
    return now - began_at;
}

static void finish_within(channel *over, uint64_t milliseconds)
{
    uint64_t taken = run(over, UINT64_MAX);
    OK(outcome(over));
    assert_in_range(taken, 0, milliseconds);
    cut(over);
}

static uint64_t allowed_ms(uint64_t bytes, uint64_t rate)
{
    return bytes * 1500 / rate;
}

static void a_slow_link_is_kept_nearly_full_in_both_directions(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pl_hub *here = lasting_hub(ben), *there = lasting_hub(ana);
    (void)state;
    for (uint64_t rate = MODEM / 4; rate < 100 * MODEM; rate *= 5) {
        set_noise(ana, text_of("down/%d", (int)rate), 100 * rate);
        set_noise(ben, text_of("up/%d", (int)rate), 100 * rate);
        finish_within(connect_hubs(here, there, rate, rate), allowed_ms(100 * rate, rate));
        assert_true(same_state(ana, ben));
    }
}

static void a_busy_slow_uplink_does_not_hold_back_a_fast_downlink(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "down", 2 * LARGE);
    set_noise(ben, "up", 200 * MODEM);
    finish_within(connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, 10 * MODEM),
                  allowed_ms(200 * MODEM, MODEM));
}

static void long_round_trips_are_not_taken_for_a_full_link(void **state)
{
    const uint64_t rate = 50000, size = 8 * LARGE;
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "film", size);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), rate, rate);
    over->ways[0].delay_ms = over->ways[1].delay_ms = 1000;
    finish_within(over, allowed_ms(size, rate));
}

static void pieces_grow_on_a_fast_link_and_shrink_when_it_slows(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "film", 30 * LARGE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), FAST, FAST);
    const pl_pace *pace = &over->ends[1]->outflow.pace;
    assert_in_range(run(over, 8 * LARGE), 0, 30 * STEP_MS);
    assert_int_equal(pace->piece_size, PL_PIECE_SIZE);
    over->ways[1].rate = 10 * MODEM;
    run(over, 28 * LARGE);
    assert_false(has_ended(over));
    assert_int_equal(pace->piece_size, PL_LEAST_PIECE_SIZE);
    assert_true(pace->window < PL_WINDOW / 2);
    cut(over);
}

static void a_message_may_take_minutes_while_its_bytes_keep_coming(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", PL_PIECE_SIZE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    over->sends_full_pieces = true;
    finish_within(over, allowed_ms(PL_PIECE_SIZE, MODEM));
    expect_noise(ben, "photo", PL_PIECE_SIZE);
}

static void silence_counts_from_the_last_byte_and_stretches_with_the_round_trip(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    (void)state;
    send_all(over, 0);
    now += PL_GREETING_MS - 1;
    pl_session_note_traffic(over->ends[0], now, 7000);
    assert_int_equal(pl_session_deadline(over->ends[0]), now + PL_GREETING_MS + 7000);
    now += PL_GREETING_MS + 7000 - 1;
    send_all(over, 0);
    assert_false(has_ended(over));
    now++;
    send_all(over, 0);
    FAILS(outcome(over), PLEACH_EUNREACHABLE, "did not answer the greeting");
    cut(over);
}

static void a_released_receiver_gets_data_and_lists_in_small_messages(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    for (int i = 0; i < 80; i++) { /* Each brings a mark and an acknowledgement. */
        pleach *other = clone_peer(ana, text_of("d%d", i));
        OK(pleach_counter_add(other, "n", 1));
        pull(ana, other);
        close_peer(other);
    }
    set_noise(ana, "photo", 2 * LARGE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    over->is_released = true;
    run(over, UINT64_MAX);
    OK(outcome(over));
    assert_in_range(over->ways[1].largest, 0, 3 * PL_LEAST_PIECE_SIZE);
    assert_true(same_state(ana, ben));
    cut(over);
}

static pleach *newcomer(pleach *inviter, const char *name)
{
    pl_invitation invitation;
    pleach *guest = open_to_join(name);
    pl_hub *here = hub_of(guest), *there = hub_of(inviter);
    OK(pl_invitation_new(&invitation, inviter, 60));
    channel *over = calloc(1, sizeof *over);
    if (!over) abort();
    over->ways[0].rate = over->ways[1].rate = FAST;
    pl_session_options joins = {
        .peer_key = there->store->identity.curve_key, .dialled = true, .invitation = &invitation};
    OK(pl_session_new(&over->ends[0], here, &joins, now));
    OK(pl_session_new(&over->ends[1], there,
                      &(pl_session_options){.peer_key = here->store->identity.curve_key}, now));
    run(over, 1);
    cut(over);
    pl_hub_free(here);
    pl_hub_free(there);
    return guest;
}

static void a_narrow_uplink_gets_small_requests_for_a_snapshot(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    set_noise(ana, "film", 20 * LARGE);
    pleach *ben = newcomer(ana, "ben");
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, FAST);
    run(over, UINT64_MAX);
    OK(outcome(over));
    assert_in_range(over->ways[0].largest, 0, 5 * MODEM);
    assert_true(same_state(ana, ben));
    cut(over);
}

static uint64_t bytes_to_join(pleach *inviter, const char *name, bool is_released)
{
    pleach *guest = newcomer(inviter, name);
    channel *over = connect_hubs(lasting_hub(guest), lasting_hub(inviter), LARGE, LARGE);
    over->is_released = is_released;
    run(over, UINT64_MAX);
    OK(outcome(over));
    assert_true(same_state(inviter, guest));
    uint64_t delivered = over->ways[1].delivered;
    cut(over);
    return delivered;
}

static void a_snapshot_is_compressed_unless_the_peer_cannot_take_that(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    for (int i = 0; i < 200; i++)
        OK(pleach_register_set(ana, text_of("r/%d", i), pleach_string(text_of("%01000d", i))));
    OK(pleach_gc(NULL, ana, NULL));
    assert_in_range(bytes_to_join(ana, "ben", false), 0, 50000);
    assert_true(bytes_to_join(ana, "cy", true) > 200000);
}

static void a_compressed_part_that_is_malformed_is_refused(void **state)
{
    static const uint8_t record[] = {4, PL_RECORD_COMPRESSED_OBJECT, 1, 2, 3};
    pleach *ana = found_group("ana"), *ben = newcomer(ana, "ben");
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    (void)state;
    for (; over->ends[0]->requests.open != PL__WIRE__WANT__KIND__OBJECTS; now += STEP_MS) {
        carry(over);
        assert_false(has_ended(over));
    }
    Pl__Wire__Data data = PL__WIRE__DATA__INIT;
    data.piece = pl_to_wire(record, sizeof record);
    OK(pl_inflow_hear(over->ends[0], &data, now));
    send_all(over, 0);
    FAILS(outcome(over), PLEACH_EPROTOCOL, "a compressed part of a snapshot");
    cut(over);
}

/* ---- Resuming ---- */

static char spooled_path[256];

/* Leaves one of their paths in `spooled_path`. */
static size_t spooled_files(const char *store)
{
    glob_t found = {0};
    size_t count = glob(text_of("%s/incoming-*", store), 0, NULL, &found) ? 0 : found.gl_pathc;
    if (count) (void)snprintf(spooled_path, sizeof spooled_path, "%s", found.gl_pathv[0]);
    globfree(&found);
    return count;
}

/* One connection, with hubs of its own, that ends after `most` bytes. Gives how many came. */
static uint64_t visit(pleach_status *out, pleach *into, pleach *from, uint64_t most)
{
    pl_hub *here = hub_of(into), *there = hub_of(from);
    channel *over = connect_hubs(here, there, LARGE, LARGE);
    run(over, most);
    uint64_t delivered = over->ways[1].delivered;
    *out = has_ended(over) ? outcome(over) : PLEACH_ECANCELLED;
    pl_failure failure;
    pl_failure_keep(&failure, *out);
    cut(over);
    pl_hub_free(here);
    pl_hub_free(there);
    (void)pl_failure_raise(&failure);
    return delivered;
}

static uint64_t bytes_until_done(pleach *into, pleach *from, uint64_t per_connection)
{
    uint64_t total = 0;
    pleach_status rc = PLEACH_ECANCELLED;
    for (int tries = 0; rc == PLEACH_ECANCELLED && tries < 200; tries++)
        total += visit(&rc, into, from, per_connection);
    OK(rc);
    assert_true(same_state(into, from));
    return total;
}

static void receive_half(pleach *into, pleach *from)
{
    pleach_status rc;
    visit(&rc, into, from, LARGE / 2);
    assert_int_equal(rc, PLEACH_ECANCELLED);
    assert_int_equal(spooled_files("ben"), 1);
}

static void large_commits_resume_however_soon_connections_drop(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    for (size_t size = 40000; size <= LARGE; size *= 5) {
        set_noise(ana, text_of("first/%zu", size), size);
        set_noise(ana, text_of("second/%zu", size), size + 1);
        assert_in_range(bytes_until_done(ben, ana, size / 7), 2 * size, 2 * size * 5 / 4);
        assert_int_equal(spooled_files("ben"), 0);
    }
    OK(pleach_check(ben));
}

static void a_large_commit_in_a_snapshots_history_resumes(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    set_noise(ana, "photo", LARGE);
    pleach *ben = newcomer(ana, "ben");
    assert_in_range(bytes_until_done(ben, ana, LARGE / 10), 2 * LARGE, 2 * LARGE * 9 / 8);
    assert_int_equal(spooled_files("ben"), 0);
    OK(pleach_check(ben));
}

/* The commits cannot be merged, and are more than one connection carries. */
static void a_restored_stores_writes_get_through_although_connections_drop(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    play(ana, "type t 0,0,b");
    OK(pleach_backup(ana, "restored"));
    play(ana, "type t 0,0,a.");
    OK(pleach_gc(NULL, ana, NULL));
    pleach *restored = open_peer("restored", NULL);
    play(restored, "type t 1,0,.c");
    for (int i = 0; i < 40; i++)
        set_noise(restored, text_of("photo%d", i), 5000 + (size_t)i);
    pl_hub *here = lasting_hub(ana), *there = lasting_hub(restored);
    for (int tries = 0; tries < 30 && !same_state(ana, restored); tries++) {
        channel *over = connect_hubs(here, there, LARGE, LARGE);
        run(over, 60000);
        cut(over);
    }
    assert_true(same_state(ana, restored));
    EXPECT(ana, "t", "a.b.c");
}

static void another_peer_completes_what_one_began_before_a_restart(void **state)
{
    pleach *ana = found_group("ana"), *cy = clone_peer(ana, "cy"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", LARGE);
    pull(cy, ana);
    receive_half(ben, ana);
    close_peer(ben);
    ben = open_peer("ben", NULL);
    assert_in_range(bytes_until_done(ben, cy, UINT64_MAX), 0, LARGE * 6 / 10);
    assert_int_equal(spooled_files("ben"), 0);
}

static void what_has_come_is_spooled_before_the_session_ends(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    struct stat file;
    (void)state;
    set_noise(ana, "photo", LARGE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    run(over, 20 * MODEM);
    assert_int_equal(spooled_files("ben"), 1);
    assert_int_equal(stat(spooled_path, &file), 0);
    assert_in_range(file.st_size, 16 * MODEM, 20 * MODEM);
    cut(over);
}

static void a_damaged_beginning_is_thrown_away(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_status rc;
    (void)state;
    set_noise(ana, "photo", LARGE);
    receive_half(ben, ana);
    int fd = open(spooled_path, O_WRONLY);
    assert_int_equal(pwrite(fd, "\0\0\0\0\0\0\0\0", 8, LARGE / 4), 8);
    assert_int_equal(close(fd), 0);
    visit(&rc, ben, ana, UINT64_MAX);
    FAILS(rc, PLEACH_EUNREACHABLE, "gone or damaged");
    assert_int_equal(spooled_files("ben"), 0);
    bytes_until_done(ben, ana, UINT64_MAX);
    expect_noise(ben, "photo", LARGE);
}

static void a_beginning_goes_once_the_commit_has_come_another_way_or_at_gc(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", LARGE);
    receive_half(ben, ana);
    OK(pleach_gc(NULL, ben, NULL));
    assert_int_equal(spooled_files("ben"), 0);
    receive_half(ben, ana);
    pull(ben, ana);
    bytes_until_done(ben, ana, UINT64_MAX);
    assert_int_equal(spooled_files("ben"), 0);
}

static void set_age(int64_t seconds)
{
    const struct timespec then[] = {{time(NULL) - seconds, 0}, {time(NULL) - seconds, 0}};
    assert_int_equal(utimensat(AT_FDCWD, spooled_path, then, 0), 0);
}

static void the_spool_is_bounded_in_age_bytes_and_files(void **state)
{
    const pl_bytes some = pl_bytes_of("some", 4);
    pl_spool_name name = {0};
    (void)state;
    assert_true(pl_spool_write(".", &name, some));
    assert_int_equal(spooled_files("."), 1);
    set_age((PL_SPOOL_MAX_DAYS + 1) * 86400);
    name.record[0]++;
    assert_true(pl_spool_write(".", &name, some));
    assert_int_equal(spooled_files("."), 1);

    assert_int_equal(truncate(spooled_path, PL_SPOOL_MAX_BYTES), 0);
    set_age(60);
    name.record[0]++;
    assert_true(pl_spool_write(".", &name, some));
    assert_int_not_equal(access(spooled_path, F_OK), 0);
    assert_int_equal(spooled_files("."), 1);

    for (name.record[0]++; name.record[0] < 2 * PL_SPOOL_MAX_FILES; name.record[0]++)
        assert_true(pl_spool_write(".", &name, some));
    assert_int_equal(spooled_files("."), PL_SPOOL_MAX_FILES);
}

static void resuming_what_was_not_listed_is_refused(void **state)
{
    static const uint8_t record[3 + 1 + 16] = {19, PL_RECORD_RESUME, PL_RECORD_RUN, 100};
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    set_noise(ana, "photo", LARGE);
    channel *over = connect_hubs(lasting_hub(ben), lasting_hub(ana), MODEM, MODEM);
    run(over, 1);
    Pl__Wire__Data data = PL__WIRE__DATA__INIT;
    data.piece = pl_to_wire(record, sizeof record);
    OK(pl_inflow_hear(over->ends[0], &data, now));
    send_all(over, 0);
    FAILS(outcome(over), PLEACH_EPROTOCOL, "resumes a record that was not begun");
    cut(over);
}

/* ---- Several peers ---- */

static uint64_t virtual_wall_clock(void)
{
    return 1800000000000000 + now * 1000;
}

/* Ben asks ana over a slow link, and then meets cy, who has the same commit. Gives the bytes that
 * have come from cy a minute later. */
static uint64_t bytes_from_a_second_peer(uint64_t delay_ms)
{
    pl_wall_clock_replace(virtual_wall_clock);
    pleach *ana = found_group("ana"), *cy = clone_peer(ana, "cy"), *ben = clone_peer(ana, "ben");
    pl_hub *hubs[] = {lasting_hub(ben), lasting_hub(ana), lasting_hub(cy)};
    set_noise(ana, "photo", LARGE);
    pull(cy, ana);
    for (size_t i = 0; i < PL_COUNT(hubs); i++)
        OK(pl_hub_track_presence(hubs[i], true));
    channel *slow = connect_hubs(hubs[0], hubs[1], MODEM, MODEM);
    run(slow, 2 * MODEM);
    channel *other = connect_hubs(hubs[0], hubs[2], FAST, FAST);
    other->ways[1].delay_ms = delay_ms;
    for (uint64_t end = now + 60000; now < end; now += STEP_MS) {
        carry(slow);
        carry(other);
    }
    uint64_t delivered = other->ways[1].delivered;
    cut(slow);
    cut(other);
    return delivered;
}

static void a_slow_peer_does_not_keep_a_quick_one_from_being_asked(void **state)
{
    (void)state;
    assert_true(bytes_from_a_second_peer(0) > LARGE * 9 / 10);
}

static void a_second_peer_behind_the_same_queue_is_not_asked_as_well(void **state)
{
    (void)state;
    assert_true(bytes_from_a_second_peer(2000) < LARGE / 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_slow_link_is_kept_nearly_full_in_both_directions),
        NET_STORY(a_busy_slow_uplink_does_not_hold_back_a_fast_downlink),
        NET_STORY(long_round_trips_are_not_taken_for_a_full_link),
        NET_STORY(pieces_grow_on_a_fast_link_and_shrink_when_it_slows),
        NET_STORY(a_message_may_take_minutes_while_its_bytes_keep_coming),
        NET_STORY(silence_counts_from_the_last_byte_and_stretches_with_the_round_trip),
        NET_STORY(a_released_receiver_gets_data_and_lists_in_small_messages),
        NET_STORY(a_narrow_uplink_gets_small_requests_for_a_snapshot),
        NET_STORY(a_snapshot_is_compressed_unless_the_peer_cannot_take_that),
        NET_STORY(a_compressed_part_that_is_malformed_is_refused),
        NET_STORY(large_commits_resume_however_soon_connections_drop),
        NET_STORY(a_large_commit_in_a_snapshots_history_resumes),
        NET_STORY(a_restored_stores_writes_get_through_although_connections_drop),
        NET_STORY(another_peer_completes_what_one_began_before_a_restart),
        NET_STORY(what_has_come_is_spooled_before_the_session_ends),
        NET_STORY(a_damaged_beginning_is_thrown_away),
        NET_STORY(a_beginning_goes_once_the_commit_has_come_another_way_or_at_gc),
        NET_STORY(the_spool_is_bounded_in_age_bytes_and_files),
        NET_STORY(resuming_what_was_not_listed_is_refused),
        NET_STORY(a_slow_peer_does_not_keep_a_quick_one_from_being_asked),
        NET_STORY(a_second_peer_behind_the_same_queue_is_not_asked_as_well),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
