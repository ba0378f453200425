#include "bench/workloads/replay.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"
#include "bench/support/trace_file.h"

#include <limits.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char path[] = "text";

static trace read_paper(void)
{
    char file[PATH_MAX];
    const char *folder = getenv("TRACES");
    if (!folder || !*folder) die("set TRACES to the folder that has automerge-paper.json.gz");
    snprintf(file, sizeof file, "%s/automerge-paper.json.gz", folder);
    trace paper = trace_read(file);
    malloc_trim(0); /* Or tidying up after the parser would be timed, and its memory be a gift. */
    return paper;
}

static void expect_text(const pleach_value *text, const trace *paper)
{
    if (text->size != paper->end.size || memcmp(text->data, paper->end.data, text->size) != 0)
        die("the text is not the trace's endContent");
}

static void type_all(pleach *db, const trace *paper)
{
    for (size_t i = 0; i < paper->count; i++)
        for (size_t j = 0; j < paper->transactions[i].patch_count; j++) {
            const patch *edit = &paper->transactions[i].patches[j];
            must(pleach_text_splice(db, path, PLEACH_CODE_POINTS, edit->at, edit->remove,
                                    edit->insert.data, edit->insert.size));
        }
}

void replay_paper(uint32_t in_one_commit)
{
    trace paper = read_paper();
    pleach *store = open_buffered("a", PLEACH_OPEN_NEW), *txn = NULL;
    pleach_value text;
    must(pleach_keep_history(store, true));
    uint64_t empty_bytes = used_bytes(store);

    double start = now_ms();
    if (in_one_commit) must(pleach_begin(&txn, store));
    type_all(txn ? txn : store, &paper);
    if (txn) must(pleach_commit(txn, NULL));
    must(pleach_flush(store));
    must(pleach_text_get(&text, store, path));
    report("replay_ms", now_ms() - start);
    expect_text(&text, &paper);

    report("history_bytes", (double)(used_bytes(store) - empty_bytes));
    pleach_value_dispose(&text);
    pleach_close(store);
    trace_dispose(&paper);
}

void replay_cold_open(uint32_t unused)
{
    pleach_value text;
    (void)unused;
    double start = now_ms();
    pleach *store = open_buffered("a", PLEACH_OPEN_EXISTING);
    must(pleach_text_get(&text, store, path));
    report("open_ms", now_ms() - start);
    report("open_rss_mib", peak_rss_mib());

    trace paper = read_paper();
    expect_text(&text, &paper);
    pleach_value_dispose(&text);
    pleach_close(store);
    trace_dispose(&paper);
}

void replay_collect(uint32_t unused)
{
    pleach *store = open_buffered("a", PLEACH_OPEN_EXISTING);
    pleach *empty = open_buffered("empty", PLEACH_OPEN_NEW);
    (void)unused;
    must(pleach_keep_history(store, false));
    must(pleach_gc(NULL, store, NULL));
    report("dropped_bytes", (double)(used_bytes(store) - used_bytes(empty)));

    pleach_value text;
    trace paper = read_paper();
    must(pleach_text_get(&text, store, path));
    expect_text(&text, &paper);
    pleach_value_dispose(&text);
    trace_dispose(&paper);
    pleach_close(empty);
    pleach_close(store);
}
