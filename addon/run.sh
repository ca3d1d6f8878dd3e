#!/bin/sh
# The container's entry. exec lets the Supervisor's SIGTERM reach Meterhouse itself.
set -eu
app=$(dirname "$(dirname "$0")")
# Once it has read its options, Meterhouse gives up root for this user.
export METERHOUSE_UID="${METERHOUSE_UID:-1000}"
export METERHOUSE_BACKUP_SOCKET="${METERHOUSE_BACKUP_SOCKET:-/tmp/meterhouse-backup.sock}"
# V8 and malloc size their reserves for the whole machine, which a small board cannot spare.
export MALLOC_ARENA_MAX=1
exec node --max-semi-space-size=4 "$app/dist/cli.js" --data "${METERHOUSE_DATA:-/data}" "$@"
