#include "net/invite/ticket.h"

#include "net/io/address.h"
#include "storage/base/bytes.h"

#include <sodium.h>
#include <stdlib.h>

#define BRAND "pleach"
#define VERSION 1
#define PREFIX BRAND "1_"
#define ENCODING sodium_base64_VARIANT_URLSAFE_NO_PADDING
#define WHITESPACE " \t\r\n\v\f"

#define CHECKSUM_SIZE 6
#define FIXED_SIZE (PL_CURVE_KEY_SIZE + PLEACH_HASH_SIZE + PL_SECRET_SIZE)
#define MAX_BODY_SIZE (FIXED_SIZE + PL_MAX_ADDRESS_SIZE + CHECKSUM_SIZE)

static void checksum(uint8_t out[CHECKSUM_SIZE], const uint8_t *data, size_t size)
{
    uint8_t hash[crypto_generichash_BYTES];
    (void)crypto_generichash(hash, sizeof hash, data, size, NULL, 0);
    memcpy(out, hash, CHECKSUM_SIZE);
}

pleach_status pl_ticket_encode(char **out, const pl_ticket *ticket)
{
    uint8_t body[MAX_BODY_SIZE], *end = body;
    size_t capacity = sodium_base64_ENCODED_LEN(sizeof body, ENCODING);
    if (!(*out = malloc(strlen(PREFIX) + capacity))) return PL_NO_MEMORY();

    end = mempcpy(end, ticket->inviter.key, PL_CURVE_KEY_SIZE);
    end = mempcpy(end, ticket->invitation.group, PLEACH_HASH_SIZE);
    end = mempcpy(end, ticket->invitation.secret, PL_SECRET_SIZE);
    end = mempcpy(end, ticket->inviter.address, strlen(ticket->inviter.address));
    size_t size = (size_t)(end - body);
    checksum(end, body, size);
    (void)sodium_bin2base64(stpcpy(*out, PREFIX), capacity, body, size + CHECKSUM_SIZE, ENCODING);
    sodium_memzero(body, sizeof body);
    return PLEACH_OK;
}

static pleach_status damaged(void)
{
    return PL_FAIL(PLEACH_EINVAL, "the ticket is mistyped or cut short: copy all of it again");
}

static pleach_status check_prefix(const char *text)
{
    char *end;
    if (strncmp(text, PREFIX, strlen(PREFIX)) == 0) return PLEACH_OK;
    if (strncmp(text, BRAND, strlen(BRAND)) != 0)
        return PL_FAIL(PLEACH_EINVAL, "this is not a ticket, which starts with " PREFIX);
    long version = strtol(text + strlen(BRAND), &end, 10);
    if (version <= VERSION || *end != '_') return damaged();
    return PL_FAIL(PLEACH_EVERSION, "the ticket is of version %ld, from a newer Pleach than %s",
                   version, PLEACH_VERSION);
}

static pleach_status read_body(pl_ticket *out, const uint8_t *body, size_t size)
{
    uint8_t expected[CHECKSUM_SIZE];
    pl_address address;
    if (size <= FIXED_SIZE + CHECKSUM_SIZE) return damaged();
    size -= CHECKSUM_SIZE;
    checksum(expected, body, size);
    if (memcmp(expected, body + size, CHECKSUM_SIZE) != 0) return damaged();

    pl_reader reader = pl_reader_of(pl_bytes_of(body, size));
    pl_read_into(&reader, out->inviter.key, PL_CURVE_KEY_SIZE);
    pl_read_into(&reader, out->invitation.group, PLEACH_HASH_SIZE);
    pl_read_into(&reader, out->invitation.secret, PL_SECRET_SIZE);
    pl_read_into(&reader, out->inviter.address, size - FIXED_SIZE);
    return pl_address_parse(&address, out->inviter.address, PL_TO_DIAL);
}

pleach_status pl_ticket_decode(pl_ticket *out, const char *text)
{
    uint8_t body[MAX_BODY_SIZE];
    size_t size;
    *out = (pl_ticket){0};
    text += strspn(text, WHITESPACE);
    PL_TRY(check_prefix(text));
    text += strlen(PREFIX);

    /* Whitespace inside is skipped too, as mail and chat programs wrap long lines. */
    int invalid =
        sodium_base642bin(body, sizeof body, text, strlen(text), WHITESPACE, &size, NULL, ENCODING);
    pleach_status status = invalid ? damaged() : read_body(out, body, size);
    sodium_memzero(body, sizeof body);
    return status;
}
