/* Text on one peer against a plain string, and on several against what an editor would need. */
#include "tests/support/copies.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST ((size_t)1 << 20)

static const char *const letters[] = {
    "a", "b", "c", "d", " ", "\xC3\xA9", "\xE7\x8C\xAB", "\xF0\x9F\x8C\xB3"};

typedef struct buffer {
    char text[MOST];
    size_t size;
} buffer;

static void replace(buffer *b, size_t at, size_t removed, const char *text, size_t size)
{
    assert_true(at + removed <= b->size && b->size + size < MOST);
    memmove(b->text + at + size, b->text + at + removed, b->size - at - removed);
    memcpy(b->text + at, text, size);
    b->size += size - removed;
    b->text[b->size] = '\0';
}

static size_t boundary(const buffer *b, size_t at)
{
    for (at = at < b->size ? at : b->size; (b->text[at] & 0xC0) == 0x80;)
        at++;
    return at;
}

static uint64_t in_unit(const buffer *b, size_t bytes, pleach_unit unit)
{
    uint64_t count = 0;
    for (size_t i = 0; i < bytes; i++)
        count += unit == PLEACH_UTF8 ? 1U
                                     : (unsigned)((b->text[i] & 0xC0) != 0x80) +
                                           (unit == PLEACH_UTF16 && (uint8_t)b->text[i] >= 0xF0);
    return count;
}

static void make_noise(buffer *out, size_t count, uint64_t *random)
{
    for (out->size = 0; count; count--) {
        const char *letter = letters[random_below(random, 8)];
        replace(out, out->size, 0, letter, strlen(letter));
    }
}

/* In a random unit, and now and then of many kilobytes. */
static void edit_at_random(pleach *db, buffer *b, uint64_t *random, size_t large)
{
    static buffer typed;
    size_t scale = random_below(random, 20) ? 4 : large;
    size_t at = boundary(b, random_below(random, b->size + 1));
    size_t end = boundary(b, at + random_below(random, scale));
    pleach_unit unit = (pleach_unit)random_below(random, 3);
    make_noise(&typed, random_below(random, scale), random);
    OK(pleach_text_splice(db, "t", unit, in_unit(b, at, unit),
                          in_unit(b, end, unit) - in_unit(b, at, unit), typed.text, typed.size));
    replace(b, at, end - at, typed.text, typed.size);
}

static void commit_if(pleach *txn, bool wanted)
{
    if (wanted)
        OK(pleach_commit(txn, NULL));
    else
        pleach_rollback(txn);
}

static void random_edits_match_a_string_and_give_one_shape(void **state)
{
    static buffer model, before;
    pleach *ana = found_group("ana"), *txn;
    uint64_t random = test_seed();
    (void)state;
    for (int round = 0; round < 60; round++) {
        before = model;
        OK(pleach_begin(&txn, ana));
        for (uint64_t edits = 1 + random_below(&random, round % 10 ? 3 : 300); edits; edits--)
            edit_at_random(txn, &model, &random, 9000);
        EXPECT(txn, "t", model.text);
        if (round % 7 == 6) model = before;
        commit_if(txn, round % 7 != 6);

        pleach_value part;
        size_t at = boundary(&model, random_below(&random, model.size + 1)),
               end = boundary(&model, at + 5000);
        uint64_t start = in_unit(&model, at, PLEACH_UTF16), converted;
        OK(pleach_text_read(&part, ana, "t", PLEACH_UTF16, start,
                            in_unit(&model, end, PLEACH_UTF16) - start));
        assert_int_equal(part.size, end - at);
        assert_memory_equal(part.data, model.text + at, part.size);
        pleach_value_dispose(&part);
        OK(pleach_text_convert(&converted, ana, "t", PLEACH_UTF8, at, PLEACH_CODE_POINTS));
        assert_int_equal(converted, in_unit(&model, at, PLEACH_CODE_POINTS));
    }
    assert_true(model.size > 100000);
    OK(pleach_check(ana)); /* It cuts the whole text anew, and must get the same rope. */
    EXPECT(clone_peer(ana, "ben"), "t", model.text);
}

