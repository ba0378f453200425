#include "cli/support/new_store.h"

#include "cli/support/progress.h"
#include "cli/support/role.h"
#include "cli/support/store.h"

#include <dirent.h>
#include <errno.h>
#include <libgen.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* What was at the store's place beforehand, so that a failure can leave it as it was. */
typedef struct site {
    const char *directory;
    bool was_vacant;       /* Absent or empty, so all that is in it afterwards is the new store. */
    size_t missing_levels; /* How many directories, from this one up, did not exist. */
} site;

static bool is_empty_directory(const char *directory)
{
    DIR *listing = opendir(directory);
    const struct dirent *entry;
    bool empty = listing;
    while (empty && (entry = readdir(listing)))
        empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0;
    if (listing) closedir(listing);
    return empty;
}

static site survey(const char *directory)
{
    site found = {.directory = directory};
    struct stat unused;
    bool climbs = false; /* "absent/../photos" is missing now, yet may lead to the user's files. */
    char *copy = strdup(directory);
    for (char *level = copy; level && lstat(level, &unused) != 0 && errno == ENOENT;
         level = dirname(level)) {
        climbs = climbs || strcmp(basename(level), "..") == 0;
        found.missing_levels++;
    }
    free(copy);
    found.was_vacant = found.missing_levels > 0 ? !climbs : is_empty_directory(directory);
    return found;
}

bool directory_is_vacant(const char *directory)
{
    return survey(directory).was_vacant;
}

static void remove_files_in(const char *directory)
{
    DIR *listing = opendir(directory);
    if (!listing) return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
}

static void restore(const site *before)
{
    if (!before->was_vacant) return;
    remove_files_in(before->directory);
    char *copy = strdup(before->directory), *level = copy;
    for (size_t i = 0; copy && i < before->missing_levels; i++, level = dirname(level))
        rmdir(level);
    free(copy);
}

outcome store_open_new(pleach **out, const arguments *args, pleach_open_mode mode)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    int64_t protocol;
    outcome result = option_count(&protocol, args, OPTION_PROTOCOL, 2);
    if (result != DONE) return result;
    options.protocol = (unsigned)protocol;
    options.mode = mode;
    options.name = args->options[OPTION_NAME];
    return checked(pleach_open(out, args->directory, &options));
}

/* With a role of 0, the store founds a group of its own. */
static outcome fill_new_store(pleach **out, const arguments *args, const char *from,
                              pleach_role role)
{
    pleach *store = NULL, *source = NULL;
    progress_meter meter;
    site before = survey(args->directory);
    outcome result = progress_start(&meter, args);
    if (result == DONE) result = store_open_source(&source, from);
    if (result == DONE) result = store_open_new(&store, args, PLEACH_OPEN_TO_JOIN);
    if (result == DONE)
        result = checked(role ? pleach_clone_as(store, source, role, &meter.options)
                              : pleach_found_from(store, source, &meter.options));
    progress_end(&meter);
    *out = result == DONE ? store : NULL;
    if (result != DONE) pleach_close(store);
    pleach_close(source);
    if (result != DONE) restore(&before);
    return result;
}

outcome store_clone(pleach **out, const arguments *args)
{
    pleach_role role;
    outcome result = parse_role(&role, args->options[OPTION_ROLE]);
    return result == DONE ? fill_new_store(out, args, args->words[0], role) : result;
}

outcome store_found(pleach **out, const arguments *args)
{
    const char *from = args->options[OPTION_FROM];
    if (!from) return store_open_new(out, args, PLEACH_OPEN_NEW);
    if (args->options[OPTION_PROTOCOL]) return misuse("--from always founds a group at protocol 2");
    return fill_new_store(out, args, from, 0);
}

/* Once the inviter has admitted this device the ticket is spent, and only this store's key can
 * finish the join. A connection that ends may have lost the news of that. */
static bool may_be_admitted(pleach *store, pleach_status status)
{
    if (status != PLEACH_EINVAL && status != PLEACH_EREFUSED && status != PLEACH_EEXISTS &&
        status != PLEACH_EVERSION)
        return true;
    pleach_info *info = NULL;
    bool in_group = pleach_info_get(&info, store) != PLEACH_OK ||
                    !sodium_is_zero(info->group, sizeof info->group);
    pleach_info_free(info);
    return in_group;
}

outcome store_join(pleach **out, const arguments *args)
{
    pleach *store = NULL;
    progress_meter meter;
    site before = survey(args->directory);
    bool keep = false;
    outcome result = progress_start(&meter, args);
    if (result == DONE) result = store_open_new(&store, args, PLEACH_OPEN_TO_JOIN);
    if (result == DONE) {
        pleach_status status = pleach_join(store, args->words[0], &meter.options);
        result = checked(status);
        keep = may_be_admitted(store, status);
        if (status == PLEACH_EEXISTS)
            fail_advising("choose another --name, or free it with `member remove` on the inviter");
        if (status == PLEACH_EUNREACHABLE) fail_advising("run the same command again to resume");
    }
    progress_end(&meter);
    *out = result == DONE ? store : NULL;
    if (result != DONE) pleach_close(store);
    if (!keep) restore(&before);
    return result;
}
