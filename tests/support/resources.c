#include "tests/support/resources.h"

#include <dirent.h>
#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void skip_under_sanitizer(void)
{
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    skip();
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
    skip();
#endif
#endif
}

void set_limit(int resource, rlim_t value)
{
    struct rlimit limit;
    assert_int_equal(getrlimit(resource, &limit), 0);
    limit.rlim_cur = value;
    assert_int_equal(setrlimit(resource, &limit), 0);
}

void limit_address_space(size_t bytes)
{
    assert_int_equal(mallopt(M_ARENA_MAX, 1), 1); /* Each further one takes 64 MiB. */
    set_limit(RLIMIT_AS, bytes);
}

size_t count_descriptors(const char *words)
{
    size_t count = 0;
    DIR *listing = opendir("/proc/self/fd");
    assert_non_null(listing);
    for (struct dirent *entry; listing && (entry = readdir(listing));) {
        char target[PATH_MAX] = "";
        if (readlinkat(dirfd(listing), entry->d_name, target, sizeof target - 1) > 0)
            count += strstr(target, words) != NULL;
    }
    assert_true(listing && closedir(listing) == 0);
    return count;
}

void set_stack_size(size_t stack_size)
{
    pthread_attr_t attributes;
    assert_int_equal(pthread_attr_init(&attributes) ||
                         pthread_attr_setstacksize(&attributes, stack_size) ||
                         pthread_setattr_default_np(&attributes),
                     0);
}

size_t address_space_in_use(void)
{
    char sizes[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    assert_true(file && fgets(sizes, sizeof sizes, file));
    assert_true(file && fclose(file) == 0);
    return strtoul(sizes, NULL, 10) * (size_t)getpagesize();
}
