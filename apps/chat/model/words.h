/* Text that people wrote. All of it passes through words_clean() on its way out of the store, so
 * the front ends only ever see one line of printable UTF-8. */
#ifndef CHAT_WORDS_H
#define CHAT_WORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Copy `text`, with a visible stand-in for each control character and each byte that is not UTF-8.
 * If it does not fit in `room` bytes, at least 4, it is cut and ends with an ellipsis. */
void words_clean(char *out, size_t room, const char *text, size_t size);

/* Whether words_clean() uses it in place of another. */
bool words_is_stand_in(int32_t character);

/* The form in which names are compared: without case, and normalised. False if `text` is not UTF-8
 * or the result does not fit. */
bool words_fold(char *out, size_t room, const char *text);

/* How many bytes of clean `text` go on a line of `limit` bytes, at least 4. The line ends after a
 * space if there is one near, and otherwise between whole characters. */
size_t words_fit(const char *text, size_t limit);

#endif
