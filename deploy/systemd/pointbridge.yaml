# The start of /etc/pointbridge/pointbridge.yaml. `pointbridge scan` prints the `devices` to add at its end.

modbus: {host: 0.0.0.0, port: 502}
web: {host: 0.0.0.0, port: 8080} # read-only until it has a password
history: {path: /var/lib/pointbridge/history.db} # the only folder in which the service can keep files
# mqtt: {host: broker.example, username: pointbridge, password_file: mqtt-password}

