#include "net/io/traffic.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>

#define SLOW_BYTES_PER_SECOND 125000

/* BBR takes the losses on a crowded link for a policer, and keeps to the rate of that moment for 48
 * round trips. At a low rate those last minutes, while the link stands empty. Reno has no such
 * state, and is the one that any process may choose. */
static void leave_bbr(int fd)
{
    char name[16] = "";
    socklen_t size = sizeof name - 1;
    if (getsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, name, &size) == 0 && strcmp(name, "bbr") == 0)
        (void)setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, "reno", strlen("reno"));
}

void pl_traffic_sample(pl_traffic *traffic, uint64_t now)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    traffic->sampled_at = now;
    if (traffic->fd < 0 || getsockopt(traffic->fd, IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
        return;
    if (info.tcpi_total_retrans && info.tcpi_pacing_rate < SLOW_BYTES_PER_SECOND)
        leave_bbr(traffic->fd);
    /* Segments that repeat others, or follow a lost one, show life too, but the kernel keeps no
     * time for them. */
    if (info.tcpi_bytes_received != traffic->bytes && info.tcpi_last_data_recv < now)
        traffic->last_byte_at = now - info.tcpi_last_data_recv;
    else if (info.tcpi_data_segs_in != traffic->segments)
        traffic->last_byte_at = now;
    traffic->bytes = info.tcpi_bytes_received;
    traffic->segments = info.tcpi_data_segs_in;
    uint64_t slack_ms = 2 * (info.tcpi_rtt + 4 * (uint64_t)info.tcpi_rttvar) / 1000;
    traffic->slack_ms = slack_ms < PL_MAX_SLACK_MS ? slack_ms : PL_MAX_SLACK_MS;
}
