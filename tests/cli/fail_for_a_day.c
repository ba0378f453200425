/* usage: fail-for-a-day CAUSES
 * Logs a failure every second of a virtual day, with that many different texts in turn. */
#include "cli/daemon/daemon_log.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    static daemon_log log;
    const int64_t day = (int64_t)24 * 3600 * 1000;
    long causes = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
    if (causes < 1 || daemon_log_open(&log, &(arguments){0}) != DONE) return MISUSED;
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    for (int64_t now = 0; now < day; now += 1000) {
        char text[64];
        snprintf(text, sizeof text, "cause %ld", (long)(now / 1000) % causes);
        daemon_log_write_sparingly(&log, now, LEVEL_WARNING, "ben", text);
    }
    daemon_log_write(&log, day, LEVEL_ERROR, "the disk is full");
    daemon_log_flush(&log, day);
    return DONE;
}
