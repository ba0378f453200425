/* Swarm testing (Groce and others, ISSTA 2012): each seed enables a few of the features and writes
 * to a few objects, so that rare combinations meet often. */
#include "tests/promises/script.h"
#include "tests/support/support.h"

#include <limits.h>

#define DAY (24 * 60)
#define YEAR (365 * DAY)
#define MOST_OBJECTS 6
#define MANY_OPENINGS 130 /* More than the first release remembers. */

/* What is likely to exist. A step whose subject does not is skipped when it runs. */
typedef struct generator {
    script *out;
    uint64_t random;
    int objects[MOST_OBJECTS], object_count, edit_weights[LAST_EDIT + 1];
    int devices, joined, stores[STORES], store_count;
    bool has_ref[STORES][REFS], is_saved[DEVICES][SLOTS], has_many_openings;
} generator;

static int below(generator *g, int bound)
{
    return (int)random_below(&g->random, (uint64_t)bound);
}

static int weighted(generator *g, const int *weights, int count)
{
    int total = 0, index = 0;
    for (int i = 0; i < count; i++)
        total += weights[i];
    for (int left = below(g, total); index < count - 1 && left >= weights[index]; index++)
        left -= weights[index];
    return index;
}

/* Arguments are drawn in statements of their own, as C leaves their order open. */
static void emit(generator *g, verb which, int first, int second, int third)
{
    if (g->out->count < MOST_STEPS)
        g->out->steps[g->out->count++] = (step){which, {first, second, third}};
}

static int any_store(generator *g)
{
    return g->stores[below(g, g->store_count)];
}

static int other_store(generator *g, int store)
{
    int other = any_store(g);
    while (other == store && g->store_count > 1)
        other = any_store(g);
    return other;
}

static void note_store(generator *g, int store)
{
    for (int i = 0; i < g->store_count; i++)
        if (g->stores[i] == store) return;
    g->stores[g->store_count++] = store;
}

static int any_line(generator *g, int store)
{
    int line = below(g, LINES);
    return store * LINES + (g->has_ref[store][line] ? line : MAIN);
}

static int any_version(generator *g, int store)
{
    int ref = below(g, REFS);
    if (g->has_ref[store][ref]) return ref;
    return below(g, 2) ? MAIN : FIRST_COMMIT + below(g, 1 + below(g, 12));
}

static void emit_edit(generator *g, int line)
{
    step edit = {(verb)weighted(g, g->edit_weights, LAST_EDIT + 1), {line}};
    int object = g->objects[below(g, g->object_count)], kind = object % KINDS;
    if (edit.verb == MOVE && kind != LIST && kind != CARDS) edit.verb = PUT;
    if (edit.verb == REMOVE && object >= KINDS && below(g, 2))
        object = below(g, object / KINDS) * KINDS + MAP;
    edit.args[1] = object;
    edit.args[2] = below(g, 8);
    edit.args[3] = edit.verb == MOVE ? below(g, 8) : 1 + below(g, 1 + below(g, 3));
    if (g->out->count < MOST_STEPS) g->out->steps[g->out->count++] = edit;
}

static void writing(generator *g, int store)
{
    emit_edit(g, any_line(g, store));
    while (!below(g, 5))
        emit_edit(g, SAME_COMMIT);
}

static void pulling(generator *g, int store)
{
    emit(g, PULL, store, other_store(g, store), 0);
}

static void syncing(generator *g, int store)
{
    emit(g, SYNC, store, other_store(g, store), 0);
}

static void collecting(generator *g, int store)
{
    emit(g, GC, store, !below(g, 3), 0);
}

/* One store of each device catches up, and some collect. That leaves the other copies behind. */
static void catching_up(generator *g, int store)
{
    int chosen[DEVICES], count = 0;
    for (int device = 0; device < g->joined; device++) {
        int copy = any_store(g);
        if (device != store / COPIES)
            chosen[count++] = copy / COPIES == device ? copy : device * COPIES;
    }
    if (count > 1)
        for (int i = 0; i < count; i++)
            emit(g, PULL, store, chosen[i], 0);
    for (int i = 0; i < count; i++) {
        emit(g, PULL, chosen[i], store, 0);
        emit(g, PULL, store, chosen[i], 0);
    }
    collecting(g, store);
    for (int i = 0; i < count; i++) {
        if (below(g, 2)) continue;
        emit(g, PULL, chosen[i], store, 0);
        collecting(g, chosen[i]);
    }
}

static void joining(generator *g, int store)
{
    if (g->joined == g->devices) return;
    emit(g, CLONE, g->joined * COPIES, store, 0);
    note_store(g, g->joined++ * COPIES);
}

