#include "keys.h"

#include "cli/support/clock.h"

#include <curses.h>
#include <string.h>

#define PASTE_START "\033[200~"
#define PASTE_END "\033[201~"

enum {
    ESCAPE_DELAY_MS = 50,
    DELETE = 0x7f,
    PASTE_START_CODE = 0x4000, /* Clear of those that curses gives to a terminal's own keys. */
    PASTE_STALLED_MS = 1000
};

void keys_start(void)
{
    raw();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    set_escdelay(ESCAPE_DELAY_MS);
    define_key(PASTE_START, PASTE_START_CODE);
}

void keys_mark_pastes(bool on)
{
    fputs(on ? "\033[?2004h" : "\033[?2004l", stdout);
    fflush(stdout);
}

/* A sequence that the terminal's description lacks would otherwise be typed as text. */
static int skip_sequence(void)
{
    int byte;
    do
        byte = getch();
    while (byte >= ' ' && byte < '@');
    return 0;
}

static int after_escape(void)
{
    int next = getch();
    if (next == '[' || next == 'O') return skip_sequence();
    if (next > 0 && next < DELETE && strchr("123456789bf", next)) return ALT(next);
    if (next != ERR) ungetch(next);
    return ESCAPE;
}

static int function_key(int code)
{
    const char *name = keyname(code);
    if (code == KEY_ENTER) return '\r';
    if (code == KEY_BACKSPACE) return CONTROL('H');
    /* Ctrl with the arrows has no fixed code, only a name. */
    if (name && strcmp(name, "kLFT5") == 0) return ALT('b');
    if (name && strcmp(name, "kRIT5") == 0) return ALT('f');
    return FUNCTION(code);
}

static int decode(keyboard *keys, char byte)
{
    wchar_t character;
    bool was_midway = !mbsinit(&keys->partial);
    size_t used = mbrtowc(&character, &byte, 1, &keys->partial);
    if (used == (size_t)-2) return 0;
    if (used != (size_t)-1) return character == DELETE ? CONTROL('H') : (int)character;
    keys->partial = (mbstate_t){0};
    return was_midway ? decode(keys, byte) : 0;
}

/* The end is matched here, as curses would miss one that a slow link splits. Should it never come,
 * Ctrl-C still works. */
static int pasted(keyboard *keys, int code)
{
    int64_t now = monotonic_ms(), pause = now - keys->pasted_ms;
    keys->pasted_ms = now;
    if (code == CONTROL('C') && pause >= PASTE_STALLED_MS) return code;
    if (code != PASTE_END[keys->end_matched]) keys->end_matched = 0;
    if (code != PASTE_END[keys->end_matched])
        return code < KEY_MIN ? PASTED(decode(keys, (char)code)) : 0;
    keys->pasting = ++keys->end_matched < strlen(PASTE_END);
    return 0;
}

static int start_paste(keyboard *keys)
{
    *keys = (keyboard){.pasting = true, .pasted_ms = monotonic_ms()};
    return 0;
}

bool keys_next(int *out, keyboard *keys)
{
    int code = getch();
    if (code == ERR) return false;
    if (keys->pasting)
        *out = pasted(keys, code);
    else if (code == PASTE_START_CODE)
        *out = start_paste(keys);
    else if (code >= KEY_MIN)
        *out = function_key(code);
    else
        *out = code == ESCAPE ? after_escape() : decode(keys, (char)code);
    return true;
}