/* Types, or deletes either way, where the last keystroke left off. */
static void press_key(pleach *db, buffer *b, size_t *caret, uint64_t *random, bool is_ascii)
{
    const char *typed = letters[random_below(random, is_ascii ? 5 : 8)];
    uint64_t kind = random_below(random, 20);
    size_t at = boundary(b, kind ? *caret : random_below(random, b->size + 1)), end = at;
    pleach_unit unit = is_ascii ? (pleach_unit)random_below(random, 3) : PLEACH_CODE_POINTS;
    if (kind > 13) {
        at = boundary(b, at < 4 ? 0 : at - random_below(random, 5));
        end = boundary(b, end + !random_below(random, 3));
        if (kind > 14) typed = "";
    }
    OK(pleach_text_splice(db, "t", unit, in_unit(b, at, unit),
                          in_unit(b, end, unit) - in_unit(b, at, unit), typed, strlen(typed)));
    replace(b, at, end - at, typed, strlen(typed));
    *caret = at + strlen(typed);
}

static void runs_of_keystrokes_are_read_undone_and_sent_like_any_edits(void **state)
{
    static buffer model, before;
    pleach_open_options buffered = PLEACH_OPEN_OPTIONS_INIT;
    uint64_t random = test_seed();
    size_t caret = 0;
    (void)state;
    buffered.buffered = true;
    pleach *ana = open_peer("ana", &buffered), *ben = clone_peer(ana, "ben"), *db;
    play(ana, "type t 0,0,x");
    replace(&model, 0, 0, "x", 1);
    for (int round = 0; round < 300; round++) {
        uint64_t way = random_below(&random, 4);
        before = model;
        db = ana;
        if (way < 2) OK(pleach_begin(&db, ana));
        for (uint64_t keys = random_below(&random, 30); keys; keys--)
            press_key(db, &model, &caret, &random, round < 100);
        if (!random_below(&random, 3)) EXPECT(db, "t", model.text);
        if (!random_below(&random, 5)) play(db, "add c 1");
        if (way < 2) commit_if(db, way);
        if (way == 0) model = before;
        if (random_below(&random, 10)) continue;
        play(ben, "add c 1");
        settle((pleach *[]){ana, ben}, 2);
        EXPECT(ben, "t", model.text);
    }
    close_peer(ana);
    ana = open_peer("ana", NULL);
    EXPECT(ana, "t", model.text);
    OK(pleach_check(ana));
}

static void a_bad_offset_or_bad_text_changes_nothing(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    pleach_value part;
    (void)state;
    OK(pleach_begin(&txn, ana));
    play(txn, "type t 0,0,a\xF0\x9F\x8C\xB3z");
    FAILS(pleach_text_splice(txn, "t", PLEACH_CODE_POINTS, 4, 0, "x", 1), PLEACH_EINVAL,
          "past the end");
    FAILS(pleach_text_splice(txn, "t", PLEACH_UTF16, 1, UINT64_MAX, "", 0), PLEACH_EINVAL,
          "past the end");
    FAILS(pleach_text_splice(txn, "t", PLEACH_UTF16, 2, 0, "x", 1), PLEACH_EINVAL,
          "inside a character");
    FAILS(pleach_text_splice(txn, "t", PLEACH_UTF8, 0, 3, "", 0), PLEACH_EINVAL,
          "inside a character");
    FAILS(pleach_text_splice(txn, "t", PLEACH_UTF8, 0, 0, "\xED\xA0\x80", 3), PLEACH_EINVAL,
          "UTF-8");
    FAILS(pleach_text_splice(txn, "t", (pleach_unit)3, 0, 0, "x", 1), PLEACH_EINVAL, "unit");
    FAILS(pleach_text_splice(txn, "new", PLEACH_UTF8, 1, 0, "x", 1), PLEACH_EINVAL, "past the end");
    FAILS(pleach_text_read(&part, txn, "t", PLEACH_UTF8, 7, 1), PLEACH_EINVAL, "past the end");
    FAILS(pleach_counter_add(txn, "t/n", 1), PLEACH_ETYPE, "is a text, not a map");
    OK(pleach_commit(txn, NULL));
    EXPECT(ana, "", "{t:a\xF0\x9F\x8C\xB3z}");
}

