/* pleach watch: a line for each object that changes. */
#include "commands.h"
#include "loop.h"
#include "path.h"
#include "render.h"
#include "store.h"

#include <stdlib.h>

typedef struct watcher {
    pleach_watch *watch;
    bool as_json;
    outcome result;
} watcher;

static const char *kind_name(pleach_change_kind kind)
{
    if (kind == PLEACH_CREATED) return "created";
    return kind == PLEACH_REMOVED ? "removed" : "updated";
}

/* A collection may be of any size, so its contents are left to `get`. */
static bool shows_value(const pleach_change *change)
{
    return change->kind != PLEACH_REMOVED &&
           (change->type == PLEACH_COUNTER || change->type == PLEACH_FLAG ||
            change->type == PLEACH_REGISTER);
}

static outcome print_change(const pleach_change *change, bool as_json)
{
    const renderer after = {.snapshot = change->after};
    pleach_type type = (pleach_type)change->type;
    printf(as_json ? "{\"change\":\"%s\",\"type\":\"%s\",\"path\":" : "%s %s ",
           kind_name(change->kind), pleach_type_name(type));
    outcome result = (as_json ? print_path_keys : print_path)(stdout, change->path);
    if (result == DONE && shows_value(change)) {
        fputs(as_json ? ",\"value\":" : " = ", stdout);
        result = render_object(&after, change->path, type);
    }
    if (result == DONE) fputs(as_json ? "}\n" : "\n", stdout);
    return result;
}

static void on_change(const pleach_change *change, void *context)
{
    watcher *self = context;
    if (self->result == DONE) self->result = checked(change->status);
    if (self->result == DONE) self->result = print_change(change, self->as_json);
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
    outcome result = path_from_argument(&path, args->words[0]);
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
