// Which way a message takes between two threads depends on their timing. With both ends on one thread, a seed decides.
import { isDeepStrictEqual } from "node:util";
import { receiveMessageOnPort } from "node:worker_threads";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Link } from "../../runner/program/worker/link.ts";
import { seeded } from "../support/fuzz.ts";

const length = fc.oneof(fc.nat(16), fc.integer({ min: 4000, max: 4100 }));
const step = fc.oneof(
  fc.constantFrom("expect", "collect", "readPort", "catchUp"),
  fc.record({ length: fc.option(length, { freq: 4 }), text: fc.nat(20).map((count) => "€".repeat(count)) }),
);

test("messages between threads arrive whole and in order, whenever the receiver looks out for them", () => {
  const property = fc.property(fc.array(step, { minLength: 30, maxLength: 60 }), (steps) => {
    const sent: unknown[][] = [];
    const received: (readonly unknown[])[] = [];
    const [near, far] = Link.createEnds();
    const [sender, receiver] = [new Link(near, () => {}), new Link(far, (message) => received.push(message))];
    const readPort = () => {
      const next = receiveMessageOnPort(far.port);
      if (next) far.port.emit("message", next.message);
      return next;
    };
    for (const step of steps) {
      if (step === "readPort") readPort();
      else if (step === "catchUp") {
        while (readPort());
        receiver.collect();
        receiver.expect();
      } else if (typeof step === "string") receiver[step]();
      else {
        const bytes = step.length === null ? null : new Uint8Array(step.length).map((_, at) => at + sent.length);
        sent.push(["type", bytes, step.text]);
        sender.send(["type", bytes, step.text]);
      }
    }
    while (readPort());
    receiver.collect();
    far.port.close();
    expect(isDeepStrictEqual(received, sent)).toBe(true);
  });
  fc.assert(property, seeded(1, 100));
});
