/* How much address space a store takes, and how it gets more.
 *
 * Resizing a map moves it, from under every pointer that LMDB has lent. So a map that has live
 * transactions is not resized: a larger one is opened beside it, and it is unmapped after the last
 * of them. LMDB warns against two environments on one file for the sake of its locks, which
 * kv_locks.c takes care of, and because closing one frees the reader slots of both. They are
 * therefore all closed together. */
#include "storage/base/process.h"
#include "storage/lmdb/kv_errors_private.h"
#include "storage/lmdb/kv_locks_private.h"
#include "storage/lmdb/kv_map_private.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define ADDRESS_SPACE (sizeof(size_t) > 4 ? PL_MIB << 27 : PL_MIB << 11)
#define MOST_HEADROOM (PL_MIB << 16)

static atomic_size_t mapped_stores;

/* The nth store gets 1/32n of the address space to grow in, so 1,000 take under a quarter of it. */
static uint64_t fair_headroom(void)
{
    struct rlimit limit;
    uint64_t space = ADDRESS_SPACE;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur < space) space = limit.rlim_cur;
    uint64_t share = space / 32 / mapped_stores;
    return share < MOST_HEADROOM ? share : MOST_HEADROOM;
}

static bool can_map(uint64_t size)
{
    if (size > SIZE_MAX) return false;
    void *trial =
        mmap(NULL, (size_t)size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, (size_t)size) == 0;
}

/* A size over `needed` that leaves the program most of the address space that would remain.
 * `freed` bytes of it are unmapped first. */
static pleach_status choose_size(size_t *out, uint64_t needed, size_t freed)
{
    uint64_t headroom = fair_headroom();
    if (headroom < needed) headroom = needed;
    if (headroom < PL_MIB) headroom = PL_MIB;
    for (; headroom >= PL_MIB; headroom /= 2) {
        if (!can_map(needed - freed + 3 * headroom)) continue;
        *out = (size_t)((needed + headroom) / PL_MIB * PL_MIB);
        return PLEACH_OK;
    }
    return PL_FAIL(PLEACH_ENOMEM, "this process has too little address space left for the store");
}

static uint64_t bytes_in_use(const pl_map *map)
{
    MDB_envinfo info;
    (void)mdb_env_info(map->env, &info);
    return ((uint64_t)info.me_last_pgno + 1) * (uint64_t)getpagesize();
}

static void note_size(pl_map *map)
{
    MDB_envinfo info;
    (void)mdb_env_info(map->env, &info);
    map->size = info.me_mapsize;
    map->crowded_at = (size_t)(bytes_in_use(map) / 2) + map->size / 2;
}

/* LMDB unmaps before it maps anew, and has no other way to do so short of closing. */
static void unmap(pl_map *map)
{
    if (map->size) (void)mdb_env_set_mapsize(map->env, SIZE_MAX);
    map->size = 0;
}

static int open_environment(MDB_env **out, const pl_kv *kv, size_t size)
{
    unsigned flags = MDB_NOTLS | MDB_NORDAHEAD | (kv->write_error ? MDB_RDONLY | MDB_NOLOCK : 0);
    int fd, code = mdb_env_create(out);
    if (code) return code;
    pl_reserve_standard_descriptors();
    code = mdb_env_set_maxdbs(*out, PL_TABLE_COUNT);
    if (!code) code = mdb_env_set_maxreaders(*out, PL_READER_SLOTS);
    if (!code) code = mdb_env_set_mapsize(*out, size);
    if (!code) code = mdb_env_open(*out, kv->directory, flags, 0600);
    if (!code) code = mdb_env_get_fd(*out, &fd);
    if (code)
        mdb_env_close(*out);
    else
        (void)fcntl(fd, F_SETFD, FD_CLOEXEC);
    return code;
}

static int open_map(pl_map **out, const pl_kv *kv, size_t size)
{
    pl_map *map = calloc(1, sizeof *map);
    if (!map) return ENOMEM;
    int code = open_environment(&map->env, kv, size);
    if (code) {
        free(map);
        return code;
    }
    note_size(map);
    *out = map;
    return 0;
}

pleach_status pl_maps_open(pl_kv *kv, uint64_t file_size, size_t size)
{
    mapped_stores++;
    if (!kv->write_error) PL_TRY(pl_kv_reserve_lock_file(kv));
    if (!size) PL_TRY(choose_size(&size, file_size, 0));
    int code = open_map(&kv->map, kv, size);
    if (code) return pl_kv_open_failure(kv, code);
    (void)mdb_env_get_fd(kv->map->env, &kv->data_fd);
    (void)mdb_reader_check(kv->map->env, NULL);
    return pl_kv_secure_locks(kv, kv->map->env);
}

