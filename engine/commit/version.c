#include "engine/commit/version.h"

#include <stdlib.h>

static size_t position(const pl_version *version, pl_place place)
{
    size_t low = 0, high = version->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        const pl_place *other = &version->items[middle];
        if (other->writer != place.writer ? other->writer < place.writer : other->fork < place.fork)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_at(const pl_version *version, size_t at, pl_place place)
{
    return at < version->count && version->items[at].writer == place.writer &&
           version->items[at].fork == place.fork;
}

uint64_t pl_version_reach(const pl_version *version, pl_place place)
{
    size_t at = position(version, place);
    return is_at(version, at, place) ? version->items[at].sequence : 0;
}

pleach_status pl_version_raise(pl_version *version, pl_place place)
{
    size_t at = position(version, place);
    if (!place.sequence) return PLEACH_OK;
    if (!is_at(version, at, place)) {
        PL_TRY(PL_PUSH(version, place));
        memmove(&version->items[at + 1], &version->items[at],
                (version->count - 1 - at) * sizeof place);
    } else if (version->items[at].sequence >= place.sequence) {
        return PLEACH_OK;
    }
    version->items[at] = place;
    return PLEACH_OK;
}

pleach_status pl_version_copy(pl_version *out, const pl_version *version)
{
    out->count = 0;
    for (size_t i = 0; i < version->count; i++)
        PL_TRY(PL_PUSH(out, version->items[i]));
    return PLEACH_OK;
}

bool pl_version_contains(const pl_version *version, const pl_version *part)
{
    for (size_t i = 0; i < part->count; i++)
        if (!pl_version_has(version, part->items[i])) return false;
    return true;
}

pleach_status pl_version_unite(pl_version *version, const pl_version *other)
{
    for (size_t i = 0; i < other->count; i++)
        PL_TRY(pl_version_raise(version, other->items[i]));
    return PLEACH_OK;
}

void pl_version_intersect(pl_version *version, const pl_version *other)
{
    size_t kept = 0;
    for (size_t i = 0; i < version->count; i++) {
        pl_place place = version->items[i];
        uint64_t reach = pl_version_reach(other, place);
        if (reach < place.sequence) place.sequence = reach;
        if (place.sequence) version->items[kept++] = place;
    }
    version->count = kept;
}

void pl_version_write(pl_buf *out, const pl_version *version)
{
    pl_buf_put_varint(out, version->count);
    for (size_t i = 0; i < version->count; i++) {
        pl_buf_put_be(out, version->items[i].writer, sizeof version->items[i].writer);
        pl_buf_put_varint(out, version->items[i].fork);
        pl_buf_put_varint(out, version->items[i].sequence);
    }
}

pleach_status pl_version_read(pl_version *out, pl_reader *reader)
{
    for (uint64_t left = pl_read_varint(reader); left && !reader->failed; left--) {
        pl_place place;
        place.writer = pl_read_be(reader, sizeof place.writer);
        place.fork = (uint32_t)pl_read_varint(reader);
        place.sequence = pl_read_varint(reader);
        PL_TRY(pl_version_raise(out, place));
    }
    return PLEACH_OK;
}

void pl_version_dispose(pl_version *version)
{
    free(version->items);
    *version = (pl_version){0};
}
