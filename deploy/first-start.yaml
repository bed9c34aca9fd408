# The container's configuration while /etc/pointbridge is empty. All else comes from the environment.

web: {setup: true}
devices_file: /data/devices.yaml
