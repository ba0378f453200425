#include "tests/support/copies.h"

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
