"""paho and nothing else: publishes the time, as a reading. Usage: bare_publisher.py PORT TOPIC QOS INTERVAL"""

import socket
import sys
import time

from paho.mqtt.client import CallbackAPIVersion, Client

READING = '{"value": %.6f, "quality": "good", "time": "2026-01-31T12:00:00.000Z", "unit": "s"}'


def publish(port, topic, qos, interval):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(port))
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_start()
    print("publishing", flush=True)
    while True:
        time.sleep(float(interval))
        client.publish(topic, READING % time.time(), qos=int(qos), retain=True)


publish(*sys.argv[1:])
