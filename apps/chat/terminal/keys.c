#include "keys.h"

#include <curses.h>
#include <string.h>

enum {
    ESCAPE_DELAY_MS = 50,
    DELETE = 0x7f
};

void keys_start(void)
{
    cbreak();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    set_escdelay(ESCAPE_DELAY_MS);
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

bool keys_next(int *out, keyboard *keys)
{
    int code = getch();
    if (code == ERR) return false;
    if (code >= KEY_MIN)
        *out = function_key(code);
    else
        *out = code == ESCAPE ? after_escape() : decode(keys, (char)code);
    return true;
}
