/* HOST:PORT and NAME@HOST:PORT, as users write them. */
#ifndef PL_IO_ADDRESS_H
#define PL_IO_ADDRESS_H

#include "engine/group/peers.h"

#define PL_MAX_HOST_SIZE 253

typedef struct pl_address {
    char host[PL_MAX_HOST_SIZE + 1]; /* Without brackets. */
    uint16_t port;
} pl_address;

typedef enum pl_address_use {
    PL_TO_DIAL,
    PL_TO_LISTEN /* Also allows host `*` and port 0. */
} pl_address_use;

pleach_status pl_address_parse(pl_address *out, const char *text, pl_address_use use);
void pl_address_format(char out[PL_MAX_ADDRESS_SIZE + 1], const pl_address *address);

/* Replaces a host that means "every interface" by one that other machines may reach. */
pleach_status pl_address_replace_wildcard(pl_address *address);

typedef struct pl_named_address {
    char member[PLEACH_MAX_NAME_SIZE + 1];
    char address[PL_MAX_ADDRESS_SIZE + 1]; /* "" for a bare NAME. */
} pl_named_address;

pleach_status pl_named_address_parse(pl_named_address *out, const char *text);

/* The member that `named` means, at the address given or else the one remembered. */
pleach_status pl_named_address_find(pl_peer *out, pleach *store, const pl_named_address *named);

#endif
