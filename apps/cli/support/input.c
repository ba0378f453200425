#include "cli/support/input.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    CHUNK_SIZE = 64 * 1024
};

typedef struct encoding {
    const char *name;
    size_t unit_size;
} encoding;

struct input {
    const char *name;
    int fd;
    bool ended;

    char raw[CHUNK_SIZE]; /* Read, but not yet decoded. */
    size_t raw_size;
    encoding encoding; /* No name until the first bytes have shown it. */
    iconv_t decoder;
    bool undecodable; /* `raw` starts with bytes that are not in the encoding. */

    char *text;
    size_t size, capacity;
    size_t taken;   /* Where the next line starts. */
    size_t scanned; /* There is no line end from `taken` to here. */
    size_t lines_taken;
    bool after_return; /* The last line ended in CR, to which an LF may yet belong. */
};

outcome input_open(input **out, const char *file)
{
    bool standard = strcmp(file, "-") == 0;
    input *in = *out = calloc(1, sizeof *in);
    if (!in) return fail_no_memory();
    in->name = standard ? "standard input" : file;
    in->fd = standard ? STDIN_FILENO : open(file, O_RDONLY | O_CLOEXEC);
    if (in->fd >= 0) return DONE;
    fail("cannot read %s: %s", file, strerror(errno));
    free(in);
    *out = NULL;
    return FAILED;
}

void input_close(input *in)
{
    if (!in) return;
    if (in->encoding.name) iconv_close(in->decoder);
    if (in->fd != STDIN_FILENO) close(in->fd);
    free(in->text);
    free(in);
}

/* JSON starts with an ASCII character, so even without a byte-order mark the zero bytes around it
 * show the encoding (RFC 4627, section 3). No name means that it takes more bytes to tell. */
static encoding detect_encoding(const unsigned char *bytes, size_t size, bool ended)
{
    static const encoding undecided = {NULL, 0}, utf8 = {"UTF-8", 1};
    if (size < 2) return ended ? utf8 : undecided;
    bool little = bytes[0] ? !bytes[1] || (bytes[0] == 0xff && bytes[1] == 0xfe) : false;
    bool big = !bytes[0] || (bytes[0] == 0xfe && bytes[1] == 0xff);
    if (!little && !big) return utf8;
    if (big) return bytes[1] ? (encoding){"UTF-16BE", 2} : (encoding){"UTF-32BE", 4};
    if (size < 4 && !ended) return undecided;
    bool wide = size >= 4 && !bytes[2] && !bytes[3];
    return wide ? (encoding){"UTF-32LE", 4} : (encoding){"UTF-16LE", 2};
}

static outcome choose_decoder(input *in, bool at_end)
{
    if (in->raw_size >= 2 && memcmp(in->raw, "\x1f\x8b", 2) == 0)
        return fail("%s is compressed with gzip; pipe it through zcat", in->name);
    encoding found = detect_encoding((const unsigned char *)in->raw, in->raw_size, at_end);
    if (!found.name) return DONE;
    in->decoder = iconv_open("UTF-8", found.name);
    if ((intptr_t)in->decoder == -1)
        return fail("cannot decode %s: %s", found.name, strerror(errno));
    in->encoding = found;
    return DONE;
}

static outcome make_room(input *in, size_t wanted)
{
    if (in->taken > 0) {
        memmove(in->text, in->text + in->taken, in->size - in->taken);
        in->size -= in->taken;
        in->scanned -= in->taken;
        in->taken = 0;
    }
    if (in->size + wanted <= in->capacity) return DONE;
    size_t capacity = in->size + in->size / 2 + wanted;
    char *text = realloc(in->text, capacity);
    if (!text) return fail_no_memory();
    in->text = text;
    in->capacity = capacity;
    return DONE;
}

static outcome decode(input *in, bool at_end)
{
    /* At worst, two bytes of UTF-16 become three of UTF-8. */
    if (make_room(in, 2 * CHUNK_SIZE) != DONE) return FAILED;
    char *from = in->raw, *to = in->text + in->size;
    size_t room = in->capacity - in->size;
    if (iconv(in->decoder, &from, &in->raw_size, &to, &room) == (size_t)-1)
        in->undecodable = errno == EILSEQ || at_end;
    in->size = (size_t)(to - in->text);
    memmove(in->raw, from, in->raw_size);
    in->ended = at_end && !in->undecodable;
    return DONE;
}

static bool is_lone_return(const input *in, size_t at)
{
    return in->text[at] == '\r' && (at + 1 == in->size || in->text[at + 1] != '\n');
}

