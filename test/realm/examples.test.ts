// Fuchsia's own examples, read in place and unmodified, with stand-ins for their binaries.
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { corpus, needsCorpus } from "../support/files.ts";
import { program, projectOf } from "../support/realm.ts";

const tree = join(corpus, "fuchsia");
const example = (path: string) => join(tree, "examples/components", path);

/** A project for an example: its URLs, and the source of a stand-in for each binary. */
function projectFor(urls: Record<string, string>, standIns: Record<string, string>) {
  const moduleOf = (binary: string) => `${binary.replace("bin/", "")}.ts`;
  const mapValues = (object: Record<string, string>, to: (value: string, key: string) => string) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, to(value, key)]));
  return projectOf({
    "realm.config.json5": {
      includePaths: [join(tree, "sdk/lib")],
      includeRoot: tree,
      urls: mapValues(urls, example),
      programs: mapValues(standIns, (_, binary) => moduleOf(binary)),
    },
    ...Object.fromEntries(Object.entries(standIns).map(([binary, source]) => [moduleOf(binary), source])),
  });
}

async function run(cwd: string, root: string, ...flags: string[]) {
  const { code, stdout, stderr } = await realm(["run", example(root), "--project", "realm.config.json5", ...flags], {
    cwd,
  });
  return { code, stderr, lines: stdout.trimEnd().split("\n") };
}

const IMPORTS = `import { Binder, Realm } from "realm-runner/fidl/fuchsia.component";
  import { Directory } from "realm-runner/fidl/fuchsia.io";
  import { Echo as RoutingEcho } from "realm-runner/fidl/fidl.examples.routing.echo";`;

/** Defines `create(collection, name, url)`, which gives the new child's exposed directory. */
const CREATE = `const realm = ctx.connect(Realm);
  async function create(collection, name, url) {
    await realm.createChild({ collection: { name: collection }, decl: { name, url, startup: 0 }, args: {} });
    const { proxy, server } = ctx.endpoints(Directory);
    await realm.openExposedDir({ child: { name, collection }, exposedDir: server });
    return proxy;
  }`;

const ECHO_SERVER = program("ctx.serve(RoutingEcho, { echoString: ({ value }) => ({ response: value }) });", IMPORTS);

test("the lifecycle example binds to a static child, and creates, uses and destroys dynamic ones", async (context) => {
  needsCorpus(context);
  const cwd = projectFor(
    {
      "lifecycle#meta/default.cm": "lifecycle/rust/meta/lifecycle.cml",
      "echo_server#meta/default.cm": "routing_failed/echo_server/meta/echo_server.cml",
    },
    {
      "bin/routing_failed_echo_server": ECHO_SERVER,
      "bin/lifecycle_example_rust": program(`console.log("started"); ctx.onStop(() => console.log("told to stop"));
        await new Promise((stopped) => ctx.signal.addEventListener("abort", stopped));`),
      "bin/lifecycle_manager_rust": program(
        `${CREATE} ctx.connect(Binder); await ctx.sleep(1n);
        for (const value of ctx.args) {
          const exposed = await create("echo", "dynamic", "echo_server#meta/default.cm");
          console.log((await ctx.connectIn(RoutingEcho, exposed).echoString({ value })).response);
          await realm.destroyChild({ child: { name: "dynamic", collection: "echo" } });
        }`,
        IMPORTS,
      ),
    },
  );
  expect(await run(cwd, "lifecycle/rust/meta/manager.cml", "--start", ".", "--virtual-time")).toEqual({
    code: 0,
    stderr: "",
    lines: ["[lifecycle][][I] started", "[.][][I] Hello", "[.][][I] Fuchsia", "[lifecycle][][I] told to stop"],
  });
});