void pl_maps_close(pl_kv *kv)
{
    for (pl_map *map = kv->map, *next; map; map = next) {
        next = map->next;
        mdb_env_close(map->env);
        free(map);
    }
    pl_lock_file_close(kv->lock_fd);
    mapped_stores--;
}

/* The static functions from here on are called with the mutex held. */

static bool is_still_at_its_path(const pl_kv *kv, const char *name, int fd)
{
    pl_kv_path path;
    struct stat named, open;
    return fd < 0 ||
           (stat(pl_kv_path_of(&path, kv->directory, name), &named) == 0 && fstat(fd, &open) == 0 &&
            named.st_dev == open.st_dev && named.st_ino == open.st_ino);
}

static int open_tables(pl_map *map)
{
    MDB_txn *txn;
    int code = mdb_txn_begin(map->env, NULL, MDB_RDONLY, &txn);
    if (code) return code;
    for (size_t i = 0; i < PL_TABLE_COUNT && !code; i++)
        code = mdb_dbi_open(txn, pl_table_names[i], 0, &map->tables[i]);
    if (!code) return mdb_txn_commit(txn); /* Only a commit keeps the table handles. */
    mdb_txn_abort(txn);
    return code;
}

/* Succeeds without effect if another process outgrows the new map at once. */
static pleach_status add_map(pl_kv *kv, uint64_t needed)
{
    pl_map *added, *old = kv->map;
    size_t size;
    if (!is_still_at_its_path(kv, PL_DATA_FILE, kv->data_fd) ||
        !is_still_at_its_path(kv, PL_LMDB_LOCK_FILE, kv->lock_fd))
        return PL_FAIL(PLEACH_EIO, "the store has been moved since it was opened: open it again");
    PL_TRY(choose_size(&size, needed, 0));
    int code = open_map(&added, kv, size);
    if (code) return pl_kv_open_failure(kv, code);
    pleach_status rc = pl_kv_secure_locks(kv, added->env);
    if (rc == PLEACH_OK) code = open_tables(added);
    if (rc == PLEACH_OK && !code) {
        added->next = old;
        kv->map = added;
        return PLEACH_OK;
    }
    unmap(added);
    added->next = old->next;
    old->next = added;
    return code && code != MDB_MAP_RESIZED ? pl_kv_failure(kv, code, "grow") : rc;
}

static pleach_status grow(pl_kv *kv)
{
    pl_map *map = kv->map;
    size_t size;
    uint64_t needed = map->size ? bytes_in_use(map) : pl_kv_file_size(kv);
    if (needed < map->size) needed = map->size;
    if (map->live || !map->size) return add_map(kv, needed);
    PL_TRY(choose_size(&size, needed, map->size));
    int code = mdb_env_set_mapsize(map->env, size);
    if (code) {
        map->size = 0;
        return pl_kv_failure(kv, code, "grow");
    }
    note_size(map);
    return PLEACH_OK;
}

/* Two maps need twice the space, so one that is idle grows before it must. */
static void grow_early(pl_kv *kv)
{
    pl_map *map = kv->map;
    if (map->size && !map->live && bytes_in_use(map) > map->crowded_at && grow(kv) != PLEACH_OK)
        map->crowded_at = SIZE_MAX;
}

pleach_status pl_map_enter(pl_map **out, pl_kv *kv)
{
    pleach_status rc = PLEACH_OK;
    pthread_mutex_lock(&kv->mutex);
    grow_early(kv);
    while (rc == PLEACH_OK && !kv->map->size)
        rc = grow(kv);
    *out = kv->map;
    if (rc == PLEACH_OK) kv->map->live++;
    pthread_mutex_unlock(&kv->mutex);
    return rc;
}

void pl_map_leave(pl_map *map, pl_kv *kv)
{
    pthread_mutex_lock(&kv->mutex);
    if (--map->live == 0 && map != kv->map) unmap(map);
    pthread_mutex_unlock(&kv->mutex);
}

pleach_status pl_maps_grow(pl_kv *kv, size_t outgrown)
{
    pthread_mutex_lock(&kv->mutex);
    pleach_status rc = kv->map->size > outgrown ? PLEACH_OK : grow(kv);
    pthread_mutex_unlock(&kv->mutex);
    return rc;
}
