/* Replaying an editing trace, with a store for each writer and a commit for each transaction.
 *
 * A pull takes all that its source has, while a transaction must see just what its parents name.
 * So a writer pulls into main, and types on a branch into which it merges only those commits. */
#include "bench/workloads/trace.h"

#include "bench/support/editors.h"
#include "bench/support/measure.h"
#include "bench/support/trace_file.h"

#include <stdlib.h>
#include <string.h>

#define DESK "desk"

/* One writer's transactions are in a row, so a version is a mark for each writer: the index after
 * that of its latest transaction, or 0. */
typedef size_t *version;

typedef struct writer {
    pleach *store;
    pleach *desk; /* The branch; a sole writer needs none, and uses the store. */
    version on_main, on_desk;
    pleach_commit_id last_commit;
} writer;

/* What is known of a transaction once it has been applied. */
typedef struct applied {
    version after; /* Until its last child has started. */
    size_t children_left;
    pleach_commit_id commit; /* Its writer's latest, since one that changes nothing makes none. */
} applied;

typedef struct replay {
    const trace *recorded;
    size_t writer_count;
    writer *writers;
    applied *done;
    char *names; /* Room for a commit's name from each writer. */
    size_t pulls, merges;
} replay;

static version new_version(const replay *self)
{
    return allocate(self->writer_count, sizeof(size_t));
}

static void unite(const replay *self, version into, const size_t *other)
{
    for (size_t i = 0; i < self->writer_count; i++)
        if (into[i] < other[i]) into[i] = other[i];
}

static version version_of_parents(replay *self, const transaction *next)
{
    version united = new_version(self);
    for (size_t i = 0; i < next->parent_count; i++) {
        applied *parent = &self->done[next->parents[i]];
        unite(self, united, parent->after);
        if (--parent->children_left > 0) continue;
        free(parent->after);
        parent->after = NULL;
    }
    return united;
}

static void publish(const replay *self, writer *author)
{
    must(pleach_flush(author->desk));
    if (author->desk != author->store) must(pleach_merge(author->store, DESK));
    unite(self, author->on_main, author->on_desk);
}

static void pull_from(replay *self, writer *taker, writer *giver)
{
    publish(self, giver);
    must(pleach_flush(taker->desk));
    must(pleach_pull(taker->store, giver->store, NULL));
    unite(self, taker->on_main, giver->on_main);
    self->pulls++;
}

static void advance_desk(replay *self, writer *author, const size_t *wanted)
{
    char *end = self->names;
    for (size_t other = 0; other < self->writer_count; other++) {
        char name[PLEACH_COMMIT_NAME_SIZE];
        if (wanted[other] == author->on_desk[other]) continue;
        const pleach_commit_id *commit = &self->done[wanted[other] - 1].commit;
        if (commit->sequence == 0) continue;
        if (author->on_main[other] < wanted[other]) pull_from(self, author, &self->writers[other]);
        if (end > self->names) *end++ = '+';
        end = stpcpy(end, pleach_commit_name(name, commit));
    }
    unite(self, author->on_desk, wanted);
    if (end == self->names) return;
    must(pleach_merge(author->desk, self->names));
    self->merges++;
}

static void commit_patches(writer *author, const transaction *next, size_t index)
{
    pleach *txn;
    pleach_commit_id made = {0};
    must(pleach_begin(&txn, author->desk));
    for (size_t i = 0; i < next->patch_count; i++) {
        const patch *each = &next->patches[i];
        pleach_status status =
            pleach_text_splice(txn, TEXT_PATH, PLEACH_CODE_POINTS, each->at, each->remove,
                               each->insert.data, each->insert.size);
        if (status != PLEACH_OK)
            die("transaction %zu, patch %zu: %s", index, i, pleach_message(status));
    }
    must(pleach_commit(txn, &made));
    if (made.sequence > 0) author->last_commit = made;
}