typedef struct editor {
    buffer shown;
    size_t touched;
} editor;

static bool apply_splice(const pleach_splice *splice, void *context)
{
    editor *e = context;
    replace(&e->shown, splice->at, splice->remove, splice->text, splice->size);
    e->touched += splice->remove + splice->size;
    return true;
}

static void setting_the_whole_text_makes_a_small_edit(void **state)
{
    static editor e;
    static buffer wanted;
    pleach *ana = found_group("ana"), *before;
    uint64_t random = test_seed();
    (void)state;
    for (size_t round = 0; round < 200; round++) {
        size_t edited = 0;
        if (round % 50 == 0) make_noise(&wanted, round * 40, &random);
        for (uint64_t edits = random_below(&random, 6); edits; edits--) {
            size_t at = boundary(&wanted, random_below(&random, wanted.size + 1));
            size_t end = boundary(&wanted, at + random_below(&random, 4));
            replace(&wanted, at, end - at, "xy", 2);
            edited += 4 * (end - at + 2);
        }
        OK(pleach_snapshot(&before, ana));
        OK(pleach_text_set(ana, "t", wanted.text, wanted.size));
        e.touched = 0;
        OK(pleach_text_changes(before, ana, "t", PLEACH_UTF8, apply_splice, &e));
        pleach_close(before);
        assert_string_equal(e.shown.text, wanted.text);
        if (round % 50) assert_in_range(e.touched, 0, edited);
    }
}

static void follow_change(const pleach_change *change, void *context)
{
    OK(pleach_text_changes(change->before, change->after, change->path, PLEACH_UTF8, apply_splice,
                           context));
}

static void an_editor_follows_merges_by_splices_and_its_cursor_keeps_its_place(void **state)
{
    static editor editors[3];
    pleach *peers[3] = {found_group("a")};
    pleach_watch *watches[3];
    pleach_cursor *cursor;
    uint64_t random = test_seed(), at;
    (void)state;
    for (size_t i = 0; i < 3; i++) {
        if (i) peers[i] = clone_peer(peers[0], i == 1 ? "b" : "c");
        OK(pleach_watch_start(&watches[i], peers[i], "t", follow_change, &editors[i],
                              &(pleach_watch_options){sizeof(pleach_watch_options), true}));
    }
    play(peers[0], "type t 0,0,#");
    OK(pleach_cursor_new(&cursor, peers[0], "t", PLEACH_UTF8, 0, PLEACH_RIGHT));
    for (int step = 0; step < 600; step++) {
        static buffer copy;
        size_t peer = random_below(&random, 3), other = random_below(&random, 3);
        pleach *txn;
        OK(pleach_watch_poll(watches[peer]));
        if (editors[peer].shown.size) EXPECT(peers[peer], "t", editors[peer].shown.text);
        copy = editors[peer].shown;
        OK(pleach_begin(&txn, peers[peer]));
        edit_at_random(txn, &copy, &random, 30);
        bool keeps_mark = !strchr(editors[peer].shown.text, '#') || strchr(copy.text, '#');
        commit_if(txn, keeps_mark && copy.size);
        if (peer != other && step % 3) pull(peers[peer], peers[other]);
        if (step % 5) continue;
        OK(pleach_watch_poll(watches[0]));
        OK(pleach_cursor_find(&at, cursor, peers[0], PLEACH_UTF8));
        assert_int_equal(editors[0].shown.text[at], '#');
    }
    settle(peers, 3);
    for (size_t i = 0; i < 3; i++)
        pleach_watch_stop(watches[i]);
    pleach_cursor_free(cursor);
}

