/* An invitation as one line of text. docs/protocol.md has the format. */
#ifndef PL_INVITE_TICKET_H
#define PL_INVITE_TICKET_H

#include "engine/group/invitations.h"
#include "engine/group/peers.h"

typedef struct pl_ticket {
    pl_peer inviter; /* Its key and address. */
    pl_invitation invitation;
} pl_ticket;

/* Release `*out` with free(). */
pleach_status pl_ticket_encode(char **out, const pl_ticket *ticket);

/* PLEACH_EINVAL or PLEACH_EVERSION, with a message that never quotes the text: it is a secret. */
pleach_status pl_ticket_decode(pl_ticket *out, const char *text);

#endif
