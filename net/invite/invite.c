#include <pleach/net.h>

#include "net/invite/listen_file.h"
#include "net/invite/ticket.h"
#include "net/io/address.h"
#include "storage/base/error.h"

#include <sodium.h>

#define DEFAULT_VALID_SECONDS (24 * 60 * 60)

static pleach_status choose_address(char out[PL_MAX_ADDRESS_SIZE + 1], pleach *store,
                                    const char *given)
{
    pl_address address;
    if (!given) PL_TRY(pl_listen_file_read(out, pl_store_directory(store)));
    PL_TRY(pl_address_parse(&address, given ? given : out, PL_TO_LISTEN));
    PL_TRY(pl_address_replace_wildcard(&address));
    pl_address_format(out, &address);
    return pl_address_parse(&address, out, PL_TO_DIAL);
}

pleach_status pleach_invite_as(char **out, pleach *store, pleach_role role,
                               const pleach_invite_options *given)
{
    pleach_invite_options options = PLEACH_INVITE_OPTIONS_INIT;
    pl_ticket ticket = {0};
    uint8_t secret_key[PL_CURVE_KEY_SIZE];
    if (!out) return PL_FAIL(PLEACH_EINVAL, "pleach_invite() needs a place for the ticket");
    *out = NULL;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_options_read(&options, sizeof options, given));
    PL_TRY(choose_address(ticket.inviter.address, store, options.address));
    pl_store_curve_keys(ticket.inviter.key, secret_key, store);
    sodium_memzero(secret_key, sizeof secret_key);

    unsigned seconds = options.valid_seconds ? options.valid_seconds : DEFAULT_VALID_SECONDS;
    pleach_status status = pl_invitation_new(&ticket.invitation, store, seconds, role);
    if (status == PLEACH_OK) status = pl_ticket_encode(out, &ticket);
    sodium_memzero(&ticket, sizeof ticket);
    return status;
}

pleach_status pleach_invite(char **out, pleach *store, const pleach_invite_options *options)
{
    return pleach_invite_as(out, store, PLEACH_ADMIN, options);
}

pleach_status pleach_invitation_revoke(pleach *store, const char *invitation)
{
    pl_ticket ticket;
    char id[PLEACH_INVITATION_ID_SIZE];
    if (!invitation || strlen(invitation) < sizeof id)
        return pl_invitations_revoke(store, invitation);
    pleach_status status = pl_ticket_decode(&ticket, invitation);
    pl_invitation_id(id, &ticket.invitation);
    sodium_memzero(&ticket, sizeof ticket);
    return status == PLEACH_OK ? pl_invitations_revoke(store, id) : status;
}
