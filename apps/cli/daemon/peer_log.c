#include "cli/daemon/peer_log.h"

#include "cli/format/member_table.h"
#include "cli/support/clock.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SKEW_WORTH_A_WARNING ((int64_t)60 * 1000000)

outcome peer_log_new(peer_log **out, const arguments *args)
{
    *out = calloc(1, sizeof **out);
    return *out ? daemon_log_open(&(*out)->log, args) : fail_no_memory();
}

static const char *event_name(pleach_net_event_kind kind)
{
    switch (kind) {
    case PLEACH_NET_CONNECTED:
        return "connected to";
    case PLEACH_NET_DISCONNECTED:
        return "disconnected from";
    case PLEACH_NET_FAILED:
        return "could not connect to";
    case PLEACH_NET_REFUSED:
        return "refused";
    case PLEACH_NET_JOINED:
        return "admitted";
    case PLEACH_NET_SYNCED:
        return "in sync with";
    case PLEACH_NET_HEALED:
        return "healed a divergence from";
    }
    return "heard from";
}

static log_level level_of(const pleach_net_event *event)
{
    switch (event->status) {
    case PLEACH_OK:
        return LEVEL_INFO;
    case PLEACH_ENOMEM:
    case PLEACH_EIO:
    case PLEACH_EFULL:
    case PLEACH_ECORRUPT:
    case PLEACH_EDIVERGED:
        return LEVEL_ERROR;
    default:
        return LEVEL_WARNING;
    }
}

static void describe_event(char text[DAEMON_LOG_LINE_SIZE], const pleach_net_event *event)
{
    if (event->kind == PLEACH_NET_FAILED && strstr(event->message, event->address))
        snprintf(text, DAEMON_LOG_LINE_SIZE, "%s", event->message); /* It names the peer already. */
    else
        snprintf(text, DAEMON_LOG_LINE_SIZE, "%s %s%s%s%s%s", event_name(event->kind),
                 event->peer[0] ? event->peer : "a caller", event->address[0] ? " at " : "",
                 event->address, event->status != PLEACH_OK ? ": " : "", event->message);
}

static void warn_of_skew(peer_log *self, const char *peer)
{
    char text[DAEMON_LOG_LINE_SIZE], skew[SKEW_TEXT_SIZE];
    pleach_info *info;
    if (pleach_info_get(&info, self->store) != PLEACH_OK) return;
    for (size_t i = 0; i < info->member_count; i++) {
        const pleach_member *member = info->members[i];
        if (strcmp(member->name, peer) != 0 || llabs(member->clock_skew) < SKEW_WORTH_A_WARNING)
            continue;
        snprintf(text, sizeof text, "%s has a clock %s, which decides who wins concurrent writes",
                 peer, format_skew(skew, member->clock_skew));
        daemon_log_write_sparingly(&self->log, monotonic_ms(), LEVEL_WARNING, "", text);
    }
    pleach_info_free(info);
}

/* A connection counts as recovered once it is in sync: one that fails before that is a repeat. */
void peer_log_event(const pleach_net_event *event, void *context)
{
    peer_log *self = context;
    char text[DAEMON_LOG_LINE_SIZE];
    int64_t now = monotonic_ms();
    describe_event(text, event);
    if (event->kind == PLEACH_NET_SYNCED) daemon_log_start_afresh(&self->log, now, event->peer);
    if (event->kind == PLEACH_NET_SYNCED || event->kind == PLEACH_NET_JOINED)
        daemon_log_write(&self->log, now, LEVEL_INFO, text);
    else
        daemon_log_write_sparingly(&self->log, now, level_of(event), event->peer, text);
    if (event->kind == PLEACH_NET_SYNCED) warn_of_skew(self, event->peer);
}

outcome peer_log_start(peer_log *self, const char *directory)
{
    char text[DAEMON_LOG_LINE_SIZE];
    pleach_info *info;
    if (checked(pleach_info_get(&info, self->store)) != DONE) return FAILED;
    snprintf(text, sizeof text, "pleach %s serves %s as %s", pleach_version(), directory,
             info->name);
    daemon_log_write(&self->log, monotonic_ms(), LEVEL_INFO, text);
    for (size_t i = 0; i < info->member_count; i++) {
        const pleach_member *member = info->members[i];
        if (member->self && member->removed)
            daemon_log_write(&self->log, monotonic_ms(), LEVEL_ERROR,
                             "this device has been removed from the group");
        if (member->removed || !member->address) continue;
        snprintf(text, sizeof text, "%s is remembered at %s", member->name, member->address);
        daemon_log_write(&self->log, monotonic_ms(), LEVEL_DEBUG, text);
    }
    pleach_info_free(info);
    return DONE;
}

void peer_log_end(peer_log *self, outcome result)
{
    if (!self) return;
    daemon_log_flush(&self->log, monotonic_ms());
    if (result == DONE) daemon_log_write(&self->log, monotonic_ms(), LEVEL_INFO, "stopped");
    free(self);
}
