#!/bin/sh
# dpkg runs this with "configure", and after an upgrade with the version before.
set -e

[ "$1" = configure ] || exit 0
ldconfig

# A peer that runs goes on with the old code until it is restarted. There may be no systemd.
if [ -n "${2-}" ] && systemctl daemon-reload 2>/dev/null; then
    systemctl try-restart 'pleach@*.service' || true
fi
