#include "cli/daemon/port.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static unsigned port_in(const char *name)
{
    char *end;
    if (strncmp(name, PORT_FILE, strlen(PORT_FILE)) != 0) return 0;
    unsigned long port = strtoul(name + strlen(PORT_FILE), &end, 10);
    return *end || port > UINT16_MAX ? 0 : (unsigned)port;
}

/* Two peers that first start together may each leave one. The lowest counts. */
bool port_recall(unsigned *out, const char *directory)
{
    DIR *entries = opendir(directory);
    *out = 0;
    if (!entries) return false;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        unsigned port = port_in(entry->d_name);
        if (port && (!*out || port < *out)) *out = port;
    }
    closedir(entries);
    return true;
}

bool port_keep(const char *directory, unsigned port)
{
    char name[sizeof PORT_FILE + 10];
    struct stat data;
    snprintf(name, sizeof name, PORT_FILE "%u", port);
    int folder = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) return false;
    int file = openat(folder, name, O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool is_kept = (file >= 0 || errno == EEXIST) && fsync(folder) == 0;
    int error = errno;
    /* Only its name is read, so its owner matters only to whoever copies the directory. */
    if (file >= 0 && fstatat(folder, "data.mdb", &data, 0) == 0) {
        (void)!fchown(file, data.st_uid, data.st_gid);
        (void)fchmod(file, data.st_mode & 0666);
    }
    if (file >= 0) close(file);
    close(folder);
    errno = error;
    return is_kept;
}
