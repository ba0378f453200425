#include "bench/workloads/growth.h"

#include "bench/support/editors.h"
#include "bench/support/inputs.h"
#include "bench/support/measure.h"

#include <stdlib.h>
#include <string.h>

enum {
    SEED = 7,
    GROWTH = 10,
    LAG = 5, /* Keystrokes. */
    INSERT_PERCENT = 85
};

/* The text starts as this, so that two peers can each have a side of it. */
static const char divider = '\n';

typedef struct keystroke {
    uint32_t at; /* Within its side. */
    char typed;  /* 0 deletes. */
} keystroke;

typedef enum side {
    BEFORE,
    AFTER
} side;

/* The keystrokes on one side of the divider, and the text that they make. */
typedef struct script {
    keystroke *keys;
    uint32_t count, length;
    char *text;
} script;

typedef struct pattern {
    size_t stores;
    unsigned sides;
    keystroke (*draw)(generator *random, uint32_t length);
    void (*play)(pleach **stores, const script scripts[2]);
} pattern;

static keystroke letter_at(generator *random, uint32_t at)
{
    return (keystroke){at, (char)('a' + draw_below(random, 26))};
}

static keystroke at_start(generator *random, uint32_t length)
{
    (void)length;
    return letter_at(random, 0);
}

static keystroke in_middle(generator *random, uint32_t length)
{
    return letter_at(random, length / 2);
}

static keystroke anywhere(generator *random, uint32_t length)
{
    if (length > 0 && draw_below(random, 100) >= INSERT_PERCENT)
        return (keystroke){draw_below(random, length), 0};
    return letter_at(random, draw_below(random, length + 1));
}

static script write_script(const pattern *chosen, generator *random, uint32_t count)
{
    script made = {allocate(count + 1, sizeof(keystroke)), count, 0, allocate(count + 1, 1)};
    for (uint32_t i = 0; i < count; i++) {
        keystroke key = made.keys[i] = chosen->draw(random, made.length);
        char *place = made.text + key.at;
        if (key.typed) {
            memmove(place + 1, place, made.length++ - key.at);
            *place = key.typed;
        } else {
            memmove(place, place + 1, --made.length - key.at);
        }
    }
    return made;
}

static void type(pleach *store, uint64_t side_start, keystroke key)
{
    must(pleach_text_splice(store, TEXT_PATH, PLEACH_CODE_POINTS, side_start + key.at, !key.typed,
                            &key.typed, key.typed != 0));
}

static void type_all(pleach *store, uint64_t side_start, const script *keys)
{
    for (uint32_t i = 0; i < keys->count; i++)
        type(store, side_start, keys->keys[i]);
}

static void play_alone(pleach **stores, const script scripts[2])
{
    type_all(stores[0], 1, &scripts[AFTER]);
}

static void play_in_turn(pleach **stores, const script scripts[2])
{
    for (uint32_t i = 0; i < scripts[AFTER].count; i++) {
        type(stores[i % 2], 1, scripts[AFTER].keys[i]);
        must(pleach_pull(stores[1 - i % 2], stores[i % 2], NULL));
    }
}

/* A pull would catch up completely, so each peer's keystrokes travel by a courier store, which
 * delivers them only after both have typed some more. */
static void play_lagging(pleach **stores, const script scripts[2])
{
    pleach **couriers = stores + 2;
    uint32_t delivered = 0;
    for (uint32_t i = 0; i < scripts[AFTER].count; i++) {
        type(stores[BEFORE], 0, scripts[BEFORE].keys[i]);
        type(stores[AFTER], delivered + 1, scripts[AFTER].keys[i]);
        if ((i + 1) % LAG != 0) continue;
        for (size_t peer = 0; peer < 2; peer++)
            must(pleach_pull(stores[peer], couriers[1 - peer], NULL));
        for (size_t peer = 0; peer < 2; peer++)
            must(pleach_pull(couriers[peer], stores[peer], NULL));
        delivered = i + 1 - LAG;
    }
}

static void play_offline(pleach **stores, const script scripts[2])
{
    type_all(stores[BEFORE], 0, &scripts[BEFORE]);
    type_all(stores[AFTER], 1, &scripts[AFTER]);
}

static void expect_both_sides(const editors *group, const script scripts[2])
{
    size_t before = scripts[BEFORE].length, size = before + 1 + scripts[AFTER].length;
    char *text = allocate(size, 1);
    memcpy(text, scripts[BEFORE].text, before);
    text[before] = divider;
    memcpy(text + before + 1, scripts[AFTER].text, scripts[AFTER].length);
    editors_expect(group, text, size);
    free(text);
}

typedef struct cost {
    double ms, cpu_ms, last_sync_cpu_ms, collect_cpu_ms, history_bytes, collected_bytes;
} cost;

static cost measure(const pattern *chosen, const char *label, uint32_t edits)
{
    generator random = {SEED};
    script scripts[2];
    scripts[BEFORE] = write_script(chosen, &random, chosen->sides == 2 ? edits / 2 : 0);
    scripts[AFTER] = write_script(chosen, &random, edits / chosen->sides);
    editors group = editors_open(label, chosen->stores, true, &divider, 1);
    editors_keep_history(&group, true);

    double start = now_ms(), cpu_start = cpu_ms();
    chosen->play(group.stores, scripts);
    double cpu_played = cpu_ms();
    editors_sync(&group);
    cost found = {now_ms() - start, cpu_ms() - cpu_start, cpu_ms() - cpu_played, 0, 0, 0};
    found.history_bytes = used_above_empty(group.stores[0]);
    expect_both_sides(&group, scripts);
    cpu_start = cpu_ms();
    editors_collect(&group);
    found.collect_cpu_ms = cpu_ms() - cpu_start;
    found.collected_bytes = used_above_empty(group.stores[0]);
    expect_both_sides(&group, scripts);

    editors_close(&group);
    for (size_t i = 0; i < 2; i++) {
        free(scripts[i].keys);
        free(scripts[i].text);
    }
    return found;
}

static void compare_sizes(pattern chosen, uint32_t edits)
{
    cost small = measure(&chosen, "small", edits / GROWTH);
    cost large = measure(&chosen, "large", edits);
    report_ratio("ms", small.ms, large.ms);
    report_ratio("cpu_ms", small.cpu_ms, large.cpu_ms);
    report_ratio("last_sync_cpu_ms", small.last_sync_cpu_ms, large.last_sync_cpu_ms);
    report_ratio("collect_cpu_ms", small.collect_cpu_ms, large.collect_cpu_ms);
    report_ratio("history_bytes", small.history_bytes, large.history_bytes);
    report_ratio("collected_bytes", small.collected_bytes, large.collected_bytes);
    report("peak_rss_mib", peak_rss_mib());
}

void growth_prepend(uint32_t edits)
{
    compare_sizes((pattern){2, 1, at_start, play_alone}, edits);
}

void growth_middle(uint32_t edits)
{
    compare_sizes((pattern){2, 1, in_middle, play_alone}, edits);
}

void growth_turns(uint32_t edits)
{
    compare_sizes((pattern){2, 1, letter_at, play_in_turn}, edits);
}

void growth_lag(uint32_t edits)
{
    compare_sizes((pattern){4, 2, letter_at, play_lagging}, edits);
}

void growth_offline(uint32_t edits)
{
    compare_sizes((pattern){2, 2, anywhere, play_offline}, edits);
}
