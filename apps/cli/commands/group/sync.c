#include "cli/commands/group/sync.h"

#include "cli/format/json.h"
#include "cli/support/progress.h"
#include "cli/support/store.h"

typedef struct account {
    json_t *peers; /* By name, since one may be synced with twice. */
    bool lacks_memory;
} account;

static json_int_t count_of(const json_t *peer, const char *key)
{
    return json_integer_value(json_object_get(peer, key));
}

static void add_result(const pleach_sync_result *result, void *context)
{
    account *self = context;
    const json_t *before = json_object_get(self->peers, result->peer);
    bool is_synced = result->status == PLEACH_OK;
    json_t *error = is_synced ? json_null() : json_string(result->message);
    json_t *peer = json_pack("{ss ss sb sI sI so}", "name", result->peer, "address",
                             result->address, "synced", is_synced, "received",
                             count_of(before, "received") + (json_int_t)result->received, "sent",
                             count_of(before, "sent") + (json_int_t)result->sent, "error",
                             error ? error : json_string("the cause is not valid UTF-8"));
    self->lacks_memory |= json_object_set_new(self->peers, result->peer, peer) != 0;
}

static outcome print_as_json(const account *self)
{
    const char *name;
    json_t *peer;
    json_object_foreach(self->peers, name, peer)
    {
        if (print_json(stdout, peer, AS_WRITTEN) != DONE) return FAILED;
        fputc('\n', stdout);
    }
    return DONE;
}

/* Scripts take any output for a fault, so they are told only at the end of a failure's line. */
static void name_those_reached(const account *self, outcome result, bool on_terminal)
{
    const char *name;
    json_t *peer;
    json_object_foreach(self->peers, name, peer)
    {
        const char *address = json_string_value(json_object_get(peer, "address"));
        if (!json_is_true(json_object_get(peer, "synced"))) continue;
        if (result != DONE)
            (void)fail_advising("in sync with %s at %s", name, address);
        else if (on_terminal)
            note("in sync with %s at %s", name, address);
    }
}

outcome run_sync(const arguments *args)
{
    pleach *store = NULL;
    progress_meter meter;
    account self = {.peers = json_object()};
    outcome result = progress_start(&meter, args);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE)
        result = checked(
            pleach_sync_reporting(store, args->words[0], add_result, &self, &meter.options));
    progress_end(&meter);
    bool has_joined = true;
    if (store && result != DONE && pleach_has_joined(&has_joined, store) == PLEACH_OK &&
        !has_joined)
        (void)fail_advising("this device has not finished joining: run the same `join` again");
    if (self.lacks_memory)
        result = fail_no_memory();
    else if (!args->options[OPTION_JSON])
        name_those_reached(&self, result, meter.on_terminal);
    else if (print_as_json(&self) != DONE)
        result = FAILED;
    json_decref(self.peers);
    pleach_close(store);
    return result;
}
