/* The first byte says what the rest is: all that an IRC client sends, keys typed at the terminal,
 * or an entry that another program has put in a channel. Whatever it is, the IRC client only gets
 * whole lines of printable text. */
#include "chat/irc/requests.h"
#include "chat/terminal/draw.h"
#include "chat/terminal/slash.h"
#include "tests/fuzz/fuzz.h"

#include "chat/irc/client.h"
#include "chat/terminal/ui.h"
#include "cli/support/text.h"

#include <fcntl.h>
#include <locale.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define RUNS_PER_STORE 32
#define MOST_INPUT 16384 /* Less than a pipe or a socket takes at once. */

enum {
    IRC_LINES = 'i',
    KEYS = 'k',
    ENTRY = 'e'
};

static const char greeting[] = "NICK ana\r\nUSER a 0 * :A\r\nJOIN #general\r\n";
static session chat;
static int keyboard_ends[2];

static void sow(pleach *ana, pleach *ben)
{
    (void)ana, (void)ben;
    add_text_to_corpus(
        "iCAP LS 302\r\nCAP REQ :server-time\r\nNICK ana\r\nUSER a 0 * :A\r\nCAP END\n"
        "JOIN #a,#b\r\n@x=1 :me PRIVMSG #a :\1ACTION waves\1\r\nNOTICE #a :hi\r\nTOPIC #a :t\r\n"
        "NAMES #a\r\nLIST\r\nWHO #a\r\nWHOIS ben\r\nMODE #a\r\nMOTD\r\nPING x\r\nPART "
        "#b\r\nQUIT\n");
    add_text_to_corpus("khello\033[D\033b\027\r/join #a\r/me é\r/topic t\r/nick n\r/list\r/names\r"
                       "\033[200~a\nb\033[201~\r\033[A\001\013/part\r/help\r");
    add_text_to_corpus("e{\"action\":\"waves\\r\\n\\u001b\"}");
    add_text_to_corpus("e{\"topic\":\"t\"}");
}

void fuzz_set_up(void)
{
    fuzz_start(sow);
    require(setlocale(LC_CTYPE, "C.UTF-8") && pipe2(keyboard_ends, O_NONBLOCK) == 0 &&
                newterm("xterm", fopen("/dev/null", "we"), fdopen(keyboard_ends[0], "r")),
            "cannot start a terminal");
    keys_start();
    set_escdelay(0);
}

static void start_afresh(void)
{
    if (chat.store) session_close(&chat);
    restore_kept("ana");
    chat = (session){.signals = -1};
    require(pleach_open(&chat.store, "ana", NULL) == PLEACH_OK &&
                local_open(&chat.local, "ana") == PLEACH_OK && session_refresh(&chat) == PLEACH_OK,
            "cannot open the chat");
}

/* Only CTCP's mark may be a control character. */
static void expect_lines(wire *link)
{
    for (char *at = link->output, *end; link->output_size && at < link->output + link->output_size;
         at = end + 2) {
        end = memmem(at, link->output_size - (size_t)(at - link->output), "\r\n", 2);
        require(end, "a line has no end");
        char *start = *at == '@' ? memchr(at, ' ', (size_t)(end - at)) : at - 1;
        require(start && end - start - 1 <= WIRE_MAX_LINE, "a line is too long");
        for (char *ctcp; (ctcp = memchr(at, '\1', (size_t)(end - at)));)
            *ctcp = ' ';
        require(text_is_printable(at, (size_t)(end - at)), "a line has a control character");
    }
    link->output_size = 0;
}

static void converse(pl_bytes said)
{
    int ends[2];
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0 &&
                write(ends[1], said.data, said.size) == (ssize_t)said.size && close(ends[1]) == 0,
            "cannot send the lines");
    client *user = client_new(&chat, ends[0]);
    while (!user->leaving && !user->link.ended) {
        request asked;
        wire_receive(&user->link);
        if (!wire_has_request(&user->link)) continue;
        wire_take_request(&asked, &user->link);
        client_handle(user, &asked);
        expect_lines(&user->link);
    }
    client_free(user);
}

/* An invitation would look for this machine's addresses. */
static void enter(ui *screen)
{
    char text[MESSAGE_MAX_SIZE + 1];
    editor_take(text, &screen->input);
    if (!strcasestr(text, "/invite")) ui_report(screen, ui_enter(screen, text));
}

static void type(pl_bytes typed)
{
    ui *screen = calloc(1, sizeof *screen);
    if (!screen) abort();
    require(write(keyboard_ends[1], typed.data, typed.size) == (ssize_t)typed.size,
            "cannot type the keys");
    screen->chat = &chat;
    ui_report(screen, ui_restore(screen));
    for (int key; keys_next(&key, &screen->keys);) {
        if (key == '\r')
            enter(screen);
        else
            (void)editor_press(&screen->input, key);
    }
    ui_report(screen, ui_draw(screen));
    ui_dispose(screen);
    free(screen);
}

static void plant(pl_bytes entry)
{
    const char *text = (const char *)entry.data;
    (void)pleach_log_append(chat.store, CHANNELS_PATH "/general", pleach_json(text, entry.size));
    (void)pleach_log_append(chat.store, CHANNELS_PATH "/general", pleach_bytes(text, entry.size));
    (void)pleach_register_set(chat.store, "chat-nicks/ben", pleach_string_n(text, entry.size));
    require(session_refresh(&chat) == PLEACH_OK, "cannot read the members");
    converse(pl_bytes_of(greeting, sizeof greeting - 1));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static unsigned runs;
    if (!size || size > MOST_INPUT) return 0;
    pl_bytes input = pl_bytes_of(data + 1, size - 1);
    if (runs++ % RUNS_PER_STORE == 0) start_afresh();
    if (data[0] == IRC_LINES) converse(input);
    if (data[0] == KEYS) type(input);
    if (data[0] == ENTRY) plant(input);
    return 0;
}
