#include "cli/commands/data/watch.h"

#include "cli/format/change.h"
#include "cli/format/path.h"
#include "cli/format/render.h"
#include "cli/format/splices.h"
#include "cli/format/unit.h"
#include "cli/format/value.h"
#include "cli/support/loop.h"
#include "cli/support/store.h"
#include "cli/support/text.h"

#include <stdlib.h>

typedef struct watcher {
    pleach_watch *watch;
    bool as_json;
    pleach_unit unit;
    outcome result;
} watcher;

/* A missing or failing merge must not end the watch: a later write or removal may settle it. */
static outcome print_custom_value(const object_change *change, bool as_json)
{
    pleach_value value = pleach_null();
    pleach_status status =
        pleach_custom_get(&value, change->after, change->path, change->type.name);
    outcome result = checked(status);
    if (result == DONE) {
        fputs(as_json ? ",\"value\":" : " = ", stdout);
        result = print_value(stdout, &value);
    } else if (status == PLEACH_EMERGE) {
        fputs(as_json ? ",\"error\":" : ": ", stdout);
        (as_json ? text_print_json : text_print)(stdout, failure_cause());
        result = DONE;
    }
    pleach_value_dispose(&value);
    return result;
}

/* A collection may be of any size, so its contents are left to `get`. */
static outcome print_new_value(const object_change *change, bool as_json)
{
    if (change->kind == PLEACH_REMOVED || !type_is_one_value(change->type.type)) return DONE;
    if (change->type.name) return print_custom_value(change, as_json);
    fputs(as_json ? ",\"value\":" : " = ", stdout);
    return render_object(&(renderer){.snapshot = change->after}, change->path, change->type.type);
}

static outcome print_change(const object_change *change, void *context)
{
    const watcher *self = context;
    outcome result = print_change_heading(change, self->as_json);
    if (result == DONE && change->type.type == PLEACH_TEXT)
        result = print_splices(change, self->unit, self->as_json);
    if (result == DONE) result = print_new_value(change, self->as_json);
    if (result == DONE) fputs(self->as_json ? "}\n" : "\n", stdout);
    return result;
}

static void on_change(const pleach_change *change, void *context)
{
    watcher *self = context;
    if (self->result == DONE) self->result = checked(change->status);
    if (self->result == DONE) self->result = object_changes_each(change, print_change, self);
}

static outcome report_changes(void *context)
{
    watcher *self = context;
    if (checked(pleach_watch_poll(self->watch)) != DONE) return FAILED;
    return self->result == DONE ? flush_output() : self->result;
}

outcome run_watch(const arguments *args)
{
    watcher self = {.as_json = args->options[OPTION_JSON]};
    pleach *store = NULL;
    char *path = NULL;
    pleach_watch_options options = PLEACH_WATCH_OPTIONS_INIT;
    options.manual = true;

    loop_hold_signals();
    outcome result = option_unit(&self.unit, args);
    if (result == DONE) result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE)
        result = checked(pleach_watch_start(&self.watch, store, path, on_change, &self, &options));
    if (result == DONE) {
        /* A script can wait for this line: no later change is missed. */
        note("watching %s", args->word_count > 0 ? args->words[0] : "/");
        result = loop_run(pleach_watch_fd(self.watch), report_changes, &self);
    }
    pleach_watch_stop(self.watch);
    pleach_close(store);
    free(path);
    return result;
}