static void a_cursor_outlives_its_history(void **state)
{
    pleach *ana = found_group("ana");
    pleach_cursor *left, *right;
    uint64_t at;
    (void)state;
    play(ana, "type t 0,0,one_two_three");
    OK(pleach_cursor_new(&left, ana, "t", PLEACH_CODE_POINTS, 8, PLEACH_LEFT));
    OK(pleach_cursor_new(&right, ana, "t", PLEACH_CODE_POINTS, 8, PLEACH_RIGHT));
    play(ana, "type t 8,0,++; type t 0,3,1");
    OK(pleach_cursor_find(&at, left, ana, PLEACH_CODE_POINTS));
    assert_int_equal(at, 6);
    OK(pleach_cursor_find(&at, right, ana, PLEACH_CODE_POINTS));
    assert_int_equal(at, 8);
    play(ana, "type t 0,0,zero_; type t 18,0,_four");
    OK(pleach_gc(NULL, ana, NULL));
    OK(pleach_cursor_find(&at, right, ana, PLEACH_CODE_POINTS));
    assert_int_equal(at, 13);
    play(ana, "remove t");
    OK(pleach_cursor_find(&at, right, ana, PLEACH_CODE_POINTS));
    assert_int_equal(at, 0);
    pleach_cursor_free(left);
    pleach_cursor_free(right);
}

/* Each peer types its own letter at one place, forwards or backwards, a commit at a time. */
static void runs_typed_at_one_place_never_interleave(void **state)
{
    pleach *peers[4] = {found_group("a")};
    uint64_t random = test_seed();
    (void)state;
    for (size_t i = 1; i < 4; i++)
        peers[i] = clone_peer(peers[0], (char[]){(char)('a' + i), '\0'});
    for (unsigned backwards = 0; backwards < 16; backwards++) {
        uint64_t typed[4] = {0};
        OK(pleach_text_set(peers[0], "t", "<>", 2));
        settle(peers, 4);
        for (int key = 0; key < 24; key++) {
            size_t i = random_below(&random, 4);
            OK(pleach_text_splice(peers[i], "t", PLEACH_UTF8,
                                  1 + (backwards >> i & 1 ? 0 : typed[i]++), 0,
                                  (char[]){(char)('a' + i)}, 1));
        }
        settle(peers, 4);
        char *merged = show(peers[0], "t");
        assert_int_equal(strlen(merged), 26);
        for (const char *at = merged; *at; at++)
            assert_true(at[1] == *at || !strchr(at + 1, *at));
        free(merged);
    }
}

static uint64_t used_bytes(pleach *store)
{
    pleach_info *info;
    OK(pleach_info_get(&info, store));
    uint64_t used = info->used_bytes;
    pleach_info_free(info);
    return used;
}

static void two_images_of_one_writer_begin_a_text_concurrently(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    (void)state;
    image_store("ana", "image");
    pleach *image = open_peer("image", NULL);
    play(ana, "type t 0,0,a");
    play(image, "type t 0,0,b");
    pull(ben, ana);
    pull(ben, image);
    pull(cy, image);
    pull(cy, ana);
    EXPECT(ben, "t", "ab");
    EXPECT(cy, "t", "ab");
}

static void a_removed_text_is_forgotten_and_can_begin_again(void **state)
{
    pleach *peers[] = {found_group("ana"), NULL};
    pleach *ana = peers[0], *ben = peers[1] = clone_peer(ana, "ben");
    char script[64];
    (void)state;
    collect_everywhere(peers, 2);
    uint64_t empty = used_bytes(ana);
    for (int i = 0; i < 300; i++) {
        (void)snprintf(script, sizeof script, "type t%d 0,0,abc; remove t%d", i, i);
        play(ana, script);
    }
    settle(peers, 2);
    settle(peers, 2);
    OK(pleach_gc(NULL, ana, NULL)); /* Ben still knows the texts that Ana has forgotten. */
    assert_int_equal(used_bytes(ana), empty);
    play(ana, "type t0 0,0,a; type t1 0,0,a");
    play(ben, "type t1 0,0,b; type t2 0,0,b");
    settle(peers, 2);
    play(ben, "type t0 1,0,c; type t1 2,0,c");
    play(ana, "type t0 0,0,d; type t1 0,0,d; type t2 0,0,d");
    collect_everywhere(peers, 2);
    EXPECT(ben, "", "{t0:dac,t1:dabc,t2:db}");
}

