/* Reading the keyboard without waiting. */
#ifndef CHAT_KEYS_H
#define CHAT_KEYS_H

#include <stdbool.h>
#include <wchar.h>

/* A key is a character, or one of these. */
#define CONTROL(letter) ((letter) - 'A' + 1)
#define FUNCTION(curses_key) (0x200000 + (curses_key))
#define ALT(character) (0x400000 + (character))
#define ESCAPE 0x1b

/* Starts as all zero. */
typedef struct keyboard {
    mbstate_t partial; /* A character's bytes may arrive apart. */
} keyboard;

/* Once curses has started. */
void keys_start(void);

/* False if no more have been pressed. */
bool keys_next(int *out, keyboard *keys);

#endif
