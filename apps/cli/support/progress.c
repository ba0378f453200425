#include "cli/support/progress.h"

#include "cli/support/clock.h"
#include "cli/support/text.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

enum {
    QUIET_MS = 250, /* A transfer that is over by then shows nothing. */
    REDRAW_MS = 100
};

#define ERASE_LINE "\r\033[K"
/* A line that wrapped on a narrow terminal could not be drawn over. */
#define WRAP_OFF "\033[?7l"
#define WRAP_ON "\033[?7h"

const char *format_size(char text[SIZE_TEXT_SIZE], uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double amount = (double)bytes;
    size_t unit = 0;
    for (; amount >= 1024; unit++)
        amount /= 1024;
    snprintf(text, SIZE_TEXT_SIZE, "%.*f %s", unit > 0 ? 1 : 0, amount, units[unit]);
    return text;
}

static bool draw(const pleach_progress *progress, void *context)
{
    progress_meter *meter = context;
    char size[SIZE_TEXT_SIZE];
    int64_t now = monotonic_ms();
    meter->healed |= progress->healed;
    if (progress->kept[0]) memcpy(meter->kept, progress->kept, sizeof meter->kept);
    if (!meter->on_terminal || now < meter->next_draw_ms) return true;
    meter->next_draw_ms = now + REDRAW_MS;
    meter->drawn = true;

    fputs(ERASE_LINE WRAP_OFF, stderr);
    if (progress->peer && progress->peer[0]) {
        text_print(stderr, progress->peer);
        fputs(": ", stderr);
    }
    if (progress->rows_to_receive > 0)
        fprintf(stderr, "received %" PRIu64 " of a snapshot's %" PRIu64 " rows, ",
                progress->rows_received, progress->rows_to_receive);
    if (progress->to_receive > 0)
        fprintf(stderr, "received %" PRIu64 " of %" PRIu64 " commits, ", progress->received,
                progress->to_receive);
    if (progress->to_send > 0)
        fprintf(stderr, "sent %" PRIu64 " of %" PRIu64 " commits, ", progress->sent,
                progress->to_send);
    fprintf(stderr, "%s" WRAP_ON,
            format_size(size, progress->bytes_received + progress->bytes_sent));
    fflush(stderr);
    return true;
}

outcome progress_start(progress_meter *meter, const arguments *args)
{
    int64_t seconds;
    *meter = (progress_meter){.options = PLEACH_SYNC_OPTIONS_INIT,
                              .next_draw_ms = monotonic_ms() + QUIET_MS,
                              .on_terminal = isatty(STDERR_FILENO)};
    outcome result = option_count(&seconds, args, OPTION_TIMEOUT, INT_MAX / 1000);
    if (result == DONE) meter->options.timeout_ms = (unsigned)seconds * 1000;
    meter->options.on_progress = draw;
    meter->options.context = meter;
    return result;
}

void progress_end(progress_meter *meter)
{
    if (meter->drawn) {
        fputs(ERASE_LINE, stderr);
        fflush(stderr);
    }
    meter->drawn = false;
    if (meter->healed)
        note("pleach: warning: two stores read differently from the same commits, and have been "
             "healed: one took the other's state, and keeps its own under a tag");
    if (meter->kept[0])
        note("pleach: note: this store's former state may have had something that it now lacks; "
             "see `pleach diff %s main`",
             meter->kept);
}