static void bundling(generator *g, int store)
{
    int slot = below(g, SLOTS), reader = other_store(g, store), kind = below(g, 4);
    emit(g, BUNDLE, store, slot, kind == 0 ? FOR_ANY : kind == 1 ? reader / COPIES : FOR_FULL);
    emit(g, READ, reader, below(g, 4) ? slot : below(g, SLOTS), 0);
}

static void copying(generator *g, int store, verb save, verb load)
{
    int slot = below(g, SLOTS), device = store / COPIES;
    bool *is_saved = g->is_saved[device];
    if (!is_saved[slot]) slot = is_saved[0] && below(g, 2) ? 0 : slot;
    if (!is_saved[slot] || !below(g, 4)) {
        emit(g, save, store, slot, 0);
        is_saved[slot] = true;
        if (below(g, 2)) return;
        store = device * COPIES + 1 + below(g, COPIES - 1);
    } else if (!below(g, 3)) {
        store = device * COPIES + below(g, COPIES);
    }
    emit(g, load, store, slot, 0);
    note_store(g, store);
}

static void backing_up(generator *g, int store)
{
    copying(g, store, BACKUP, RESTORE);
}

static void imaging(generator *g, int store)
{
    copying(g, store, IMAGE, ROLLBACK);
}

static void expelling(generator *g, int store)
{
    int other = other_store(g, store);
    if (below(g, 2))
        emit(g, EXPEL, store, other / COPIES, 0);
    else
        emit(g, CLONE, other, store, 0);
    if (!below(g, 3)) collecting(g, store);
}

static void changing_roles(generator *g, int store)
{
    int device = any_store(g) / COPIES;
    emit(g, ROLE, store, device, 1 + below(g, 3));
}

static void upgrading(generator *g, int store)
{
    emit(g, PROTOCOL, store, 2, 0);
}

static void toggle_ref(generator *g, int store, int ref)
{
    bool *has_ref = &g->has_ref[store][ref];
    emit(g, *has_ref ? UNREF : REF, store, ref, *has_ref ? 0 : any_version(g, store));
    *has_ref = !*has_ref;
}

static void tagging(generator *g, int store)
{
    int tag = FIRST_TAG + below(g, REFS - FIRST_TAG);
    if (g->has_ref[store][tag] && below(g, 3))
        emit(g, LOOK, store, tag, tag);
    else
        toggle_ref(g, store, tag);
}

static void branching(generator *g, int store)
{
    int branch = FIRST_BRANCH + below(g, LINES - FIRST_BRANCH), choice = below(g, 6);
    if (!g->has_ref[store][branch]) {
        toggle_ref(g, store, branch);
        emit_edit(g, store * LINES + branch);
    } else if (choice < 2) {
        emit(g, MERGE, store * LINES + branch, any_version(g, store), 0);
    } else {
        if (choice < 5)
            emit(g, MERGE, store * LINES, choice < 4 ? branch : any_version(g, store), 0);
        if (choice > 2) toggle_ref(g, store, branch);
    }
}

static void looking(generator *g, int store)
{
    int version = any_version(g, store);
    emit(g, LOOK, store, version, below(g, 3) ? version : any_version(g, store));
}

/* Several lines run one key, perhaps before they have heard of each other. */
static void running_once(generator *g, int store)
{
    int object = g->objects[below(g, g->object_count)], key = below(g, 2);
    for (int left = 1 + below(g, 3); left; left--, store = any_store(g))
        emit(g, ONCE, any_line(g, store), object, key);
}

static void reverting(generator *g, int store)
{
    int line = any_line(g, store);
    int back = below(g, 1 + below(g, 8));
    if (below(g, 3))
        emit(g, REVERT, line, back, 0);
    else
        emit(g, UNDO, line, any_store(g) / COPIES, any_version(g, store));
    /* If the two have caught up, this is the same commit. */
    if (below(g, 2)) emit(g, REVERT, any_line(g, any_store(g)), back, 0);
}

static void keeping(generator *g, int store)
{
    emit(g, KEEP, store, below(g, 3), 0);
}

static void setting_clocks(generator *g, int store)
{
    static const int minutes[] = {0, -1, 1, -60, 120, -40 * DAY, -57 * YEAR, 73 * YEAR};
    if (below(g, 6))
        emit(g, CLOCK, store, minutes[below(g, sizeof minutes / sizeof *minutes)], 0);
    else
        emit(g, WAIT, below(g, 2) ? 90 : 31 * DAY, 0, 0);
}

