#include "cli/commands/group/invitations.h"

#include "cli/support/role.h"
#include "cli/support/store.h"
#include "cli/support/timestamp.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static outcome print_ticket(pleach *store, pleach_role role, const pleach_invite_options *options)
{
    char *ticket = NULL;
    pleach_status status = pleach_invite_as(&ticket, store, role, options);
    outcome result = checked(status);
    if (status == PLEACH_ENOTFOUND) fail_advising("start `pleach serve`, or give --address");
    if (result == DONE) puts(ticket);
    pleach_free(ticket);
    return result;
}

outcome run_invite(const arguments *args)
{
    pleach *store = NULL;
    int64_t seconds;
    pleach_role role = PLEACH_ADMIN;
    outcome result = option_count(&seconds, args, OPTION_VALID, INT_MAX);
    pleach_invite_options options = PLEACH_INVITE_OPTIONS_INIT;
    options.address = args->options[OPTION_ADDRESS];
    options.valid_seconds = (unsigned)seconds;
    if (result == DONE) result = parse_role(&role, args->options[OPTION_ROLE]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = print_ticket(store, role, &options);
    pleach_close(store);
    return result;
}

static bool print_invitation(const pleach_invitation *invitation, void *context)
{
    static const char *const states[] = {[PLEACH_INVITATION_OPEN] = "open",
                                         [PLEACH_INVITATION_USED] = "used",
                                         [PLEACH_INVITATION_REVOKED] = "revoked",
                                         [PLEACH_INVITATION_EXPIRED] = "expired"};
    if (*(const bool *)context) {
        printf("{\"id\":\"%s\",\"state\":\"%s\",\"expires\":", invitation->id,
               states[invitation->state]);
        print_time_json(invitation->expiry);
        printf(",\"role\":\"%s\"}", pleach_role_name(invitation->role));
    } else {
        printf("%s  %-7s  until ", invitation->id, states[invitation->state]);
        print_time_local(invitation->expiry);
        printf("  %s", pleach_role_name(invitation->role));
    }
    fputc('\n', stdout);
    return true;
}

outcome run_invite_list(const arguments *args)
{
    pleach *store = NULL;
    bool as_json = args->options[OPTION_JSON];
    outcome result = store_open(&store, args);
    if (result == DONE)
        result = checked(pleach_invitations_each(store, print_invitation, &as_json));
    pleach_close(store);
    return result;
}

outcome run_invite_revoke(const arguments *args)
{
    pleach *store = NULL;
    const char *invitation = strcmp(args->words[0], "all") == 0 ? NULL : args->words[0];
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_invitation_revoke(store, invitation));
    pleach_close(store);
    return result;
}
