#include "tests/fuzz/fuzz.h"

#include "engine/commit/clock.h"
#include "engine/store/store.h"
#include "tests/support/copies.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *kept(const char *name)
{
    static char path[PATH_MAX];
    const char *folder = getenv("PLEACH_FUZZ_DIR");
    assert_true(folder && folder[0] == '/');
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

void write_file(const char *path, pl_bytes contents)
{
    FILE *file = fopen(path, "we");
    assert_true(file && fwrite(contents.data, 1, contents.size, file) == contents.size &&
                !fclose(file));
}

void add_to_corpus(pl_bytes input)
{
    static unsigned count;
    char name[32];
    (void)snprintf(name, sizeof name, "corpus/seed-%u", count++);
    write_file(kept(name), input);
}

void add_text_to_corpus(const char *text)
{
    add_to_corpus(pl_bytes_of(text, strlen(text)));
}

void require(bool holds, const char *broken)
{
    if (holds) return;
    (void)fprintf(stderr, "%s\n", broken);
    abort();
}

void restore_kept(const char *name)
{
    (void)delete_folder(name);
    copy_store(kept(name), name);
}

pleach *open_kept(const char *name)
{
    restore_kept(name);
    return with_tally(open_peer(name, NULL));
}

static void leave(void)
{
    (void)leave_scratch(NULL);
}

static uint64_t clock_in_1970(void)
{
    return 1;
}

void fuzz_start(void (*sow)(pleach *ana, pleach *ben))
{
    assert_int_equal(enter_scratch(NULL) || atexit(leave), 0);
    if (access(kept("ben"), F_OK) == 0) return;
    pleach *peers[] = {with_tally(found_group("ana")), NULL};
    play(peers[0], "add c 1; enable m/f; set m/r a; include s a; append g a; push q a; "
                   "type t 0,0,hello; splice l 0,0,abc; tally u 1");
    peers[1] = with_tally(clone_peer(peers[0], "ben"));
    pl_wall_clock_replace(clock_in_1970); /* So that commits and rows have offsets. */
    play(peers[0], "append g b; set m/r d");
    pl_wall_clock_replace(NULL);
    play(peers[0], "add c 2; type t 1,2,ana; move l 0,2; tally u 2; set m/r b");
    play(peers[1], "remove c; type t 2,2,ben; splice l 1,1,x; tally u 4; set m/r c");
    settle(peers, 2);
    copy_store("ana", kept("ana"));
    copy_store("ben", kept("ben"));
    sow(peers[0], peers[1]);
    assert_int_equal(leave_scratch(NULL) || enter_scratch(NULL), 0);
}

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    (void)argc, (void)argv;
    fuzz_set_up();
    return 0;
}

static uint64_t snapshots_taken(pleach *store)
{
    pl_view *view;
    OK(pl_view_open(&view, store->store));
    uint64_t count = view->target.epoch;
    pl_view_release(view);
    return count;
}

pleach *check_and_start_over(pleach *ben)
{
    uint64_t snapshots = snapshots_taken(ben);
    pleach_status rc = pleach_check(ben);
    if (rc != PLEACH_OK) print_error("%s\n", pleach_message(rc));
    close_peer(ben);
    ben = open_kept("ben");
    if (rc != PLEACH_ECORRUPT || snapshots == snapshots_taken(ben)) OK(rc);
    return ben;
}
