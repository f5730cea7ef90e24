import { bind, type Context } from "realm-runner";
import { ArchiveAccessor } from "realm-runner/fidl/fuchsia.diagnostics";
import { Directory, File, PERM_READABLE, PERM_WRITABLE } from "realm-runner/fidl/fuchsia.io";
import { expect, test } from "vitest";
import { actAs, mocked, statusOf } from "../io/support.ts";
import { child, messagesOf, program, runs } from "../support/realm.ts";
import { actAsRoot } from "./support.ts";

/** A valid request for a method of `fuchsia.io`. */
function requestFor({ zx }: Context, method: string) {
  const end = () => zx.createChannel()[0];
  const name = method.endsWith("ExtendedAttribute") ? Uint8Array.of(97) : "absent";
  const zeros = { mode: 0, id: 0n, contentSize: 0n, storageSize: 0n, linkCount: 0n, creationTime: 0n };
  const requests: Record<string, object> = {
    advisoryLock: { request: { type: 1 } },
    allocate: { offset: 0n, length: 1n, mode: 0 },
    clone: { request: end() },
    createSymlink: { name, target: Uint8Array.of(97), connection: null },
    deprecatedClone: { flags: 0, object: end() },
    deprecatedOpen: { flags: 0, mode: 0, path: ".", object: end() },
    deprecatedSetAttr: { flags: 0, attributes: { ...zeros, modificationTime: 0n } },
    deprecatedSetFlags: { flags: 0 },
    enableVerity: { options: {} },
    getAttributes: { query: 0n },
    getBackingMemory: { flags: 1 },
    getExtendedAttribute: { name },
    link: { src: "a", dstParentToken: zx.createEvent(), dst: "b" },
    linkInto: { dstParentToken: zx.createEvent(), dst: "b" },
    listExtendedAttributes: { iterator: end() },
    open: { path: ".", flags: 0n, options: {}, object: end() },
    read: { count: 1n },
    readAt: { count: 1n, offset: 0n },
    readDirents: { maxBytes: 1024n },
    removeExtendedAttribute: { name },
    rename: { src: "a", dstParentToken: zx.createEvent(), dst: "b" },
    resize: { length: 1n },
    seek: { origin: 0, offset: 0n },
    setExtendedAttribute: { name, value: { bytes: Uint8Array.of(1) }, mode: 1 },
    setFlags: { flags: 0n },
    unlink: { name, options: {} },
    updateAttributes: {},
    watch: { mask: 1, options: 0, watcher: end() },
    write: { data: Uint8Array.of(1) },
    writeAt: { data: Uint8Array.of(1), offset: 0n },
  };
  return requests[method];
}

const service = "fuchsia.examples.EchoService";
const FILES = {
  "root.cml": {
    children: [child("user"), child("disk"), child("disk", { name: "twin" })],
    offer: [
      { storage: "data", from: "parent", to: "#user" },
      { directory: "raw", from: "#disk", to: "#user" },
      { directory: "raw", from: "#disk", to: "#user", as: "seen" },
      { service, from: ["#disk", "#twin"], to: "#user" },
    ],
  },
  "disk.cml": runs("disk.ts", {
    capabilities: [{ directory: "raw", path: "/raw", rights: ["rw*"] }, { service }],
    expose: [
      { directory: "raw", from: "self" },
      { service, from: "self" },
    ],
  }),
  "disk.ts": program('ctx.serveDirectory("raw", { file: "x" });'),
  "user.cml": mocked({
    use: [
      { storage: "data", path: "/data" },
      { directory: "raw", path: "/raw", rights: ["rw*"] },
      { directory: "seen", path: "/seen", rights: ["r*"] },
      { service },
    ],
  }),
};

/** Fuchsia's own servers answer these with NOT_SUPPORTED: flags on a directory, and a token of another server. */
const AS_ON_FUCHSIA = ["setFlags", "deprecatedSetFlags", "rename"];

test.each([
  ["/pkg", ".", Directory],
  ["/pkg", "disk.ts", File],
  ["/data", ".", Directory],
  ["/data", "file", File],
  ["/raw", ".", Directory],
  ["/raw", "file", File],
  ["/seen", ".", Directory],
  ["/seen", "file", File],
  ["/svc", service, Directory],
])(
  "no method closes a connection in %s to %s, and each that is not simulated is named",
  async (top, path, protocol) => {
    const { ctx, realm } = await actAs(FILES);
    await ctx.files.write("/data/file", "x");
    const writable = top === "/data" || top === "/raw";
    const [client, object] = ctx.zx.createChannel();
    const flags = writable ? PERM_READABLE | PERM_WRITABLE : PERM_READABLE;
    bind(Directory, ctx.files.openDirectory(top, { writable })).open({ path, flags, options: {}, object });
    const node = bind(protocol, client);
    for (const method of Object.keys(protocol.methods).filter((key) => !/^(close$|on[A-Z])/.test(key))) {
      const status = await statusOf(Promise.resolve(node[method](requestFor(ctx, method))));
      expect(await statusOf(node.query()), `after ${method}`).toBe("OK");
      if (status === "NOT_SUPPORTED" && !AS_ON_FUCHSIA.includes(method))
        expect(messagesOf(realm).join()).toMatch(new RegExp(`does not simulate [^,]*\\.${method}\\b`, "i"));
    }
  },
);

test("ArchiveAccessor refuses to stream to a socket, says so, and stays open", async () => {
  const { ctx, realm } = await actAsRoot({ use: [{ protocol: "fuchsia.diagnostics.ArchiveAccessor" }] });
  const accessor = ctx.connect(ArchiveAccessor);
  const [stream] = ctx.zx.createSocket();
  expect(await statusOf(accessor.streamDiagnosticsToSocket({ streamParameters: {}, stream }))).toBe("NOT_SUPPORTED");
  await accessor.waitForReady();
  expect(messagesOf(realm)).toEqual([
    expect.stringContaining("not simulate ArchiveAccessor.StreamDiagnosticsToSocket"),
  ]);
});
