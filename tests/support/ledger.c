#include "tests/support/ledger.h"

#include "engine/commit/clock.h"
#include "storage/base/bytes.h"
#include "tests/support/world.h"

#define FIRST_CHARACTER 0x4E00
#define CHARACTER_SIZE 3
#define SECOND ((uint64_t)1000000)

static struct {
    writes saw;
    bool includes;
    uint64_t clock; /* Its writer's. */
} written[MOST_WRITES];
static size_t write_count;
static bool has_comebacks;

static bool has(const writes *set, size_t number)
{
    return set->bits[number / 64] >> number % 64 & 1;
}

static void put(writes *set, size_t number)
{
    set->bits[number / 64] |= (uint64_t)1 << number % 64;
}

void writes_unite(writes *set, const writes *other)
{
    for (size_t i = 0; i < PL_COUNT(set->bits); i++)
        set->bits[i] |= other->bits[i];
}

void writes_intersect(writes *set, const writes *other)
{
    for (size_t i = 0; i < PL_COUNT(set->bits); i++)
        set->bits[i] &= other->bits[i];
}

bool writes_contain(const writes *set, const writes *part)
{
    for (size_t i = 0; i < PL_COUNT(set->bits); i++)
        if (part->bits[i] & ~set->bits[i]) return false;
    return true;
}

void ledger_begin(void)
{
    write_count = 0;
    has_comebacks = false;
}

void ledger_allow_comebacks(void)
{
    has_comebacks = true;
}

static writes read_log(int64_t *count, pleach *db)
{
    writes held = {0};
    pleach_iter *entries;
    const pleach_item *entry;
    *count = 0;
    OK(pleach_log_range(&entries, db, "log", NULL));
    for (OK(pleach_iter_next(&entry, entries)); entry; OK(pleach_iter_next(&entry, entries))) {
        size_t number = (size_t)entry->value.integer;
        assert_in_range(number, 0, write_count - 1);
        assert_false(has(&held, number));
        assert_in_range(entry->time + SECOND, written[number].clock,
                        written[number].clock + 2 * SECOND);
        assert_true(writes_contain(&held, &written[number].saw));
        put(&held, number);
        ++*count;
    }
    pleach_iter_free(entries);
    return held;
}

void ledger_write(writes *owed, pleach *store, bool gives_up)
{
    size_t code = FIRST_CHARACTER + write_count;
    const char character[] = {(char)(0xE0 | code >> 12), (char)(0x80 | (code >> 6 & 0x3F)),
                              (char)(0x80 | (code & 0x3F))};
    pleach *txn;
    uint64_t length;
    int64_t count;
    pleach_status rc = pleach_begin(&txn, store);
    if (rc == PLEACH_EREFUSED) return; /* It has yet to join, or knows that it is removed. */
    OK(rc);
    assert_true(write_count < MOST_WRITES);
    written[write_count].saw = read_log(&count, txn);
    written[write_count].clock = pl_wall_clock();
    written[write_count].includes = chance_below(2);
    play(txn, written[write_count].includes ? "add count 1; tally tally 1; include m/s a"
                                            : "add count 1; tally tally 1; remove m");
    OK(pleach_log_append(txn, "log", pleach_int((int64_t)write_count)));
    OK(pleach_text_length(&length, txn, "text", PLEACH_CODE_POINTS));
    OK(pleach_text_splice(txn, "text", PLEACH_CODE_POINTS, chance_below(length + 1), 0, character,
                          sizeof character));
    if (gives_up) {
        pleach_rollback(txn);
        return;
    }
    OK(pleach_commit(txn, NULL));
    put(owed, write_count++);
}

static void expect_set(pleach *db, const writes *held)
{
    writes removed = {0};
    bool expected = false, found;
    for (size_t w = 0; w < write_count; w++)
        if (has(held, w) && !written[w].includes) writes_unite(&removed, &written[w].saw);
    for (size_t w = 0; w < write_count; w++)
        expected |= has(held, w) && written[w].includes && !has(&removed, w);
    OK(pleach_set_contains(&found, db, "m/s", pleach_string("a")));
    assert_int_equal(found, expected);
}

static void expect_text(pleach *db, const writes *held)
{
    writes typed = {0};
    pleach_value text;
    OK(pleach_text_get(&text, db, "text"));
    for (const char *at = text.data; at < text.data + text.size; at += CHARACTER_SIZE) {
        size_t number =
            (size_t)((at[0] & 0x0F) << 12 | (at[1] & 0x3F) << 6 | (at[2] & 0x3F)) - FIRST_CHARACTER;
        assert_in_range(number, 0, write_count - 1);
        assert_true(has_comebacks || !has(&typed, number));
        put(&typed, number);
    }
    pleach_value_dispose(&text);
    assert_memory_equal(&typed, held, sizeof typed);
}

writes ledger_read(pleach *store)
{
    pleach *snapshot;
    pleach_value tally;
    int64_t counted, listed;
    OK(pleach_snapshot(&snapshot, store));
    writes held = read_log(&listed, snapshot);
    OK(pleach_counter_get(&counted, snapshot, "count"));
    assert_int_equal(counted, listed);
    expect_set(snapshot, &held);
    expect_text(snapshot, &held);
    if (listed) OK(pleach_custom_get(&tally, snapshot, "tally", "tally"));
    if (listed && !has_comebacks) assert_int_equal(tally.integer, listed);
    pleach_close(snapshot);
    return held;
}
