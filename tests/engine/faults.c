#include "tests/engine/faults.h"

#include <errno.h>
#include <lmdb.h>
#include <stddef.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Thread_local fault_kind armed;
static _Thread_local unsigned passes_left;

void fault_arm(fault_kind kind, unsigned calls_to_pass)
{
    armed = kind;
    passes_left = calls_to_pass;
}

bool fault_disarm(void)
{
    bool happened = armed == NO_FAULT;
    armed = NO_FAULT;
    return happened;
}

static bool strikes(fault_kind kind)
{
    if (armed != kind || passes_left-- > 0) return false;
    armed = NO_FAULT;
    errno = kind == ALLOCATION_FAULT ? ENOMEM : kind == WRITE_FAULT ? ENOSPC : EIO;
    return true;
}

/* The linker's --wrap sends the library's calls here. It also dictates the names. */
#define WRAP(type, name, parameters, arguments, kind, failure)                                     \
    type real_##name parameters __asm__("__real_" #name);                                          \
    type wrap_##name parameters __asm__("__wrap_" #name);                                          \
    type wrap_##name parameters                                                                    \
    {                                                                                              \
        return strikes(kind) ? (failure) : real_##name arguments;                                  \
    }

WRAP(void *, malloc, (size_t size), (size), ALLOCATION_FAULT, NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), ALLOCATION_FAULT, NULL)
WRAP(void *, realloc, (void *old, size_t size), (old, size), ALLOCATION_FAULT, NULL)
WRAP(void *, reallocarray, (void *old, size_t count, size_t size), (old, count, size),
     ALLOCATION_FAULT, NULL)
WRAP(char *, strdup, (const char *text), (text), ALLOCATION_FAULT, NULL)
WRAP(int, mdb_put, (MDB_txn * txn, MDB_dbi table, MDB_val *key, MDB_val *value, unsigned flags),
     (txn, table, key, value, flags), armed == MAP_FAULT ? MAP_FAULT : WRITE_FAULT,
     errno == ENOSPC ? ENOSPC : MDB_MAP_FULL)
WRAP(int, mdb_del, (MDB_txn * txn, MDB_dbi table, MDB_val *key, MDB_val *value),
     (txn, table, key, value), WRITE_FAULT, ENOSPC)
WRAP(int, mdb_txn_commit, (MDB_txn * txn), (txn), WRITE_FAULT, (mdb_txn_abort(txn), ENOSPC))

/* These take the place of the C library's, for shared libraries too. */
#define REPLACE(type, name, parameters, ...)                                                       \
    __attribute__((visibility("default"))) type replace_##name parameters __asm__(#name);          \
    type replace_##name parameters                                                                 \
    {                                                                                              \
        return strikes(DISK_FAULT) ? -1 : (type)syscall(__VA_ARGS__);                              \
    }

REPLACE(ssize_t, write, (int fd, const void *data, size_t size), SYS_write, fd, data, size)
REPLACE(ssize_t, writev, (int fd, const void *parts, int count), SYS_writev, fd, parts, count)
REPLACE(ssize_t, pwrite, (int fd, const void *data, size_t size, off_t at), SYS_pwrite64, fd, data,
        size, at)
REPLACE(int, fsync, (int fd), SYS_fsync, fd)
REPLACE(int, fdatasync, (int fd), SYS_fdatasync, fd)
REPLACE(int, renameat, (int from_fd, const char *from, int to_fd, const char *to), SYS_renameat2,
        from_fd, from, to_fd, to, 0)
REPLACE(int, renameat2, (int from_fd, const char *from, int to_fd, const char *to, unsigned flags),
        SYS_renameat2, from_fd, from, to_fd, to, flags)
