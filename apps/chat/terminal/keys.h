/* Reading the keyboard without waiting. */
#ifndef CHAT_KEYS_H
#define CHAT_KEYS_H

#include <stdbool.h>
#include <stdint.h>
#include <wchar.h>

/* A key is a character, or one of these. */
#define CONTROL(letter) ((letter) - 'A' + 1)
#define FUNCTION(curses_key) (0x200000 + (curses_key))
#define ALT(character) (0x400000 + (character))
#define PASTED(character) (0x600000 + (character))
#define ESCAPE 0x1b

/* Starts as all zero. */
typedef struct keyboard {
    mbstate_t partial; /* A character's bytes may arrive apart. */
    bool pasting;
    size_t end_matched; /* How much of the mark that ends a paste has come. */
    int64_t pasted_ms;  /* When the paste's latest byte did. */
} keyboard;

/* Once curses has started. Ctrl-C and Ctrl-Z become keys, so that a paste cannot send a signal. */
void keys_start(void);

/* Have the terminal mark what is pasted, or stop. Curses does not undo this. */
void keys_mark_pastes(bool on);

/* False if no more have been pressed. */
bool keys_next(int *out, keyboard *keys);

#endif
