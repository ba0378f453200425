/* Renders objects as compact text, for tests to compare. */
#include "tests/support/support.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void show_object(FILE *out, pleach *db, const char *path, pleach_type type);

static void show_value(FILE *out, pleach_value value)
{
    if (value.kind == PLEACH_NULL)
        (void)fputs("null", out);
    else if (value.kind == PLEACH_BOOL)
        (void)fputs(value.integer ? "true" : "false", out);
    else if (value.kind == PLEACH_INT)
        (void)fprintf(out, "%" PRId64, value.integer);
    else if (value.kind == PLEACH_REAL)
        (void)fprintf(out, "%g", value.real);
    else
        (void)fwrite(value.data, 1, value.size, out);
}

static void show_items(FILE *out, pleach *db, pleach_iter *iter, const char *brackets)
{
    const pleach_item *item;
    (void)fputc(brackets[0], out);
    for (bool first = true;; first = false) {
        OK(pleach_iter_next(&item, iter));
        if (!item) break;
        if (!first) (void)fputc(',', out);
        if (brackets[0] == '{') (void)fprintf(out, "%s:", item->key.data);
        if (item->path)
            show_object(out, db, item->path, item->type);
        else
            show_value(out, item->value);
    }
    (void)fputc(brackets[1], out);
    pleach_iter_free(iter);
}

static void show_custom(FILE *out, pleach *db, const char *path)
{
    pleach_iter *types;
    const pleach_item *type;
    pleach_value value;
    OK(pleach_custom_types(&types, db, path));
    OK(pleach_iter_next(&type, types));
    if (!type) { /* A list's element, before it is first set. */
        pleach_iter_free(types);
        return;
    }
    pleach_status rc = pleach_custom_get(&value, db, path, type->key.data);
    if (rc != PLEACH_EMERGE) OK(rc);
    show_value(out, rc == PLEACH_OK ? value : pleach_string("unmerged"));
    pleach_value_dispose(&value);
    pleach_iter_free(types);
}

static void show_object(FILE *out, pleach *db, const char *path, pleach_type type)
{
    pleach_iter *iter = NULL;
    pleach_value value;
    int64_t count;
    bool enabled;
    switch (type) {
    case PLEACH_COUNTER:
        OK(pleach_counter_get(&count, db, path));
        show_value(out, pleach_int(count));
        return;
    case PLEACH_FLAG:
        OK(pleach_flag_get(&enabled, db, path));
        show_value(out, pleach_bool(enabled));
        return;
    case PLEACH_REGISTER:
    case PLEACH_TEXT:
        OK((type == PLEACH_TEXT ? pleach_text_get : pleach_register_get)(&value, db, path));
        show_value(out, value);
        pleach_value_dispose(&value);
        return;
    case PLEACH_CUSTOM:
        show_custom(out, db, path);
        return;
    case PLEACH_MAP:
        OK(pleach_map_range(&iter, db, path, NULL));
        break;
    case PLEACH_LIST:
        OK(pleach_list_range(&iter, db, path, NULL));
        break;
    case PLEACH_SET:
        OK(pleach_set_range(&iter, db, path, NULL));
        break;
    case PLEACH_LOG:
        OK(pleach_log_range(&iter, db, path, NULL));
        break;
    case PLEACH_QUEUE:
        OK(pleach_queue_range(&iter, db, path, NULL));
        break;
    default:
        (void)fputs("absent", out);
        return;
    }
    show_items(out, db, iter, type == PLEACH_MAP ? "{}" : "[]");
}

char *show(pleach *db, const char *path)
{
    char *text = NULL;
    size_t size;
    pleach_type type;
    FILE *out = open_memstream(&text, &size);
    assert_non_null(out);
    OK(pleach_type_of(&type, db, path));
    show_object(out, db, path, type);
    assert_int_equal(fclose(out), 0);
    return text;
}

void expect_shown_at(pleach *db, const char *path, const char *text, const char *file, int line)
{
    char *shown = show(db, path);
    _assert_string_equal(shown, text, file, line);
    free(shown);
}

void expect_at(pleach *store, const char *version, const char *text)
{
    pleach *snapshot;
    OK(pleach_snapshot_at(&snapshot, store, version));
    EXPECT(snapshot, "", text);
    pleach_close(snapshot);
}
