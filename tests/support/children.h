/* Parts of a test that run in a forked child, where they may be killed, or lower a limit. */
#ifndef TEST_CHILDREN_H
#define TEST_CHILDREN_H

#include "tests/support/support.h"

#include <sys/types.h>

/* The child exits with 0 after `part`, and aborts if an assertion fails. */
pid_t start_child(void (*part)(void));

/* Its status, as waitpid() gives it, once it has ended or stopped. */
int await_child(pid_t child);

void run_in_child(void (*part)(void));

#endif
