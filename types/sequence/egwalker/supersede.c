#include "types/sequence/egwalker/supersede.h"

/* An origin is written as a stretch that starts after every event, which names none. */
#define NEVER (((uint64_t)1 << 8 * PL_TIME_SIZE) - 1)

typedef struct stretch {
    pl_stamp first;
    uint64_t last_time;
} stretch;

static stretch read_stretch(pl_reader *reader)
{
    stretch read;
    read.first.writer = pl_read_be(reader, sizeof read.first.writer);
    read.first.salt = (uint32_t)pl_read_be(reader, sizeof read.first.salt);
    read.first.time = pl_read_be(reader, PL_TIME_SIZE);
    read.last_time = pl_read_be(reader, PL_TIME_SIZE);
    return read;
}

static void put_stretch(pl_buf *out, stretch written)
{
    pl_buf_put_be(out, written.first.writer, sizeof written.first.writer);
    pl_buf_put_be(out, written.first.salt, sizeof written.first.salt);
    pl_buf_put_be(out, written.first.time, PL_TIME_SIZE);
    pl_buf_put_be(out, written.last_time, PL_TIME_SIZE);
}

void pl_supersede_put_events(pl_buf *out, const pl_pending_edit *edits, size_t count)
{
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && pl_same_opening(edits[end].stamp, edits[first].stamp))
            end++;
        put_stretch(out, (stretch){edits[first].stamp, edits[end - 1].stamp.time});
    }
}

void pl_supersede_put_origin(pl_buf *out, pl_stamp origin)
{
    put_stretch(out, (stretch){{NEVER, origin.writer, origin.salt}, origin.time});
}

pl_stamp pl_supersede_next_origin(pl_reader *reader)
{
    while (reader->rest.size) {
        stretch read = read_stretch(reader);
        if (read.first.time == NEVER)
            return (pl_stamp){read.last_time, read.first.writer, read.first.salt};
    }
    return (pl_stamp){0};
}

bool pl_supersede_names(pl_bytes encoded, pl_stamp event)
{
    pl_splice splice;
    if (!pl_splice_read_supersede(&splice, encoded)) return false;
    for (pl_reader reader = pl_reader_of(splice.parents); reader.rest.size;) {
        stretch named = read_stretch(&reader);
        if (pl_same_opening(named.first, event) && event.time >= named.first.time &&
            event.time <= named.last_time)
            return true;
    }
    return false;
}

static bool is_among(const pl_pending_edit *edits, size_t count, pl_stamp event)
{
    for (size_t i = 0; i < count; i++)
        if (pl_stamp_compare(edits[i].stamp, event) == 0) return true;
    return false;
}

static bool names_only(const pl_splice *supersede, const pl_pending_edit *edits, size_t count)
{
    for (pl_reader reader = pl_reader_of(supersede->parents); reader.rest.size;) {
        pl_stamp first = read_stretch(&reader).first;
        if (first.time != NEVER && !is_among(edits, count, first)) return false;
    }
    return true;
}

bool pl_supersedes_only(pl_bytes encoded, const pl_pending_edit *edits, size_t count)
{
    pl_splice splice;
    return pl_splice_read_supersede(&splice, encoded) && !names_only(&splice, NULL, 0) &&
           names_only(&splice, edits, count);
}

bool pl_supersedes_are_reversible(const pl_pending_edit *edits, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        pl_splice splice;
        if (pl_splice_read_supersede(&splice, edits[i].encoded) &&
            (splice.at != PL_REVERSIBLE || !names_only(&splice, edits, i)))
            return false;
    }
    return true;
}