static void apply(replay *self, size_t index)
{
    const transaction *next = &self->recorded->transactions[index];
    writer *author = &self->writers[next->writer];
    version seen = version_of_parents(self, next);
    if (seen[next->writer] != author->on_desk[next->writer])
        die("transaction %zu is concurrent with transaction %zu of the same agent", index,
            author->on_desk[next->writer] - 1);
    advance_desk(self, author, seen);
    commit_patches(author, next, index);
    seen[next->writer] = author->on_desk[next->writer] = index + 1;
    self->done[index] = (applied){seen, next->child_count, author->last_commit};
}

static pleach *open_desk(const editors *group, size_t index)
{
    char name[EDITOR_NAME_SIZE];
    pleach *desk;
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_EXISTING;
    options.buffered = true;
    options.branch = DESK;
    must(pleach_branch_create(group->stores[index], DESK, "main"));
    must(pleach_open(&desk, editor_name(name, group, index), &options));
    return desk;
}

static replay replay_start(const trace *recorded, const editors *group)
{
    replay self = {.recorded = recorded,
                   .writer_count = group->count,
                   .writers = allocate(group->count, sizeof(writer)),
                   .done = allocate(recorded->count + 1, sizeof(applied)),
                   .names = allocate(group->count, PLEACH_COMMIT_NAME_SIZE + 1)};
    for (size_t i = 0; i < group->count; i++)
        self.writers[i] =
            (writer){.store = group->stores[i],
                     .desk = group->count > 1 ? open_desk(group, i) : group->stores[i],
                     .on_main = new_version(&self),
                     .on_desk = new_version(&self)};
    return self;
}

/* Leaves each writer's work on its main. */
static void replay_finish(replay *self)
{
    for (writer *each = self->writers; each < self->writers + self->writer_count; each++) {
        publish(self, each);
        if (each->desk != each->store) {
            pleach_close(each->desk);
            must(pleach_branch_delete(each->store, DESK, false));
        }
        free(each->on_main);
        free(each->on_desk);
    }
    for (size_t i = 0; i < self->recorded->count; i++)
        free(self->done[i].after);
    free(self->names);
    free(self->done);
    free(self->writers);
}

static void report_space(editors *group, const utf8 *text)
{
    report("text_bytes", (double)text->size);
    report("history_bytes", used_above_empty(group->stores[0]));
    double cpu_start = cpu_ms();
    editors_collect(group);
    report("collect_cpu_ms", cpu_ms() - cpu_start);
    footprint collected = editors_compact(group);
    report("collected_bytes", collected.used_bytes);
    report("compacted_bytes", collected.compacted_bytes);
    if (text->size == 0) return;
    report("collected_per_text_byte", collected.used_bytes / (double)text->size);
    report("compacted_per_text_byte", collected.compacted_bytes / (double)text->size);
}

void trace_replay(uint32_t unused)
{
    const char *file = getenv(TRACE_VARIABLE);
    (void)unused;
    if (!file) die("no trace given");
    trace recorded = trace_read(file);
    editors group = editors_open("writer", recorded.writer_count, true, recorded.start.data,
                                 recorded.start.size);
    editors_keep_history(&group, true);
    replay self = replay_start(&recorded, &group);

    double start = now_ms(), cpu_start = cpu_ms();
    for (size_t i = 0; i < recorded.count; i++)
        apply(&self, i);
    replay_finish(&self);
    editors_sync(&group);
    editors_expect(&group, recorded.end.data, recorded.end.size);
    report("replay_ms", now_ms() - start);
    report("replay_cpu_ms", cpu_ms() - cpu_start);
    report("transactions", (double)recorded.count);
    report("writers", (double)group.count);
    report("pulls", (double)self.pulls);
    report("merges", (double)self.merges);

    report_space(&group, &recorded.end);
    editors_expect(&group, recorded.end.data, recorded.end.size);
    editors_close(&group);
    trace_dispose(&recorded);
}
