/* Stores values that an app can write and the command cannot, for the command to read. */
#include <pleach.h>

#include <stdio.h>
#include <string.h>

static pleach_value json(const char *text)
{
    return pleach_json(text, strlen(text));
}

int main(int argc, char **argv)
{
    unsigned char bytes[10000];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (unsigned char)i;
    const struct {
        const char *path;
        pleach_value value;
    } planted[] = {
        {"bytes", pleach_bytes(bytes, sizeof bytes)},
        {"no-bytes", pleach_bytes("", 0)},
        {"broken", json("1,\"injected\":\"\x1b[2J")},
        {"spread", json("{\n  \"a\": [1, \"\xc2\x9b\"]\r\n}")},
    };
    if (argc != 2) return 2;

    pleach *store = NULL;
    pleach_status status = pleach_open(&store, argv[1], NULL);
    for (size_t i = 0; status == PLEACH_OK && i < sizeof planted / sizeof *planted; i++)
        status = pleach_register_set(store, planted[i].path, planted[i].value);
    if (status != PLEACH_OK) fprintf(stderr, "%s\n", pleach_message(status));
    pleach_close(store);
    return status != PLEACH_OK;
}
