// Just enough of Ethernet, ARP, IPv4 and ICMP for a ping.

export interface Station {
  readonly mac: Uint8Array;
  readonly ip: Uint8Array;
}

interface Addressed {
  readonly isReply: boolean;
  readonly from: Station;
  readonly to: Station;
}

export type Packet =
  | (Addressed & { readonly kind: "arp" })
  | (Addressed & {
      readonly kind: "echo";
      readonly id: number;
      readonly sequence: number;
      readonly payload: Uint8Array;
    });

const ETHERNET_HEADER = 14;
const MIN_FRAME = 60;
const IPV4_HEADER = 20;
const ICMP_HEADER = 8;
const BROADCAST = new Uint8Array(6).fill(0xff);
const EtherType = { IPV4: 0x0800, ARP: 0x0806 };
const ArpOperation = { REQUEST: 1, REPLY: 2 };
const IcmpType = { ECHO_REPLY: 0, ECHO_REQUEST: 8 };
/** Ethernet addresses of 6 bytes, for IPv4 addresses of 4. */
const ARP_PREFIX = [...word(1), ...word(EtherType.IPV4), 6, 4];
const VERSION_AND_LENGTH = 0x45;
const DONT_FRAGMENT = 0x4000;
const TIME_TO_LIVE = 64;
const ICMP = 1;

export function encode(packet: Packet): Uint8Array {
  const { isReply, from, to } = packet;
  if (packet.kind === "arp") {
    const operation = isReply ? ArpOperation.REPLY : ArpOperation.REQUEST;
    const arp = [...ARP_PREFIX, ...word(operation), ...from.mac, ...from.ip, ...to.mac, ...to.ip];
    return ethernet(isReply ? to.mac : BROADCAST, from.mac, EtherType.ARP, arp);
  }
  const type = isReply ? IcmpType.ECHO_REPLY : IcmpType.ECHO_REQUEST;
  const icmp = withChecksum([type, 0], [...word(packet.id), ...word(packet.sequence), ...packet.payload]);
  const length = word(IPV4_HEADER + icmp.length);
  const ip = withChecksum(
    [VERSION_AND_LENGTH, 0, ...length, ...word(0), ...word(DONT_FRAGMENT), TIME_TO_LIVE, ICMP],
    [...from.ip, ...to.ip],
  );
  return ethernet(to.mac, from.mac, EtherType.IPV4, [...ip, ...icmp]);
}

/** Undefined for any other kind of frame, and for a damaged one. */
export function decode(bytes: Uint8Array): Packet | undefined {
  if (bytes.length < ETHERNET_HEADER + IPV4_HEADER + ICMP_HEADER) return undefined;
  const frame = Buffer.from(bytes);
  const body = frame.subarray(ETHERNET_HEADER);
  const etherType = frame.readUInt16BE(12);
  if (etherType === EtherType.ARP && ARP_PREFIX.every((byte, at) => body[at] === byte)) {
    const station = (at: number): Station => ({ mac: body.subarray(at, at + 6), ip: body.subarray(at + 6, at + 10) });
    return { kind: "arp", isReply: body.readUInt16BE(6) === ArpOperation.REPLY, from: station(8), to: station(18) };
  }
  if (etherType !== EtherType.IPV4 || body[0] !== VERSION_AND_LENGTH || body[9] !== ICMP) return undefined;
  const icmp = body.subarray(IPV4_HEADER, body.readUInt16BE(2));
  if (icmp.length < ICMP_HEADER || checksum(body.subarray(0, IPV4_HEADER)) !== 0 || checksum(icmp) !== 0)
    return undefined;
  if (icmp[0] !== IcmpType.ECHO_REQUEST && icmp[0] !== IcmpType.ECHO_REPLY) return undefined;
  return {
    kind: "echo",
    isReply: icmp[0] === IcmpType.ECHO_REPLY,
    from: { mac: frame.subarray(6, 12), ip: body.subarray(12, 16) },
    to: { mac: frame.subarray(0, 6), ip: body.subarray(16, 20) },
    id: icmp.readUInt16BE(4),
    sequence: icmp.readUInt16BE(6),
    payload: icmp.subarray(ICMP_HEADER),
  };
}

function ethernet(to: Uint8Array, from: Uint8Array, etherType: number, body: readonly number[]): Uint8Array {
  const frame = new Uint8Array(Math.max(ETHERNET_HEADER + body.length, MIN_FRAME));
  frame.set([...to, ...from, ...word(etherType), ...body]);
  return frame;
}

function withChecksum(before: readonly number[], after: readonly number[]): number[] {
  return [...before, ...word(checksum([...before, ...after])), ...after];
}

/** The Internet checksum, which is 0 over bytes that include their own. */
function checksum(bytes: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum ^ 0xffff;
}

function word(value: number): number[] {
  return [value >> 8, value & 0xff];
}