test("the services example gathers the bank accounts of the providers in its collection", async (context) => {
  needsCorpus(context);
  const imports = `${IMPORTS} import { BankAccount } from "./fuchsia.examples.services.ts";`;
  const cwd = projectFor(
    {
      "branch#meta/default.cm": "services/rust/meta/branch.cml",
      "provider-a#meta/default.cm": "services/rust/meta/provider-a.cml",
      "provider-b#meta/default.cm": "services/rust/meta/provider-b.cml",
    },
    {
      "bin/provider_bin_rust": program(
        `let balance = BigInt(ctx.args[1]);
        const readOnly = { getOwner: () => ({ owner: ctx.args[0] }), getBalance: () => ({ balance }) };
        const debit = ({ amount }) => { balance -= amount; return { succeeded: true }; };
        ctx.serveService(BankAccount, { readOnly, readWrite: { ...readOnly, debit } });`,
        imports,
      ),
      "bin/branch_bin_rust": program(
        `${CREATE} const accounts = [];
        for (const name of ["a", "b"])
          ctx.connectIn(Binder, await create("account_providers", name, "provider-" + name + "#meta/default.cm"));
        for await (const { type, name: instance } of ctx.watchInstances(BankAccount)) {
          if (type === "idle") continue;
          const account = ctx.connectService(BankAccount, { instance });
          await account.readWrite().debit({ amount: 5n });
          const reader = account.readOnly();
          if (accounts.push((await reader.getOwner()).owner + " " + (await reader.getBalance()).balance) === 2) break;
        }
        console.log(accounts.sort().join(", "));`,
        imports,
      ),
    },
  );
  expect((await realm(["fidl", "gen", example("services/test.fidl"), "-o", "."], { cwd })).code).toBe(0);
  expect(await run(cwd, "services/meta/services.cml", "--start", "bank_branch")).toEqual({
    code: 0,
    stderr: "",
    lines: ["[bank_branch][][I] A 18, B 37"],
  });
});

test("the storage example finds what it wrote in an earlier run, but only with --storage", async (context) => {
  needsCorpus(context);
  const cwd = projectFor(
    {},
    {
      "bin/storage_example": program(
        'await ctx.files.append("/data/log", "x"); console.log(await ctx.files.readText("/data/log"));',
      ),
    },
  );
  const lines = [];
  for (const flags of [["--storage", "state"], ["--storage", "state"], []])
    lines.push(...(await run(cwd, "storage/meta/storage_example.cml", ...flags)).lines);
  expect(lines).toEqual(["[.][][I] x", "[.][][I] xx", "[.][][I] x"]);
});

test("the routing_failed example reports its misnamed offer and its missing binary", async (context) => {
  needsCorpus(context);
  const cwd = projectFor(
    {
      "echo_server#meta/default.cm": "routing_failed/echo_server/meta/echo_server.cml",
      "echo_server_bad#meta/default.cm": "routing_failed/echo_server/meta/echo_server_bad.cml",
      "echo_client#meta/default.cm": "routing_failed/rust/meta/echo_client.cml",
    },
    {
      "bin/routing_failed_echo_server": ECHO_SERVER,
      "bin/routing_failed_echo_client_rust": program(
        `for (const name of ["fidl.examples.routing.echo.Echo", "fidl.examples.routing.echo.Echo2"])
          await ctx.connect(RoutingEcho, { name }).echoString({ value: "" }).catch(({ message }) => console.log(message));`,
        IMPORTS,
      ),
    },
  );
  const { code, lines, stderr } = await run(cwd, "routing_failed/meta/echo_realm.cml", "--start", "echo_client");
  const [misnamed, missing] = lines.filter((line) => line.startsWith("[echo_client][][I] NOT_FOUND"));
  expect(misnamed).toMatch(/does not offer protocol "fidl\.examples\.routing\.echo\.Echo" to #echo_client.*Echo\.oops/);
  expect(missing).toMatch(/echo_server_bad cannot start: .*"bin\/routing_failed_echo_server_oops" has no stand-in/);
  expect(stderr).toContain("no-stand-in");
  expect(code).toBe(1);
});
