/* Raises an event when a file is written to. A user has few inotify instances, 128 by default, so
 * all of a process's stores share one, and the thread that reads it. */
#ifndef PL_STORE_NOTIFIER_H
#define PL_STORE_NOTIFIER_H

#include <stdbool.h>

/* False if the system has no means left for it. `event_fd` is for one file at a time. */
bool pl_notifier_add(const char *path, int event_fd);
void pl_notifier_remove(int event_fd);

#endif
