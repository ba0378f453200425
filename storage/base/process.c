#include "storage/base/process.h"

#include "storage/base/bytes.h"
#include "storage/base/files.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* Held across fork(), so that the child finds every descriptor listed. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static PL_ARRAY(int) lock_files;
static unsigned fork_depth;

void pl_reserve_standard_descriptors(void)
{
    for (int standard = STDIN_FILENO; standard <= STDERR_FILENO; standard++) {
        if (fcntl(standard, F_GETFD) >= 0) continue;
        int fd = open("/dev/null", O_PATH | O_CLOEXEC);
        if (fd < 0) fd = open("/", O_PATH | O_CLOEXEC);
        if (fd > STDERR_FILENO) (void)close(fd); /* Another thread was first. */
    }
}

static void before_fork(void)
{
    pthread_mutex_lock(&mutex);
}

static void in_parent(void)
{
    pthread_mutex_unlock(&mutex);
}

static void in_child(void)
{
    while (lock_files.count)
        (void)close(lock_files.items[--lock_files.count]);
    fork_depth++;
    pthread_mutex_unlock(&mutex);
}

__attribute__((constructor)) static void register_fork_handlers(void)
{
    (void)pthread_atfork(before_fork, in_parent, in_child);
}

unsigned pl_fork_depth(void)
{
    return fork_depth;
}

int pl_lock_file_open(int directory_fd, const char *name, int flags)
{
    pthread_mutex_lock(&mutex);
    int fd = pl_store_file_open(directory_fd, name, flags), error = errno;
    if (fd >= 0 && PL_PUSH(&lock_files, fd) != PLEACH_OK) {
        (void)close(fd);
        fd = -1;
        error = ENOMEM;
    }
    pthread_mutex_unlock(&mutex);
    errno = error;
    return fd;
}

void pl_lock_file_close(int fd)
{
    struct flock all = {.l_type = F_UNLCK, .l_whence = SEEK_SET};
    pthread_mutex_lock(&mutex);
    for (size_t i = 0; i < lock_files.count; i++) {
        if (lock_files.items[i] != fd) continue;
        lock_files.items[i] = lock_files.items[--lock_files.count];
        /* Closing is not enough while a child that is being spawned has the descriptor. */
        (void)fcntl(fd, F_OFD_SETLK, &all);
        (void)close(fd);
    }
    if (!lock_files.count) {
        free(lock_files.items);
        memset(&lock_files, 0, sizeof lock_files);
    }
    pthread_mutex_unlock(&mutex);
}

static bool set_lock(int fd, int command, off_t byte, short type)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    return TEMP_FAILURE_RETRY(fcntl(fd, command, &lock)) == 0;
}

bool pl_byte_try_lock(int fd, off_t byte, short type)
{
    return set_lock(fd, F_OFD_SETLK, byte, type);
}

bool pl_byte_lock(int fd, off_t byte, short type)
{
    return set_lock(fd, F_OFD_SETLKW, byte, type);
}
