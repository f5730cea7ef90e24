// The audit and the run share one router. This shows that all that the run builds on it keeps to what it says.
import { join } from "node:path";
import { launch } from "realm-runner/testing";
import { expect, test } from "vitest";
import { auditFolder } from "../routing/realm.ts";
import { folderWith } from "../support/files.ts";
import { type Entry, type GeneratedRoute, generateRealm } from "../support/generated-realm.ts";
import { program } from "../support/realm.ts";

/** Serves each capability of its manifest, naming itself in it. Then opens each use, and logs what it finds. */
const APP = `const { capabilities = [], use = [] } = manifests[ctx.moniker];
  for (const { protocol, service, directory } of capabilities) {
    const who = ctx.moniker + " " + (protocol ?? service ?? directory);
    const echo = { echoString: () => ({ response: who }) };
    if (protocol) ctx.serve(Echo, echo, { name: protocol });
    if (service) ctx.serveService(EchoService, { regularEcho: echo, reversedEcho: echo }, { name: service });
    const files = directory && ctx.serveDirectory(directory, { who });
    // Storage has no way to name its provider, so the provider says when a user's folder appears.
    if (directory?.endsWith("_disk")) void (async () => {
      for await (const { name } of files.watch()) if (name.endsWith(":0")) return console.log(JSON.stringify({ disk: who }));
    })();
  }
  const ask = async (echo) => (await echo.echoString({ value: "" })).response;
  async function open({ protocol, service, directory, storage, path, key }) {
    if (protocol) return ask(ctx.connect(Echo, { name: protocol }));
    if (service) return ask(ctx.connectService(EchoService, { name: service }).regularEcho());
    if (directory) return ctx.files.readText(path + "/who");
    if (!storage) return ctx.config[key];
    await ctx.files.write(path + "/f", "stored");
    return ctx.files.readText(path + "/f");
  }
  for (const each of use) {
    const outcome = await open(each).then((found) => ({ found }), ({ message }) => ({ message }));
    console.log(JSON.stringify({ name: Object.values(each)[0], ...outcome }));
  }`;

type Generated = ReturnType<typeof generateRealm>;

/** Spoils one hop: it is removed, made weaker than its user needs, or stripped of the right to read. */
function spoil({ kind, hops }: GeneratedRoute, choice: number) {
  const hop = hops[choice % hops.length];
  if (!hop) return;
  const { component, section, entry } = hop;
  const others = (component.manifest[section] as Entry[]).filter((other) => other !== entry);
  const change =
    choice % 3 === 0
      ? undefined
      : choice % 3 === 1 && entry[kind] && kind === "directory"
        ? { rights: ["w*"] }
        : { availability: "optional" };
  component.manifest[section] = change ? [...others, { ...entry, ...change }] : others;
}

async function auditAndLaunch({ components, files }: Generated, seed: number) {
  const manifests = Object.fromEntries(components.map(({ moniker, manifest }) => [moniker, manifest]));
  const folder = folderWith({ ...files(), "app.ts": program(APP, `const manifests = ${JSON.stringify(manifests)};`) });
  const programs = { "bin/app": join(folder, "app.ts") };
  return { audit: auditFolder(folder), realm: await launch(join(folder, "root.cml"), { seed, programs }) };
}

test("every use of a generated realm opens if the audit says so, at its source, and otherwise fails as it says", async () => {
  const seen = new Set<string>();
  for (let seed = 0; seed < 30; seed++) {
    const generated = generateRealm(seed, { components: 8, routes: 12 });
    // A broken config route stops a start, and with it other routes, so it has the next test to itself.
    for (const [index, route] of generated.routes.entries()) {
      if (index % 2 === 0 && route.kind !== "config") spoil(route, seed + index / 2);
    }
    const { audit, realm: launched } = await auditAndLaunch(generated, seed);
    await using realm = launched;
    for (const { moniker } of generated.components) await realm.start(moniker);
    await realm.idle();
    const reports = realm
      .logs()
      .flatMap(({ moniker, message, tags }) => (tags.length > 0 ? [] : [{ moniker, ...JSON.parse(message) }]));

    for (const { user, name, kind } of generated.routes) {
      const { outcome, source, sourceName, message } = audit.row(user, name);
      const report = reports.find((each) => each.moniker === user && each.name === name);
      const label = `seed ${seed}: ${user} uses ${name}`;
      seen.add(`${kind} ${outcome}`);
      if (outcome !== "ok") expect(report?.message, label).toContain(message);
      else
        expect(report?.found, label).toBe(
          { config: 7, storage: "stored" }[kind as string] ?? `${source} ${sourceName}`,
        );
      if (outcome === "ok" && kind === "storage")
        expect(
          reports.map(({ disk }) => disk),
          label,
        ).toContain(`${source} ${sourceName?.replace("gen.", "")}_disk`);
    }
  }
  expect(seen.size).toBe(9);
});

test("a config route that the audit finds broken stops its user's start, in the same words", async () => {
  for (let seed = 0; seed < 9; seed++) {
    const generated = generateRealm(seed, { routes: 1, kinds: ["config"] });
    const [route] = generated.routes as [GeneratedRoute];
    spoil(route, seed * 3);
    const { audit, realm: launched } = await auditAndLaunch(generated, seed);
    await using realm = launched;
    const { outcome, message } = audit.row(route.user, route.name);
    expect(outcome).toBe("error");
    await expect(realm.start(route.user), `seed ${seed}`).rejects.toThrow(message);
  }
});
