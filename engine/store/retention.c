/* Days count from a commit's arrival, since its own time is its writer's word. Arrivals are
 * recorded by period: each has main's version at its start. */
#include "engine/store/retention.h"

#include "engine/commit/clock.h"
#include "engine/dag/chain.h"
#include "engine/dag/meta.h"

#include <stdlib.h>

#define DAY ((uint64_t)24 * 3600 * 1000000)
#define MOST_PERIODS 64
#define LONGEST_STEP 3650 /* Days. A clock that moves further has been wrong, or is now. */

enum {
    KEEPS_ALL = 1,
    KEEPS_DAYS = 2
};

/* The store's own count of days, which never goes back. It is the clock's day plus an offset. There
 * are two of those, so that a clock which keeps jumping to 1970 and back loses no day. */
typedef struct calendar {
    uint64_t today;
    uint64_t offsets[2]; /* The one in use comes first. */
} calendar;

typedef struct period {
    uint64_t last_day;
    pl_version start;
} period;

typedef struct retention {
    uint32_t days;
    calendar calendar;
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
    out->calendar.today = pl_read_varint(reader);
    for (size_t i = 0; i < PL_COUNT(out->calendar.offsets); i++)
        out->calendar.offsets[i] = pl_read_varint(reader);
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

/* Takes the offset by which the least time has passed. A step back wraps around to a long one. */
static calendar advanced(calendar then)
{
    uint64_t offset_now = then.today - pl_wall_clock() / DAY;
    uint64_t first = then.offsets[0], second = then.offsets[1];
    uint64_t by_first = first - offset_now, by_second = second - offset_now;
    if (by_first > LONGEST_STEP && by_second > LONGEST_STEP)
        return (calendar){then.today, {offset_now, first}};
    return by_first <= by_second ? (calendar){then.today + by_first, {first, second}}
                                 : (calendar){then.today + by_second, {second, first}};
}

static pleach_status start_period(retention *kept, pl_kv_txn *tx, pl_extent start)
{
    uint64_t today = kept->calendar.today;
    size_t count = kept->periods.count;
    if (count && kept->periods.items[count - 1].last_day >= today) return PLEACH_OK;
    PL_TRY(PL_PUSH(&kept->periods, ((period){.last_day = today + kept->days / MOST_PERIODS})));
    return pl_stored_version(&kept->periods.items[count].start, tx, start);
}

static pleach_status save(pl_kv_txn *tx, const retention *kept)
{
    pl_buf record = {0};
    pl_buf_put_byte(&record, KEEPS_DAYS);
    pl_buf_put_varint(&record, kept->days);
    pl_buf_put_varint(&record, kept->calendar.today);
    for (size_t i = 0; i < PL_COUNT(kept->calendar.offsets); i++)
        pl_buf_put_varint(&record, kept->calendar.offsets[i]);
    for (size_t i = 0; i < kept->periods.count; i++) {
        const period *one = &kept->periods.items[i];
        if (one->last_day + kept->days < kept->calendar.today) continue;
        pl_buf_put_varint(&record, one->last_day);
        pl_version_write(&record, &one->start);
    }
    return pl_meta_put_buf(tx, PL_META_KEEPS_HISTORY, PL_NO_KEY, &record);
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
    pleach_status rc = counts_days(kept.days) ? read_periods(&kept, &reader) : PLEACH_OK;
    kept.days = days;
    kept.calendar = advanced(kept.calendar);
    /* Nothing says when the history that is here already arrived, so it counts from today. */
    if (rc == PLEACH_OK) rc = start_period(&kept, tx, kept.periods.count ? PL_MAIN : PL_COLLECTED);
    if (rc == PLEACH_OK) rc = save(tx, &kept);
    dispose(&kept);
    return rc;
}

pleach_status pl_retention_tick(pl_kv_txn *tx)
{
    retention kept;
    pl_reader reader;
    PL_TRY(load_setting(&kept, &reader, tx));
    if (!counts_days(kept.days)) return PLEACH_OK;
    calendar now = advanced(kept.calendar);
    return memcmp(&now, &kept.calendar, sizeof now) ? pl_retention_set(tx, kept.days) : PLEACH_OK;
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
