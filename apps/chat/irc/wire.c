#include "wire.h"

#include "chat/model/words.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* The end of the first whole line, or NULL. Clients end lines with CR, LF or both. */
static const char *line_end(const wire *link)
{
    for (size_t at = link->input_taken; at < link->input_size; at++)
        if (link->input[at] == '\r' || link->input[at] == '\n') return link->input + at;
    return NULL;
}

bool wire_has_request(const wire *link)
{
    return line_end(link);
}

void wire_receive(wire *link)
{
    if (wire_has_request(link)) return;
    link->input_size -= link->input_taken;
    memmove(link->input, link->input + link->input_taken, link->input_size);
    link->input_taken = 0;
    if (link->input_size == sizeof link->input) {
        link->overlong = true;
        link->input_size = 0;
    }
    ssize_t size =
        recv(link->fd, link->input + link->input_size, sizeof link->input - link->input_size, 0);
    if (size > 0)
        link->input_size += (size_t)size;
    else if (size == 0 || (errno != EAGAIN && errno != EINTR))
        link->ended = true;
}

static char *take_word(char **rest)
{
    char *word = *rest, *end = word + strcspn(word, " ");
    *rest = end + strspn(end, " ");
    *end = '\0';
    return word;
}

static void parse(request *out, char *rest)
{
    rest += strspn(rest, " ");
    if (*rest == '@') take_word(&rest); /* Tags. */
    if (*rest == ':') take_word(&rest); /* The source, which is known. */
    out->command = take_word(&rest);
    while (*rest && *rest != ':' && out->count < WIRE_MAX_PARAMETERS - 1)
        out->parameters[out->count++] = take_word(&rest);
    if (*rest) out->parameters[out->count++] = rest + (*rest == ':');
}

void wire_take_request(request *out, wire *link)
{
    char *text = link->input + link->input_taken;
    size_t size = (size_t)(line_end(link) - text);
    link->input_taken += size + 1;
    for (size_t i = 0; i < size; i++)
        if (!text[i]) text[i] = ' ';
    text[size] = '\0';
    *out = (request){0};
    if (!link->overlong) parse(out, text);
    link->overlong = false;
}

size_t wire_unsent(const wire *link)
{
    return link->output_size - link->output_sent;
}

static bool make_room(wire *link, size_t more)
{
    if (link->output_size + more <= link->output_room) return true;
    size_t unsent = wire_unsent(link);
    if (unsent + more > WIRE_MAX_OUTPUT) return false;
    char *output = malloc(2 * (unsent + more));
    if (!output) return false;
    if (unsent) memcpy(output, link->output + link->output_sent, unsent);
    free(link->output);
    link->output = output;
    link->output_room = 2 * (unsent + more);
    link->output_size = unsent;
    link->output_sent = 0;
    return true;
}

static void queue(wire *link, const char *bytes, size_t size)
{
    if (link->broken || !size) return;
    link->broken = !make_room(link, size);
    if (link->broken) return;
    memcpy(link->output + link->output_size, bytes, size);
    link->output_size += size;
}

void wire_line(wire *link, const char *format, ...)
{
    char formatted[2 * WIRE_MAX_LINE], clean[WIRE_MAX_LINE + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(formatted, sizeof formatted, format, arguments);
    va_end(arguments);
    words_clean(clean, sizeof clean, formatted, strlen(formatted));
    queue(link, clean, strlen(clean));
    queue(link, "\r\n", 2);
}

void wire_text(wire *link, const char *tags, const char *head, const char *text, const char *tail)
{
    size_t room = WIRE_MAX_LINE - strlen(head) - strlen(tail);
    do {
        size_t size = words_fit(text, room);
        queue(link, tags, strlen(tags));
        queue(link, head, strlen(head));
        queue(link, text, size);
        queue(link, tail, strlen(tail));
        queue(link, "\r\n", 2);
        text += size;
    } while (*text);
}

void wire_send(wire *link)
{
    if (link->broken || !wire_unsent(link)) return;
    ssize_t sent =
        send(link->fd, link->output + link->output_sent, wire_unsent(link), MSG_NOSIGNAL);
    if (sent < 0) {
        link->broken = errno != EAGAIN && errno != EINTR;
    } else if ((link->output_sent += (size_t)sent) == link->output_size) {
        free(link->output);
        link->output = NULL;
        link->output_size = link->output_sent = link->output_room = 0;
    }
}

void wire_close(wire *link)
{
    wire_send(link);
    close(link->fd);
    free(link->output);
}
