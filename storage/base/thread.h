/* Starting a thread, and waking one through an eventfd. */
#ifndef PL_BASE_THREAD_H
#define PL_BASE_THREAD_H

#include "storage/base/error.h"

#include <pthread.h>

/* With every signal blocked: those are the application's to handle. */
pleach_status pl_thread_start(pthread_t *out, void *(*run)(void *), void *context);

pleach_status pl_eventfd_open(int *out);
void pl_eventfd_raise(int fd);
void pl_eventfd_clear(int fd);

#endif
