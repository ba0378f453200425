/* Opening stores, on a clock and with random numbers that are the same in every run. */
#include "engine/commit/clock.h"
#include "tests/promises/objects.h"
#include "tests/promises/steps.h"
#include "tests/support/support.h"

#include <sodium.h>

#define MINUTE ((int64_t)60 * 1000000)
#define START ((int64_t)56 * 365 * 24 * 60 * MINUTE)
#define STEP_MICROSECONDS 1000

store stores[STORES + 1];
commit_set ever_held[DEVICES];
bool has_kept_history[DEVICES];

static uint64_t secrets;
static int64_t now = START, ahead;

static uint32_t seeded_word(void)
{
    return (uint32_t)random_below(&secrets, (uint64_t)1 << 32);
}

static void seeded_bytes(void *const out, const size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)out)[i] = (uint8_t)seeded_word();
}

/* Never back to an earlier state, or a salt would be drawn twice. */
void randomness_seed(uint64_t seed)
{
    secrets += random_below(&seed, UINT64_MAX);
}

static uint64_t test_clock(void)
{
    return now + ahead > 0 ? (uint64_t)(now + ahead) : 0;
}

void time_pass(int minutes)
{
    now += minutes * MINUTE + STEP_MICROSECONDS;
}

/* A folder is never used twice, so whether a store takes itself for a copy does not depend on the
 * resolution of file times. */
void folder_choose(char out[FOLDER_SIZE])
{
    static int used;
    (void)snprintf(out, FOLDER_SIZE, "%d", used++);
}

static void open_line(store *one, int line, pleach_open_mode mode)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = mode;
    options.protocol = first_protocol;
    options.name = store_name(one->device * COPIES);
    options.branch = line == MAIN ? NULL : ref_name(line);
    ahead = one->minutes_ahead * MINUTE;
    MUST(pleach_open(&one->lines[line], one->folder, &options));
    tally_register(one->lines[line]);
}

void store_open(store *one, pleach_open_mode mode)
{
    open_line(one, MAIN, mode);
}

pleach *handle_of(store *one, int line)
{
    ahead = one->minutes_ahead * MINUTE;
    if (!one->lines[line]) open_line(one, line, PLEACH_OPEN_EXISTING);
    return one->lines[line];
}

void store_close(store *one)
{
    for (int line = 0; line < LINES; line++) {
        pleach_close(one->lines[line]);
        one->lines[line] = NULL;
    }
}

void store_reopen(store *one, bool compacts)
{
    store_close(one);
    if (compacts) MUST(pleach_compact(one->folder));
    store_open(one, PLEACH_OPEN_EXISTING);
    observe(one, MAIN, NULL, false);
}

void store_collect(store *one, bool forgets_original)
{
    pleach_gc_options options = PLEACH_GC_OPTIONS_INIT;
    options.forget_original = forgets_original;
    MUST(pleach_gc(NULL, handle_of(one, MAIN), &options));
    observe(one, MAIN, NULL, false);
}

bool has_ref(const store *one, int ref)
{
    return one->lines[MAIN] && set_next(&one->holds.refs[ref], 0) >= 0;
}

void group_found(unsigned protocol)
{
    static randombytes_implementation seeded = {.random = seeded_word, .buf = seeded_bytes};
    if (randombytes_set_implementation(&seeded) != 0 || sodium_init() < 0)
        broken("libsodium does not start");
    pl_wall_clock_replace(test_clock);
    for (int i = 0; i < STORES; i++)
        stores[i] = (store){.name = store_name(i), .device = i / COPIES};
    first_protocol = protocol;
    folder_choose(stores->folder);
    store_open(stores, PLEACH_OPEN_NEW);
    observe_member_change(stores, ADMISSION, stores->device, PLEACH_ADMIN);
}
