/* Appends to #general what an app can write and the command cannot, for the chat to show. */
#include <pleach.h>

#include <stdio.h>
#include <string.h>

static pleach_value json(const char *text)
{
    return pleach_json(text, strlen(text));
}

int main(int argc, char **argv)
{
    const pleach_value planted[] = {
        pleach_bytes("\x1b[2J\xff\r\n", 7),
        json("not JSON \x1b[2J\r\nQUIT"),
        json("{\"action\": \"nul\\u0000 \\u0001\\r\\n\"}"),
    };
    if (argc != 2) return 2;

    pleach *store = NULL;
    pleach_status status = pleach_open(&store, argv[1], NULL);
    for (size_t i = 0; status == PLEACH_OK && i < sizeof planted / sizeof *planted; i++)
        status = pleach_log_append(store, "chat/general", planted[i]);
    if (status != PLEACH_OK) fprintf(stderr, "%s\n", pleach_message(status));
    pleach_close(store);
    return status != PLEACH_OK;
}
