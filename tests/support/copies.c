#include "tests/support/copies.h"

#include "engine/store/handle.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

void copy_file(const char *from, const char *to)
{
    static char block[1 << 16];
    int source = open(from, O_RDONLY), target = open(to, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    assert_true(source >= 0 && target >= 0);
    for (ssize_t size; (size = read(source, block, sizeof block)) > 0;)
        assert_int_equal(write(target, block, (size_t)size), size);
    assert_int_equal(close(source) | close(target), 0);
}

static void copy_entry(const char *from, const char *to, const char *name, bool same_file)
{
    char source[PATH_MAX], target[PATH_MAX], absolute[PATH_MAX];
    (void)mkdir(to, 0700);
    (void)snprintf(source, sizeof source, "%s/%s", from, name);
    (void)snprintf(target, sizeof target, "%s/%s", to, name);
    if (!same_file) {
        copy_file(source, target);
        return;
    }
    assert_non_null(realpath(source, absolute));
    if (access(target, F_OK) != 0) assert_int_equal(symlink(absolute, target), 0);
}

void roll_back_store(const char *from, const char *to)
{
    copy_entry(from, to, "data.mdb", false);
    copy_entry(from, to, "signal", false);
}

void copy_store(const char *from, const char *to)
{
    roll_back_store(from, to);
    copy_entry(from, to, "device.key", false);
}

void image_store(const char *from, const char *to)
{
    roll_back_store(from, to);
    copy_entry(from, to, "device.key", true);
}

uint64_t merge_history_rows_marked(pleach *store, char mark)
{
    const pl_bytes prefix = pl_bytes_of((const uint8_t[]){PL_AFTER_ALL, (uint8_t)mark}, 2);
    pleach *snapshot;
    pl_cursor cursor;
    uint64_t rows = 0;
    OK(pleach_snapshot(&snapshot, store));
    pl_cursor_init(&cursor, snapshot->merge_history);
    for (OK(pl_cursor_seek(&cursor, prefix)); pl_cursor_within(&cursor, prefix); rows++)
        OK(pl_cursor_next(&cursor));
    pl_cursor_dispose(&cursor);
    pleach_close(snapshot);
    return rows;
}
