// A Sparkplug host on Eclipse Tahu's codec. It prints each message as a line of JSON, and publishes the lines that it reads.

const codec = require("sparkplug-payload").get("spBv1.0");
const mqtt = require("mqtt");

// With MQTT 5's "retain as published", a message shows the QoS and the flag that it was sent with.
const client = mqtt.connect(`mqtt://127.0.0.1:${process.argv[2]}`, { protocolVersion: 5, reconnectPeriod: 0 });
const print = (line) => console.log(JSON.stringify(line, (key, value) => (value?.toNumber ? value.toNumber() : value)));

client.on("connect", () => client.subscribe("spBv1.0/+/+/+/#", { qos: 1, rap: true }, () => print("subscribed")));
client.on("message", (topic, bytes, { qos, retain }) => {
  print({ topic, qos, retain, payload: { metrics: [], ...codec.decodePayload(bytes) } });
});

require("readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const { topic, metrics, retain } = JSON.parse(line);
    client.publish(topic, Buffer.from(codec.encodePayload({ timestamp: Date.now(), metrics })), { retain });
  })
  .on("close", () => process.exit());
