#include "cli/format/member_table.h"

#include "cli/support/text.h"
#include "cli/support/timestamp.h"

#include <inttypes.h>
#include <time.h>

enum {
    SHORT_DEVICE_SIZE = 4, /* Enough of a device's key to name it in a command. */
    SECOND = 1000000,
    SKEW_WORTH_SHOWING = 2 * SECOND,
    SPAN_TEXT_SIZE = 32,
    CELL_SIZE = 320
};

static const char *format_span(char text[SPAN_TEXT_SIZE], uint64_t seconds)
{
    static const struct {
        const char *name;
        uint64_t seconds;
    } units[] = {{"day", 86400}, {"hour", 3600}, {"minute", 60}, {"second", 1}};
    size_t unit = 0;
    while (units[unit].seconds > 1 && seconds < 2 * units[unit].seconds)
        unit++;
    uint64_t count = (seconds + units[unit].seconds / 2) / units[unit].seconds;
    snprintf(text, SPAN_TEXT_SIZE, "%" PRIu64 " %s%s", count, units[unit].name,
             count == 1 ? "" : "s");
    return text;
}

static uint64_t magnitude(int64_t number)
{
    return number < 0 ? 0 - (uint64_t)number : (uint64_t)number;
}

const char *format_skew(char text[SKEW_TEXT_SIZE], int64_t microseconds)
{
    char span[SPAN_TEXT_SIZE];
    snprintf(text, SKEW_TEXT_SIZE, "%s %s",
             format_span(span, (magnitude(microseconds) + SECOND / 2) / SECOND),
             microseconds < 0 ? "behind" : "ahead");
    return text;
}

static void fill_presence(char cell[CELL_SIZE], const pleach_member *member)
{
    char span[SPAN_TEXT_SIZE];
    uint64_t now = (uint64_t)time(NULL), seen = member->last_seen / SECOND;
    if (member->self)
        snprintf(cell, CELL_SIZE, "this device");
    else if (member->online)
        snprintf(cell, CELL_SIZE, member->connected ? "connected" : "online via others");
    else if (member->last_seen)
        snprintf(cell, CELL_SIZE, "seen %s ago", format_span(span, now > seen ? now - seen : 0));
    else
        snprintf(cell, CELL_SIZE, "never seen");
}

static void fill_lag(char cell[CELL_SIZE], const pleach_member *member)
{
    if (member->self && member->online) snprintf(cell, CELL_SIZE, "serving");
    if (member->self) return;
    if (member->behind)
        snprintf(cell, CELL_SIZE, "up to %" PRIu64 " commit%s behind", member->behind,
                 member->behind == 1 ? "" : "s");
    else
        snprintf(cell, CELL_SIZE, "up to date");
}

enum {
    NAME,
    DEVICE,
    PRESENCE,
    LAG,
    ADDRESS,
    CLOCK,
    ROLE,
    COLUMNS
};

typedef struct row {
    char cells[COLUMNS][CELL_SIZE];
} row;

static row row_of(const pleach_member *member)
{
    char skew[SKEW_TEXT_SIZE];
    row made = {0};
    snprintf(made.cells[NAME], CELL_SIZE, "%s", member->name);
    for (size_t i = 0; i < SHORT_DEVICE_SIZE; i++)
        snprintf(made.cells[DEVICE] + 2 * i, sizeof "ff", "%02x", member->device[i]);
    fill_presence(made.cells[PRESENCE], member);
    fill_lag(made.cells[LAG], member);
    if (member->address) snprintf(made.cells[ADDRESS], CELL_SIZE, "%s", member->address);
    if (magnitude(member->clock_skew) >= SKEW_WORTH_SHOWING)
        snprintf(made.cells[CLOCK], CELL_SIZE, "clock %s", format_skew(skew, member->clock_skew));
    if (member->role != PLEACH_ADMIN && member->role)
        snprintf(made.cells[ROLE], CELL_SIZE, "%s", pleach_role_name(member->role));
    return made;
}

static void print_row(const row *shown, const int widths[COLUMNS])
{
    size_t last = COLUMNS - 1;
    while (last > 0 && !shown->cells[last][0])
        last--;
    for (size_t column = 0; column < last; column++)
        if (widths[column]) text_print_padded(stdout, shown->cells[column], widths[column] + 2);
    text_print(stdout, shown->cells[last]);
    fputc('\n', stdout);
}

void print_members_table(const pleach_info *info, const char *indent)
{
    int widths[COLUMNS] = {0};
    for (size_t i = 0; i < info->member_count; i++) {
        row measured = row_of(info->members[i]);
        for (size_t column = 0; column < COLUMNS && !info->members[i]->removed; column++) {
            int width = text_width(measured.cells[column]);
            if (width > widths[column]) widths[column] = width;
        }
    }
    for (size_t i = 0; i < info->member_count; i++) {
        if (info->members[i]->removed) continue;
        row shown = row_of(info->members[i]);
        fputs(indent, stdout);
        print_row(&shown, widths);
    }
}

static void print_flag(const char *name, bool value)
{
    printf(",\"%s\":%s", name, value ? "true" : "false");
}

/* What rounds to no milliseconds would otherwise be printed as -0.000. */
static double skew_in_seconds(int64_t microseconds)
{
    return magnitude(microseconds) < SECOND / 2000 ? 0 : (double)microseconds / SECOND;
}

void print_members_json(const pleach_info *info)
{
    fputc('[', stdout);
    for (size_t i = 0, listed = 0; i < info->member_count; i++) {
        const pleach_member *member = info->members[i];
        if (member->removed) continue;
        fputs(listed++ > 0 ? ",{\"name\":" : "{\"name\":", stdout);
        text_print_json(stdout, member->name);
        fputs(",\"device\":\"", stdout);
        text_print_hex(stdout, member->device, sizeof member->device);
        fputc('"', stdout);
        print_flag("self", member->self);
        print_flag("up_to_date", member->up_to_date);
        fputs(",\"address\":", stdout);
        text_print_json(stdout, member->address);
        print_flag("connected", member->connected);
        print_flag("online", member->online);
        fputs(",\"last_seen\":", stdout);
        if (member->last_seen)
            print_time_json(member->last_seen);
        else
            fputs("null", stdout);
        printf(",\"role\":\"%s\",\"protocol\":%u", pleach_role_name(member->role),
               member->protocol);
        printf(",\"behind\":%" PRIu64 ",\"clock_skew\":%.3f}", member->behind,
               skew_in_seconds(member->clock_skew));
    }
    fputc(']', stdout);
}
