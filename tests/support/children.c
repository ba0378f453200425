#include "tests/support/children.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

pid_t start_child(void (*part)(void))
{
    (void)fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child) return child;
    /* Otherwise a failure would have the child go on to the next test. */
    if (setenv("CMOCKA_TEST_ABORT", "1", 1) != 0) _exit(1);
    part();
    _exit(0);
}

int await_child(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);
    return status;
}

void run_in_child(void (*part)(void))
{
    assert_int_equal(await_child(start_child(part)), 0);
}
