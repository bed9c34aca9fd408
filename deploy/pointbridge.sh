#!/bin/sh
# The container's `pointbridge`. Setting up from the page is the default only where the user has no configuration.
# A folder that cannot be listed is not taken for an empty one.
if [ -z "${POINTBRIDGE_CONFIG:-}" ]; then
    if [ -z "$(ls /etc/pointbridge 2>&1)" ]; then
        export POINTBRIDGE_CONFIG=/opt/pointbridge/first-start.yaml
    else
        export POINTBRIDGE_CONFIG=/etc/pointbridge/pointbridge.yaml
    fi
fi
exec /opt/pointbridge/bin/pointbridge "$@"
