/* Sessions over slow and distant links. */
#include "tests/engine/virtual_link.h"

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
    const pl_pace *pace = &over->ends[1]->sender.pace;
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
    for (; over->ends[0]->wants.open != PL__WIRE__WANT__KIND__OBJECTS; now += STEP_MS) {
        carry(over);
        assert_false(has_ended(over));
    }
    Pl__Wire__Data data = PL__WIRE__DATA__INIT;
    data.piece = pl_to_wire(record, sizeof record);
    OK(pl_receiver_hear(over->ends[0], &data, now));
    send_all(over, 0);
    FAILS(outcome(over), PLEACH_EPROTOCOL, "a compressed part of a snapshot");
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
        NET_STORY(a_slow_peer_does_not_keep_a_quick_one_from_being_asked),
        NET_STORY(a_second_peer_behind_the_same_queue_is_not_asked_as_well),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
