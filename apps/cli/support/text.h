/* Printing text that users wrote. Control characters come out as \u escapes, and bytes that are
 * not UTF-8 as U+FFFD, so that nothing steers a terminal or breaks a line. */
#ifndef CLI_SUPPORT_TEXT_H
#define CLI_SUPPORT_TEXT_H

#include <stdbool.h>
#include <stdio.h>

void text_print(FILE *out, const char *text);
void text_print_n(FILE *out, const char *text, size_t size);

/* Then spaces, up to `width` columns. */
void text_print_padded(FILE *out, const char *text, int width);

/* As a JSON string. */
void text_print_quoted(FILE *out, const char *text, size_t size);

/* As a part of a JSON string, without the quotes. */
void text_print_in_quotes(FILE *out, const char *text, size_t size);

/* As a JSON string, or as null. */
void text_print_json(FILE *out, const char *text);

/* Whether text_print() would leave it as it is. */
bool text_is_printable(const char *text, size_t size);

/* The columns that printable text takes on a terminal. */
int text_width(const char *text);

void text_print_hex(FILE *out, const void *bytes, size_t size);
void text_print_base64(FILE *out, const void *bytes, size_t size);

#endif