static void edits_from_collected_history_are_made_anew_in_their_places(void **state)
{
    pleach *peers[] = {found_group("ana"), NULL};
    (void)state;
    play(peers[0], "type t 0,0,the_quick_brown_fox; splice l 0,0,abcde");
    peers[1] = clone_peer(peers[0], "ben");
    copy_store("ana", "backup");
    play(peers[1], "type t 0,3,one; type t 19,0,_jumps; move l 1,4; splice l 2,1");
    collect_everywhere(peers, 2);
    close_peer(peers[0]);
    copy_store("backup", "ana");
    peers[0] = open_peer("ana", NULL);
    play(peers[0], "type t 10,5,red; type t 4,0,very_; splice l 1,1; move l 2,0; splice l 2,0,x");
    pull(peers[0], peers[1]);
    collect_everywhere(peers, 2);
    EXPECT(peers[1], "", "{l:[a,x,c,e],t:one_very_quick_red_fox_jumps}");
}

static void edits_made_anew_spare_what_the_others_wrote(void **state)
{
    static const char *const cases[][4] = {
        /* The base, the others' edit, the restored store's, and the result. */
        {"Buy_milk._Call_Bob.", "type t 0,8,Make_it_all_well", "type t 0,9",
         "Make_it_all_well_Call_Bob."},
        {"I_saw_the_the_cat", "type t 6,4", "type t 6,4", "I_saw_the_cat"},
        {"I_saw_the_the_cat", "type t 10,4", "type t 10,4", "I_saw_the_cat"},
        {"Total:_1000", "type t 8,1", "type t 8,1", "Total:_100"},
        {"Pay_100_euros", "type t 4,3,1000", "type t 4,3,250", "Pay_2501000_euros"},
        {"old_notes_about_the_trip", "type t 0,24,remember_the_report", "remove t",
         "remember_the_report"},
        {"one_two", "type t 7,0,_three", "type t 3,4", "one_three"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_int_equal(leave_scratch(state) || enter_scratch(state), 0);
        pleach *peers[] = {found_group("ana"), NULL};
        OK(pleach_text_set(peers[0], "t", cases[i][0], strlen(cases[i][0])));
        peers[1] = clone_peer(peers[0], "ben");
        copy_store("ana", "backup");
        play(peers[1], cases[i][1]);
        collect_everywhere(peers, 2);
        close_peer(peers[0]);
        copy_store("backup", "ana");
        peers[0] = open_peer("ana", NULL);
        play(peers[0], cases[i][2]);
        settle(peers, 2);
        EXPECT(peers[1], "t", cases[i][3]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(random_edits_match_a_string_and_give_one_shape),
        STORY(runs_of_keystrokes_are_read_undone_and_sent_like_any_edits),
        STORY(a_bad_offset_or_bad_text_changes_nothing),
        STORY(setting_the_whole_text_makes_a_small_edit),
        STORY(an_editor_follows_merges_by_splices_and_its_cursor_keeps_its_place),
        STORY(a_cursor_outlives_its_history),
        STORY(runs_typed_at_one_place_never_interleave),
        STORY(two_images_of_one_writer_begin_a_text_concurrently),
        STORY(a_removed_text_is_forgotten_and_can_begin_again),
        STORY(edits_made_anew_spare_what_the_others_wrote),
        STORY(edits_from_collected_history_are_made_anew_in_their_places),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
