configuration:
  modbus:
    name: Modbus TCP
    description: Serves the instruments that have a Modbus unit. It has no login. Give it a port under Network too.
  name:
    name: Name
    description: The first level of the MQTT topics, and part of each entity's id. Two bridges on one broker need two names.
  password:
    name: Password
    description: For the page and the API from outside Home Assistant. It may write and set up.
  read_password:
    name: Password for reading
    description: For the page, the API and the metrics from outside Home Assistant. It only reads.
  log_level:
    name: Log level
