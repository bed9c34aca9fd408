# /etc/pointbridge/pointbridge.yaml for a bridge whose instruments are added from the page.

modbus: {host: 0.0.0.0, port: 502}
web: {host: 0.0.0.0, port: 8080, setup: true, password_file: web-password}
# mqtt: {host: broker.example, username: pointbridge, password_file: mqtt-password}

# The only folder in which the service can keep files
history: {path: /var/lib/pointbridge/history.db}
devices_file: /var/lib/pointbridge/devices.yaml
