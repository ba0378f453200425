#include "engine/commit/clock.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static uint64_t (*_Atomic replacement)(void);
static pl_uptime (*_Atomic uptime_replacement)(void);

static uint64_t microseconds(clockid_t clock)
{
    struct timespec now;
    if (clock_gettime(clock, &now) != 0 || now.tv_sec < 0) return 0;
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

uint64_t pl_wall_clock(void)
{
    uint64_t (*clock)(void) = replacement;
    return clock ? clock() : microseconds(CLOCK_REALTIME);
}

void pl_wall_clock_replace(uint64_t (*clock)(void))
{
    replacement = clock;
}

/* Each time namespace has an uptime of its own. */
static uint64_t read_boot_id(void)
{
    char text[9] = "";
    struct stat time_namespace = {0};
    int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    if (fd < 0) return 0;
    ssize_t size = read(fd, text, sizeof text - 1);
    (void)close(fd);
    (void)stat("/proc/self/ns/time", &time_namespace);
    return size > 0 ? (uint64_t)strtoul(text, NULL, 16) << 32 ^ time_namespace.st_ino : 0;
}

pl_uptime pl_uptime_now(void)
{
    static _Atomic uint64_t boot;
    static _Atomic bool is_read;
    pl_uptime (*clock)(void) = uptime_replacement;
    if (clock) return clock();
    uint64_t uptime = replacement ? 0 : microseconds(CLOCK_BOOTTIME);
    if (!uptime) return (pl_uptime){0};
    if (!is_read) {
        boot = read_boot_id();
        is_read = true;
    }
    return (pl_uptime){boot, uptime};
}

void pl_uptime_replace(pl_uptime (*clock)(void))
{
    uptime_replacement = clock;
}

uint64_t pl_monotonic_ms(void)
{
    return microseconds(CLOCK_MONOTONIC) / 1000;
}
