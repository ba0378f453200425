#include "cli/support/text.h"

#include <sodium.h>
#include <string.h>
#include <utf8proc.h>

enum {
    NOT_UTF8 = -1,
    LINE_SEPARATOR = 0x2028,
    PARAGRAPH_SEPARATOR = 0x2029
};

/* Decodes the first character, and returns its size. */
static size_t first_character(int32_t *character, const char *text, size_t size)
{
    *character = (unsigned char)text[0];
    if (*character < 0x80) return 1;
    utf8proc_ssize_t used =
        utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)size, character);
    if (used > 0) return (size_t)used;
    *character = NOT_UTF8;
    return 1;
}

static bool is_printable(int32_t character)
{
    return character >= 0x20 && (character < 0x7f || character > 0x9f) &&
           character != LINE_SEPARATOR && character != PARAGRAPH_SEPARATOR;
}

static void print_escape(FILE *out, int32_t character)
{
    static const char named[] = "\"\\\n\r\t", letters[] = "\"\\nrt";
    const char *found = character > 0 && character < 0x80 ? strchr(named, character) : NULL;
    if (found)
        fprintf(out, "\\%c", letters[found - named]);
    else if (character == NOT_UTF8)
        fputs("\xef\xbf\xbd", out);
    else
        fprintf(out, "\\u%04x", (unsigned)character);
}

static void print_escaped(FILE *out, const char *text, size_t size, bool in_quotes)
{
    size_t printed = 0;
    for (size_t at = 0, step; at < size; at += step) {
        int32_t character;
        step = first_character(&character, text + at, size - at);
        bool ends_string = in_quotes && (character == '"' || character == '\\');
        if (is_printable(character) && !ends_string) continue;
        fwrite(text + printed, 1, at - printed, out);
        print_escape(out, character);
        printed = at + step;
    }
    if (printed < size) fwrite(text + printed, 1, size - printed, out);
}

void text_print(FILE *out, const char *text)
{
    print_escaped(out, text, strlen(text), false);
}

void text_print_n(FILE *out, const char *text, size_t size)
{
    print_escaped(out, text, size, false);
}

void text_print_in_quotes(FILE *out, const char *text, size_t size)
{
    print_escaped(out, text, size, true);
}

void text_print_padded(FILE *out, const char *text, int width)
{
    text_print(out, text);
    for (int column = text_width(text); column < width; column++)
        fputc(' ', out);
}

void text_print_quoted(FILE *out, const char *text, size_t size)
{
    fputc('"', out);
    print_escaped(out, text, size, true);
    fputc('"', out);
}

void text_print_json(FILE *out, const char *text)
{
    if (text)
        text_print_quoted(out, text, strlen(text));
    else
        fputs("null", out);
}

bool text_is_printable(const char *text, size_t size)
{
    for (size_t at = 0; at < size;) {
        int32_t character;
        at += first_character(&character, text + at, size - at);
        if (!is_printable(character)) return false;
    }
    return true;
}

int text_width(const char *text)
{
    int width = 0;
    for (size_t at = 0, size = strlen(text); at < size;) {
        int32_t character;
        at += first_character(&character, text + at, size - at);
        width += utf8proc_charwidth(character);
    }
    return width;
}

void text_print_hex(FILE *out, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        fprintf(out, "%02x", ((const unsigned char *)bytes)[i]);
}

void text_print_base64(FILE *out, const void *bytes, size_t size)
{
    enum {
        PIECE = 3 * 1024 /* A multiple of 3, so that only the last piece is padded. */
    };
    char encoded[PIECE / 3 * 4 + 1];
    for (size_t at = 0; at < size; at += PIECE) {
        size_t piece = size - at < PIECE ? size - at : PIECE;
        sodium_bin2base64(encoded, sizeof encoded, (const unsigned char *)bytes + at, piece,
                          sodium_base64_VARIANT_ORIGINAL);
        fputs(encoded, out);
    }
}
