// One end of the cable. It finds its peer by ARP, pings it, answers the peer's own pings, and exits.
import { component } from "realm-runner";
import { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import { macAddressOf, openSession } from "../client/index.ts";
import { decode, encode, type Packet, type Station } from "./packets.ts";

const PINGS = 3;
const PAYLOAD = Uint8Array.from({ length: 56 }, (_, index) => index);
const TIMEOUT_SECONDS = 10;

export default component(async (ctx) => {
  const { zx, log } = ctx;
  const [port = "", ownIp = "", peerIp = ""] = ctx.args;
  using session = await openSession(zx, ctx.connect(Device), { name: ownIp, port: Number(port) });
  const self: Station = { mac: await macAddressOf(zx, session.port), ip: parseIp(ownIp) };
  const send = (packet: Packet): Promise<void> => session.send(encode(packet));
  setTimeout(() => session.close(), TIMEOUT_SECONDS * 1000);

  let sequence = 0;
  let sentAt = 0n;
  const ping = (to: Station): Promise<void> => {
    sentAt = zx.monotonic();
    return send({
      kind: "echo",
      isReply: false,
      from: self,
      to,
      id: Number(port) + 1,
      sequence: ++sequence,
      payload: PAYLOAD,
    });
  };

  // The first host to ask may not be heard. It learns the address from the other's question instead.
  await send({ kind: "arp", isReply: false, from: self, to: { mac: new Uint8Array(6), ip: parseIp(peerIp) } });
  let answered = 0;
  let replies = 0;
  for await (const { bytes } of session) {
    const packet = decode(bytes);
    if (packet?.to.ip.join(".") !== ownIp || packet.from.ip.join(".") !== peerIp) continue;
    if (!packet.isReply) await send({ ...packet, isReply: true, from: self, to: packet.from });

    if (packet.kind === "arp") {
      if (sequence > 0) continue;
      log.info(`${peerIp} is at ${formatMac(packet.from.mac)}`);
      await ping(packet.from);
    } else if (!packet.isReply) answered++;
    else if (packet.sequence === sequence) {
      const milliseconds = Number(zx.monotonic() - sentAt) / 1e6;
      log.info(`reply from ${peerIp}: seq=${sequence} time=${milliseconds.toFixed(3)} ms`);
      if (++replies < PINGS) await ping(packet.from);
    }
    if (replies >= PINGS && answered >= PINGS) return 0;
  }
  log.error(`gave up on ${peerIp} after ${TIMEOUT_SECONDS} s, with ${replies} of ${PINGS} replies`);
  return 1;
});

function parseIp(text: string): Uint8Array {
  return Uint8Array.from(text.split("."), Number);
}

function formatMac(mac: Uint8Array): string {
  return Array.from(mac, (byte) => byte.toString(16).padStart(2, "0")).join(":");
}