static void maintaining(generator *g, int store)
{
    int choice = below(g, 6);
    emit(g, choice == 0 ? COMPACT : choice == 1 ? CHECK : REOPEN, store, 0, 0);
}

/* Rolls a disk back over many openings. That costs as much as several histories, so it is rare. */
static void opening_often(generator *g, int store)
{
    if (g->has_many_openings) return;
    g->has_many_openings = true;
    emit(g, IMAGE, store, 0, 0);
    g->is_saved[store / COPIES][0] = true;
    emit(g, OPENINGS, store, MANY_OPENINGS, 0);
    catching_up(g, other_store(g, store));
    if (below(g, 2)) emit(g, CLOCK, store, -60, 0);
    emit(g, ROLLBACK, store, 0, 0);
}

static const struct {
    void (*emit)(generator *, int store);
    int percent, weight; /* Of the seeds that enable it, and its greatest share of their steps. */
} features[] = {
    {writing, 100, 24},   {pulling, 100, 10},    {catching_up, 90, 5},  {collecting, 70, 4},
    {syncing, 30, 6},     {joining, 100, 2},     {bundling, 35, 6},     {backing_up, 55, 6},
    {imaging, 50, 6},     {expelling, 35, 5},    {tagging, 40, 5},      {branching, 35, 7},
    {looking, 35, 5},     {reverting, 25, 5},    {keeping, 25, 2},      {setting_clocks, 40, 4},
    {maintaining, 30, 3}, {opening_often, 2, 3}, {running_once, 30, 4}, {changing_roles, 15, 5},
    {upgrading, 60, 2},
};

#define FEATURES ((int)(sizeof features / sizeof *features))

static void choose_edits(generator *g)
{
    /* The types that merge by their history come up most. */
    static const int kind_weights[MAP] = {
        [REGISTER] = 2, [SET] = 2,  [LOG] = 1,     [QUEUE] = 1, [TEXT] = 8,
        [LIST] = 6,     [FLAG] = 1, [COUNTER] = 4, [TALLY] = 5, [CARDS] = 2};
    static const int depth_weights[DEPTHS] = {4, 2, 1};
    g->object_count = 1 + below(g, 1 + below(g, MOST_OBJECTS));
    for (int i = 0; i < g->object_count; i++) {
        g->objects[i] = weighted(g, depth_weights, DEPTHS) * KINDS;
        g->objects[i] += weighted(g, kind_weights, MAP);
    }
    for (int edit = 0; edit <= LAST_EDIT; edit++)
        g->edit_weights[edit] = edit == PUT      ? 5
                                : below(g, 2)    ? 0
                                : edit == CREATE ? 1
                                                 : 1 + below(g, 4);
}

/* Copies are left behind with edits of their own, and then come back through several stores at
 * once. Their resolutions cross, which the features seldom bring about by chance. */
static void return_together(generator *g)
{
    for (int copy = 1; copy < COPIES; copy++) {
        for (int device = 0; device < g->joined; device++) {
            if (!below(g, 3)) continue;
            emit(g, BACKUP, device * COPIES, 0, 0);
            emit(g, RESTORE, device * COPIES + copy, 0, 0);
            note_store(g, device * COPIES + copy);
            writing(g, device * COPIES + copy);
        }
        int member = below(g, g->joined) * COPIES;
        writing(g, member);
        catching_up(g, member);
    }
    for (int left = 15 + below(g, 25); left; left--) {
        int choice = below(g, 7);
        (choice < 2 ? writing : choice < 6 ? pulling : collecting)(g, any_store(g));
    }
}

void script_generate(script *out, uint64_t seed)
{
    generator g = {.out = out, .random = seed, .joined = 1, .store_count = 1};
    int weights[FEATURES];
    out->count = 0;
    if (!below(&g, 4)) emit(&g, PROTOCOL, 0, 1, 0);
    emit(&g, SEED, below(&g, INT_MAX), 0, 0);
    choose_edits(&g);
    for (int i = 0; i < FEATURES; i++) {
        int half = features[i].weight / 2;
        weights[i] = features[i].weight - below(&g, half + 1);
        if (below(&g, 100) >= features[i].percent) weights[i] = 0;
    }
    g.devices = 1 + weighted(&g, (const int[DEVICES]){1, 5, 4, 1}, DEVICES);
    while (g.joined < g.devices && below(&g, 5))
        joining(&g, any_store(&g));
    if (!below(&g, 8)) return_together(&g);
    for (size_t length = 20 + (size_t)below(&g, 50); out->count < length;) {
        int feature = weighted(&g, weights, FEATURES);
        features[feature].emit(&g, any_store(&g));
    }
}
