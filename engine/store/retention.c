/* Days count from a commit's arrival, since its own time is its writer's word. Arrivals are
 * recorded by period: each has main's version at its start. */
#include "engine/store/retention.h"

#include "engine/commit/clock.h"
#include "engine/dag/chain.h"
#include "engine/dag/meta.h"

#include <stdlib.h>

#define DAY ((uint64_t)24 * 3600 * 1000000)
#define MOST_PERIODS 64
#define LONGEST_STEP                                                                               \
    3650 /* Days. A clock that moves further is in doubt, as is one that is behind. */

enum {
    KEEPS_ALL = 1,
    KEEPS_DAYS = 2
};

/* The last day of a period whose commits came while the clock was in doubt. */
#define UNDATED UINT32_MAX

typedef struct period {
    uint64_t last_day;
    pl_version start;
} period;

typedef struct retention {
    uint32_t days;
    uint64_t today;    /* The latest day that the clock has shown, and been believed. */
    uint64_t stranded; /* The first day of a clock that is out of reach of that; or `today`. */
    PL_ARRAY(period) periods; /* The oldest first, and none that has expired. */
} retention;

static void dispose(retention *kept)
{
    for (size_t i = 0; i < kept->periods.count; i++)
        pl_version_dispose(&kept->periods.items[i].start);
    free(kept->periods.items);
}

/* Leaves `reader` at the periods. */
static pleach_status load_setting(retention *out, pl_reader *reader, pl_kv_txn *tx)
{
    pl_bytes record;
    *out = (retention){0};
    PL_TRY(pl_meta_get(&record, tx, PL_META_KEEPS_HISTORY, PL_NO_KEY));
    *reader = pl_reader_of(record);
    if (record.size) out->days = PL_ALL_DAYS;
    if (!record.size || pl_read_byte(reader) != KEEPS_DAYS) return PLEACH_OK;
    out->days = (uint32_t)pl_read_varint(reader);
    out->today = pl_read_varint(reader);
    out->stranded = pl_read_varint(reader);
    return PLEACH_OK;
}

static pleach_status read_periods(retention *kept, pl_reader *reader)
{
    while (reader->rest.size) {
        PL_TRY(PL_PUSH(&kept->periods, ((period){.last_day = pl_read_varint(reader)})));
        PL_TRY(pl_version_read(&kept->periods.items[kept->periods.count - 1].start, reader));
    }
    return pl_meta_parsed(reader, "the history to keep");
}

static bool counts_days(uint32_t days)
{
    return days && days != PL_ALL_DAYS;
}

/* Returns whether the clock is believed. A step back wraps around to a long one. */
static bool follow_clock(retention *kept, uint64_t day)
{
    bool is_behind = day < kept->today && kept->today - day <= LONGEST_STEP;
    if (day - kept->today > LONGEST_STEP) {
        if (is_behind) return false;
        if (day - kept->stranded > LONGEST_STEP) kept->stranded = day;
        if (day - kept->stranded < kept->days) return false;
        /* It has stayed there, so it may be the right one, and the days start anew. */
        for (size_t i = 0; i < kept->periods.count; i++)
            kept->periods.items[i].last_day = UNDATED;
    }
    kept->today = kept->stranded = day;
    return true;
}

static pleach_status start_period(retention *kept, pl_kv_txn *tx, bool is_dated)
{
    uint64_t last_day = is_dated ? kept->today + kept->days / MOST_PERIODS : UNDATED;
    size_t count = kept->periods.count;
    for (size_t i = 0; i < count; i++)
        if (kept->periods.items[i].last_day == UNDATED) kept->periods.items[i].last_day = last_day;
    if (count && kept->periods.items[count - 1].last_day >= (is_dated ? kept->today : UNDATED))
        return PLEACH_OK;
    PL_TRY(PL_PUSH(&kept->periods, ((period){.last_day = last_day})));
    /* Nothing says when the history arrived that is here at first, so it counts from today. */
    return pl_stored_version(&kept->periods.items[count].start, tx, count ? PL_MAIN : PL_COLLECTED);
}

static pleach_status save_if_changed(pl_kv_txn *tx, const retention *kept)
{
    pl_buf record = {0};
    pl_bytes stored;
    pl_buf_put_byte(&record, KEEPS_DAYS);
    pl_buf_put_varint(&record, kept->days);
    pl_buf_put_varint(&record, kept->today);
    pl_buf_put_varint(&record, kept->stranded);
    for (size_t i = 0; i < kept->periods.count; i++) {
        const period *one = &kept->periods.items[i];
        if (one->last_day + kept->days < kept->today || (i && one->last_day == one[-1].last_day))
            continue;
        pl_buf_put_varint(&record, one->last_day);
        pl_version_write(&record, &one->start);
    }
    pleach_status rc = pl_meta_get(&stored, tx, PL_META_KEEPS_HISTORY, PL_NO_KEY);
    if (rc == PLEACH_OK && !pl_bytes_equal(stored, pl_buf_bytes(&record)))
        return pl_meta_put_buf(tx, PL_META_KEEPS_HISTORY, PL_NO_KEY, &record);
    pl_buf_dispose(&record);
    return rc;
}

pleach_status pl_retention_days(uint32_t *out, pl_kv_txn *tx)
{
    retention kept;
    pl_reader reader;
    pleach_status rc = load_setting(&kept, &reader, tx);
    *out = kept.days;
    return rc;
}

pleach_status pl_retention_set(pl_kv_txn *tx, uint32_t days)
{
    static const uint8_t all = KEEPS_ALL;
    retention kept;
    pl_reader reader;
    if (!days) return pl_meta_delete(tx, PL_META_KEEPS_HISTORY, PL_NO_KEY);
    if (days == PL_ALL_DAYS)
        return pl_meta_put(tx, PL_META_KEEPS_HISTORY, PL_NO_KEY, pl_bytes_of(&all, 1));
    PL_TRY(load_setting(&kept, &reader, tx));
    uint64_t day = pl_wall_clock() / DAY;
    pleach_status rc = counts_days(kept.days) ? read_periods(&kept, &reader) : PLEACH_OK;
    if (!counts_days(kept.days)) kept.today = day;
    kept.days = days;
    if (rc == PLEACH_OK) rc = start_period(&kept, tx, follow_clock(&kept, day));
    if (rc == PLEACH_OK) rc = save_if_changed(tx, &kept);
    dispose(&kept);
    return rc;
}

pleach_status pl_retention_tick(pl_kv_txn *tx)
{
    uint32_t days;
    PL_TRY(pl_retention_days(&days, tx));
    return counts_days(days) ? pl_retention_set(tx, days) : PLEACH_OK;
}

pleach_status pl_retention_exclude(pl_version *version, pl_kv_txn *tx)
{
    retention kept;
    pl_reader reader;
    PL_TRY(load_setting(&kept, &reader, tx));
    if (!kept.days) return PLEACH_OK;
    pleach_status rc = counts_days(kept.days) ? read_periods(&kept, &reader) : PLEACH_OK;
    pl_version_intersect(version,
                         kept.periods.count ? &kept.periods.items->start : &(pl_version){0});
    dispose(&kept);
    return rc;
}