static outcome fail_to_decode(const input *in)
{
    size_t line = in->lines_taken + 1;
    for (size_t at = in->taken; at < in->size; at++)
        line += in->text[at] == '\n' || is_lone_return(in, at);
    if (in->encoding.unit_size > 1)
        return fail("line %zu: the input starts as %s, but is cut short or not valid here", line,
                    in->encoding.name);
    return fail("line %zu: byte 0x%02x is not UTF-8; if the input is in a legacy encoding, convert "
                "it, as with: iconv -f WINDOWS-1252 -t UTF-8",
                line, (unsigned char)in->raw[0]);
}

static outcome fail_too_large(const char *what)
{
    return fail("%s is larger than the limit of %lu MiB", what, MAX_INPUT_SIZE >> 20);
}

static bool wait_for_input(const input *in, int timeout_ms)
{
    struct pollfd readable = {.fd = in->fd, .events = POLLIN};
    return poll(&readable, 1, timeout_ms) > 0;
}

bool input_is_ready(const input *in)
{
    return in->undecodable || wait_for_input(in, 0);
}

static outcome read_chunk(input *in)
{
    ssize_t size;
    if (in->undecodable) return fail_to_decode(in);
    while ((size = read(in->fd, in->raw + in->raw_size, sizeof in->raw - in->raw_size)) < 0) {
        if (errno != EINTR && errno != EAGAIN)
            return fail("cannot read %s: %s", in->name, strerror(errno));
        wait_for_input(in, -1);
    }
    in->raw_size += (size_t)size;
    if (!in->encoding.name && choose_decoder(in, size == 0) != DONE) return FAILED;
    return in->encoding.name ? decode(in, size == 0) : DONE;
}

static bool is_line_end(char byte)
{
    return byte == '\n' || byte == '\r';
}

static void scan_to_line_end(input *in)
{
    while (in->scanned < in->size && !is_line_end(in->text[in->scanned]))
        in->scanned++;
}

outcome input_read(input *in)
{
    if (read_chunk(in) != DONE) return FAILED;
    /* Only the line that was already under way can be longer than a chunk. */
    scan_to_line_end(in);
    if (in->scanned - in->taken <= MAX_INPUT_SIZE) return DONE;
    fail_too_large("the line");
    return fail_at("line %zu", in->lines_taken + 1);
}

bool input_has_ended(const input *in)
{
    return in->ended;
}

static span without_byte_order_mark(span text)
{
    if (text.size < 3 || memcmp(text.data, "\xef\xbb\xbf", 3) != 0) return text;
    return (span){text.data + 3, text.size - 3};
}

static bool is_blank(span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] != ' ' && text.data[i] != '\t' && !is_line_end(text.data[i])) return false;
    return true;
}

bool input_take_line(span *line, input *in)
{
    while (in->taken < in->size) {
        bool completes_crlf = in->after_return && in->text[in->taken] == '\n';
        in->after_return = false;
        if (completes_crlf) {
            in->scanned = ++in->taken;
            continue;
        }
        scan_to_line_end(in);
        if (in->scanned == in->size && !in->ended) return false;
        /* Files that were joined with cat have a mark at the start of each part. */
        *line = without_byte_order_mark((span){in->text + in->taken, in->scanned - in->taken});
        if (in->scanned < in->size) in->after_return = in->text[in->scanned++] == '\r';
        in->taken = in->scanned;
        in->lines_taken++;
        if (!is_blank(*line)) return true;
    }
    return false;
}

size_t input_line_number(const input *in)
{
    return in->lines_taken;
}

outcome input_take_text(span *text, input *in)
{
    struct stat file;
    size_t file_size =
        fstat(in->fd, &file) == 0 && S_ISREG(file.st_mode) ? (size_t)file.st_size : 0;
    while (!in->ended) {
        if (read_chunk(in) != DONE) return FAILED;
        size_t at_least = in->encoding.name ? file_size / in->encoding.unit_size : 0;
        if (in->size > MAX_INPUT_SIZE || at_least > MAX_INPUT_SIZE) return fail_too_large(in->name);
    }
    *text = without_byte_order_mark((span){in->text, in->size});
    return DONE;
}

outcome input_take_all(span *text, input *in)
{
    if (input_take_text(text, in) != DONE) return FAILED;
    for (size_t at = 0; at < in->size; at++) /* The parser counts lines by LF. */
        if (is_lone_return(in, at)) in->text[at] = '\n';
    return is_blank(*text) ? fail("%s is empty", in->name) : DONE;
}
