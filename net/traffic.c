#include "net/traffic.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

void pl_traffic_sample(pl_traffic *traffic, uint64_t now)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    traffic->sampled_at = now;
    if (traffic->fd < 0 || getsockopt(traffic->fd, IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
        return;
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
