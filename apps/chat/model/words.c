#include "words.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#define ELLIPSIS "…"

enum {
    CONTROL_PICTURES = 0x2400,
    DELETE_PICTURE = 0x2421,
    REPLACEMENT = 0xfffd
};

/* Decodes the first character, and returns its size. */
static size_t first_character(int32_t *out, const char *text, size_t size)
{
    utf8proc_ssize_t used = utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)size, out);
    if (used > 0) return (size_t)used;
    *out = REPLACEMENT;
    return 1;
}

static int32_t stand_in(int32_t character)
{
    if (character == '\t') return ' ';
    if (character < ' ') return CONTROL_PICTURES + character;
    if (character == 0x7f) return DELETE_PICTURE;
    bool is_control = character >= 0x80 && character <= 0x9f;
    /* Line separators, and the overrides and isolates that would reorder the rest of a line. */
    bool steers_line = (character >= 0x2028 && character <= 0x202e) ||
                       (character >= 0x2066 && character <= 0x2069);
    return is_control || steers_line ? REPLACEMENT : character;
}

bool words_is_stand_in(int32_t character)
{
    return (character >= CONTROL_PICTURES && character <= DELETE_PICTURE) ||
           character == REPLACEMENT;
}

void words_clean(char *out, size_t room, const char *text, size_t size)
{
    size_t used = 0, cut = 0;
    for (size_t at = 0; at < size;) {
        int32_t character;
        uint8_t encoded[4];
        at += first_character(&character, text + at, size - at);
        size_t width = (size_t)utf8proc_encode_char(stand_in(character), encoded);
        if (used + width >= room) {
            memcpy(out + cut, ELLIPSIS, sizeof ELLIPSIS);
            return;
        }
        memcpy(out + used, encoded, width);
        used += width;
        if (used + sizeof ELLIPSIS <= room) cut = used;
    }
    out[used] = '\0';
}

bool words_fold(char *out, size_t room, const char *text)
{
    char *folded = (char *)utf8proc_NFKC_Casefold((const uint8_t *)text);
    bool fits = folded && strlen(folded) < room;
    out[0] = '\0';
    if (fits) memcpy(out, folded, strlen(folded) + 1);
    free(folded);
    return fits;
}

size_t words_fit(const char *text, size_t limit)
{
    size_t size = strlen(text), after_space = 0, after_cluster = 0, after_code_point = 0;
    int32_t previous = 0, state = 0;
    if (size <= limit) return size;
    for (size_t at = 0; at <= limit;) {
        int32_t character;
        size_t step = first_character(&character, text + at, size - at);
        after_code_point = at;
        if (utf8proc_grapheme_break_stateful(previous, character, &state)) {
            after_cluster = at;
            if (previous == ' ') after_space = at;
        }
        previous = character;
        at += step;
    }
    if (after_space > limit / 2) return after_space;
    return after_cluster ? after_cluster : after_code_point;
}
