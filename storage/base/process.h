/* What the library owes the process that hosts it: its standard descriptors are left alone, and a
 * child that it forks inherits no lock. */
#ifndef PL_BASE_PROCESS_H
#define PL_BASE_PROCESS_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>

/* Call before making a descriptor. Otherwise it may take the number of a closed standard one, and
 * receive the program's output. Reading or writing those that were closed still fails with EBADF.
 */
void pl_reserve_standard_descriptors(void);

/* Has `forget` reset a file's globals in a forked child, where their other users are gone. */
#define PL_IN_FORKED_CHILD(forget)                                                                 \
    __attribute__((constructor)) static void register_##forget(void)                               \
    {                                                                                              \
        (void)pthread_atfork(NULL, NULL, forget);                                                  \
    }

/* Differs between a process and each of its ancestors. */
unsigned pl_fork_depth(void);

/* As pl_store_file_open(), for a file to lock. A forked child would share the locks, so there it is
 * closed. */
int pl_lock_file_open(int directory_fd, const char *name, int flags);

/* Releases its locks too. Accepts -1. */
void pl_lock_file_close(int fd);

/* These locks belong to the descriptor. `type` is F_RDLCK, F_WRLCK or F_UNLCK. They set errno. */
bool pl_byte_try_lock(int fd, off_t byte, short type);
bool pl_byte_lock(int fd, off_t byte, short type); /* Waits. */

#endif
