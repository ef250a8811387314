// An edge node with one device, made of Eclipse Tahu's client. It takes orders on its input and reports on its
// output, one JSON object to a line. Numbers of 64 bits travel as text, because JSON's would be rounded here,
// and bytes as hexadecimal text.
import { createRequire } from "node:module";
import { createInterface } from "node:readline";

const require = createRequire(import.meta.url);
const sparkplug = require("sparkplug-client");
const Long = createRequire(require.resolve("sparkplug-payload"))("long");

const [port, groupId, edgeNode, device] = process.argv.slice(2);
const WIDE = ["Int64", "UInt64", "DateTime"];
const report = (fields) => console.log(JSON.stringify(fields));

function toValue(type, value) {
  if (value === null) return null;
  if (WIDE.includes(type)) return Long.fromString(value, type !== "Int64");
  return type === "Bytes" ? Buffer.from(value, "hex") : value;
}

function fromValue(value) {
  if (Long.isLong(value)) return value.toString();
  return value instanceof Uint8Array ? Buffer.from(value).toString("hex") : value;
}

const toMetric = (metric) => ({ timestamp: Date.now(), ...metric, value: toValue(metric.type, metric.value) });
const fromMetric = ({ name, alias, type, value }) => ({ name, alias: alias?.toNumber(), type, value: fromValue(value) });
const payloadOf = (metrics) => ({ timestamp: Date.now(), metrics: metrics.map(toMetric) });
const commandOf = (payload) => ({ metrics: payload.metrics.map(fromMetric), timestamp: Number(payload.timestamp) });

const client = sparkplug.newClient({
  serverUrl: `mqtt://127.0.0.1:${port}`,
  username: "",
  password: "",
  clientId: `${edgeNode}-${process.pid}`,
  groupId,
  edgeNode,
  keepalive: 60,
});

const orders = {
  nbirth: ({ metrics, options }) => client.publishNodeBirth(payloadOf(metrics), options),
  dbirth: ({ metrics, options }) => client.publishDeviceBirth(device, payloadOf(metrics), options),
  ndata: ({ metrics, options }) => client.publishNodeData(payloadOf(metrics), options),
  ddata: ({ metrics, options }) => client.publishDeviceData(device, payloadOf(metrics), options),
  ddeath: () => client.publishDeviceDeath(device, { timestamp: Date.now() }),
  skip: () => client.incrementSeqNum(),
  ndeath({ count }) {
    const own = client.bdSeq;
    client.bdSeq = count;
    client.publishNDeath(client.client);
    client.bdSeq = own;
  },
};

client.on("birth", () => report({ kind: "connected" }));
client.on("ncmd", (payload) => report({ kind: "ncmd", ...commandOf(payload) }));
client.on("dcmd", (to, payload) => report({ kind: "dcmd", device: to, ...commandOf(payload) }));
createInterface({ input: process.stdin })
  .on("line", (line) => {
    const order = JSON.parse(line);
    orders[order.do](order);
  })
  .on("close", () => process.exit());
