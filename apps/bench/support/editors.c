#include "bench/support/editors.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdio.h>
#include <stdlib.h>

char *editor_name(char out[EDITOR_NAME_SIZE], const editors *group, size_t index)
{
    snprintf(out, EDITOR_NAME_SIZE, "%s-%zu", group->label, index);
    return out;
}

editors editors_open(const char *label, size_t count, bool buffered, const char *start, size_t size)
{
    editors group = {label, count, allocate(count, sizeof(pleach *))};
    for (size_t i = 0; i < count; i++) {
        char name[EDITOR_NAME_SIZE];
        group.stores[i] = (buffered ? open_buffered : open_durable)(
            editor_name(name, &group, i), i == 0 ? PLEACH_OPEN_NEW : PLEACH_OPEN_TO_JOIN);
        if (i > 0) must(pleach_clone(group.stores[i], group.stores[0], NULL));
    }
    must(pleach_text_splice(group.stores[0], TEXT_PATH, PLEACH_UTF8, 0, 0, start, size));
    editors_sync(&group);
    return group;
}

void editors_close(editors *group)
{
    for (size_t i = 0; i < group->count; i++)
        pleach_close(group->stores[i]);
    free(group->stores);
}

void editors_keep_history(const editors *group, bool keep)
{
    for (size_t i = 0; i < group->count; i++)
        must(pleach_keep_history(group->stores[i], keep));
}

void editors_sync(const editors *group)
{
    must(pleach_flush(group->stores[0]));
    for (size_t i = 1; i < group->count; i++)
        must(pleach_pull(group->stores[0], group->stores[i], NULL));
    for (size_t i = 1; i < group->count; i++)
        must(pleach_pull(group->stores[i], group->stores[0], NULL));
}

void editors_expect(const editors *group, const char *text, size_t size)
{
    for (size_t i = 0; i < group->count; i++) {
        pleach_value found;
        size_t same = 0;
        must(pleach_text_get(&found, group->stores[i], TEXT_PATH));
        while (same < size && same < found.size && found.data[same] == text[same])
            same++;
        if (same < size || same < found.size)
            die("replica %zu ends in the wrong text: it has %zu bytes where %zu are expected, and "
                "differs from byte %zu on",
                i, found.size, size, same);
        pleach_value_dispose(&found);
        expect_same_state(group->stores[0], group->stores[i]);
    }
}

void editors_collect(const editors *group)
{
    editors_keep_history(group, false);
    editors_sync(group);
    editors_sync(group);
    for (size_t i = 0; i < group->count; i++)
        must(pleach_gc(NULL, group->stores[i], NULL));
}

/* Leaves `*store` open again. */
static footprint compact(pleach **store, const char *name)
{
    pleach_info *info;
    uint64_t used = used_bytes(*store);
    pleach_close(*store);
    must(pleach_compact(name));
    *store = open_durable(name, PLEACH_OPEN_EXISTING);
    must(pleach_info_get(&info, *store));
    footprint found = {(double)used, (double)info->file_bytes};
    pleach_info_free(info);
    return found;
}

static footprint of_empty_store(void)
{
    static footprint empty;
    if (empty.used_bytes > 0) return empty;
    pleach *store = open_durable("empty", PLEACH_OPEN_NEW);
    empty = compact(&store, "empty");
    pleach_close(store);
    return empty;
}

double used_above_empty(pleach *store)
{
    return (double)used_bytes(store) - of_empty_store().used_bytes;
}

footprint editors_compact(editors *group)
{
    char name[EDITOR_NAME_SIZE];
    footprint empty = of_empty_store();
    footprint found = compact(&group->stores[0], editor_name(name, group, 0));
    return (footprint){found.used_bytes - empty.used_bytes,
                       found.compacted_bytes - empty.compacted_bytes};
}
