import { bind, nextEvent, type Protocol, Status } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import * as io from "realm-runner/fidl/fuchsia.io";
import { describe, expect, test } from "vitest";
import { child, ECHO, ECHOING, offerEcho, program, runs } from "../support/realm.ts";
import { actAs, mocked, statusOf } from "./support.ts";

const { Flags, OpenFlags, NodeAttributesQuery: Query } = io;
/** What fdio adds to every `open`. */
const FDIO =
  Flags.FLAG_SEND_REPRESENTATION | Flags.PERM_GET_ATTRIBUTES | Flags.PERM_INHERIT_WRITE | Flags.PERM_INHERIT_EXECUTE;

/** `/data` is the manager's own, and `/served` and `/read_only` are a program's. */
async function setUp(path: string) {
  const { ctx } = await actAs({
    "root.cml": {
      children: [child("server"), child("user")],
      offer: [
        offerEcho("#server", "#user"),
        { directory: "d", from: "#server", to: "#user" },
        { storage: "data", from: "parent", to: "#user" },
      ],
    },
    "server.cml": runs("server.ts", {
      capabilities: [{ protocol: ECHO }, { directory: "d", path: "/d", rights: ["rw*"] }],
      expose: [
        { protocol: ECHO, from: "self" },
        { directory: "d", from: "self" },
      ],
    }),
    "server.ts": program(`ctx.serveDirectory("d", { f: "" }); ${ECHOING}`),
    "user.cml": mocked({
      use: [
        { protocol: ECHO },
        { storage: "data", path: "/data" },
        { directory: "d", path: "/served", rights: ["rw*"] },
        { directory: "d", path: "/read_only", rights: ["r*"] },
      ],
    }),
  });
  const directory = bind(io.Directory, ctx.files.openDirectory(path, { writable: /data|served/.test(path) }));
  function open<P extends Protocol>(protocol: P, name: string, flags: bigint) {
    const { proxy, server } = ctx.endpoints(protocol);
    directory.open({ path: name, flags, options: {}, object: server });
    return proxy;
  }
  function openOld<P extends Protocol>(protocol: P, name: string, flags: number) {
    const { proxy, server } = ctx.endpoints(protocol);
    directory.deprecatedOpen({ path: name, flags, mode: 0, object: server });
    return proxy;
  }
  return { ctx, open, openOld };
}

describe.each(["/data", "/served"])("in %s", (path) => {
  test("a file is created, rewritten, examined and read with the flags that fdio sends", async () => {
    const { open } = await setUp(path);
    const create = FDIO | io.PERM_WRITABLE | Flags.PROTOCOL_FILE | Flags.FLAG_MUST_CREATE;
    expect(await nextEvent(open(io.File, "new", create), "onRepresentation")).toHaveProperty("file");
    expect(await statusOf(nextEvent(open(io.File, "new", create), "onRepresentation"))).toBe("ALREADY_EXISTS");

    const file = open(io.File, "new", FDIO | io.PERM_WRITABLE | Flags.PROTOCOL_FILE | Flags.PROTOCOL_SYMLINK);
    await file.write({ data: Buffer.from("ab") });
    await file.seek({ origin: io.SeekOrigin.START, offset: 0n });
    await file.setFlags({ flags: Flags.FILE_APPEND });
    await file.write({ data: Buffer.from("c") });
    await file.sync();
    await file.close();

    const query = Query.PROTOCOLS | Query.ABILITIES | Query.CONTENT_SIZE | Query.LINK_COUNT | Query.ID | Query.MODE;
    const node = open(io.Node, "new", FDIO | Flags.PROTOCOL_NODE);
    expect((await node.getAttributes({ query })).immutableAttributes).toMatchObject({
      protocols: io.NodeProtocolKinds.FILE,
      contentSize: 3n,
      linkCount: 1n,
    });
    const reader = open(io.File, "new", FDIO | io.PERM_READABLE);
    expect(Buffer.from((await reader.read({ count: 9n })).data).toString()).toBe("abc");
    const { vmo } = await reader.getBackingMemory({ flags: io.VmoFlags.READ });
    expect(Buffer.from(vmo.read(0, 3)).toString()).toBe("abc");
  });

  test("DeprecatedOpen creates and reads, and describes the result when asked to", async () => {
    const { ctx, openOld } = await setUp(path);
    const file = openOld(io.File, "old", OpenFlags.RIGHT_WRITABLE | OpenFlags.CREATE | OpenFlags.DESCRIBE);
    expect(await nextEvent(file, "onOpen")).toMatchObject({ s: Status.OK, info: { file: {} } });
    await file.write({ data: Buffer.from("ab") });
    expect(await ctx.files.readText(`${path}/old`)).toBe("ab");
    expect((await openOld(io.File, "old", OpenFlags.RIGHT_READABLE).deprecatedGetAttr()).attributes.contentSize).toBe(
      2n,
    );
    const missing = openOld(io.File, "none", OpenFlags.RIGHT_READABLE | OpenFlags.DESCRIBE);
    expect(await nextEvent(missing, "onOpen")).toEqual({ s: Status.NOT_FOUND, info: null });
  });
});

test("DeprecatedOpen and DeprecatedClone get no more than the route grants", async () => {
  const { ctx, openOld } = await setUp("/read_only");
  const writer = openOld(io.File, "f", OpenFlags.RIGHT_WRITABLE | OpenFlags.DESCRIBE);
  expect((await nextEvent(writer, "onOpen")).s).toBe(Status.ACCESS_DENIED);
  const clone = ctx.endpoints(io.File);
  const reader = openOld(io.File, "f", OpenFlags.RIGHT_READABLE | OpenFlags.POSIX_WRITABLE);
  reader.deprecatedClone({ flags: OpenFlags.RIGHT_WRITABLE, object: clone.server });
  expect(await statusOf(clone.proxy.write({ data: Buffer.from("x") }))).toBe("ACCESS_DENIED");
  expect(await ctx.files.readText("/read_only/f")).toBe("");
});

test("a protocol is reached by either way of opening", async () => {
  const { open, openOld } = await setUp("/svc");
  for (const echo of [
    open(Echo, ECHO, Flags.PROTOCOL_SERVICE),
    openOld(Echo, ECHO, 0),
    openOld(Echo, ECHO, OpenFlags.NOT_DIRECTORY),
  ])
    expect(await echo.echoString({ value: "hi" })).toEqual({ response: "hi" });
});
