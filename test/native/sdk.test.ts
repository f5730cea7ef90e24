// With FUCHSIA_SDK set, these build a program against that SDK, and so show whether its libraries run here.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { ReturnCode } from "realm-runner";
import { expect, test } from "vitest";
import { folderWith } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { child, ECHO, launchFiles, messagesOf, offerEcho } from "../support/realm.ts";
import { needsNativePrograms, SOURCES } from "./support.ts";

needsNativePrograms();

/** As an SDK's own rules would, but with any clang and lld, which have no runtime library for Fuchsia. */
function buildAgainst(sdk: string, clang: string, lld: string) {
  const [cwd, sysroot] = [folderWith(), join(sdk, "arch/x64/sysroot")];
  const fdio = ["arch/x64/lib", "pkg/fdio/arch/x64/lib"]
    .map((folder) => join(sdk, folder, "libfdio.so"))
    .find(existsSync);
  const target = ["--target=x86_64-unknown-fuchsia", `--sysroot=${sysroot}`, "-ffuchsia-api-level=4292870144"];
  const source = ["-O1", "-fPIE", `-I${sdk}/pkg/fdio/include`, "-c", join(SOURCES, "with-libc.c"), "-o", "main.o"];
  execFileSync(clang, [...target, ...source], { cwd });
  const layout =
    "-pie --build-id --eh-frame-hdr -z now -z rodynamic -z separate-loadable-segments -dynamic-linker ld.so.1";
  const inputs = [`${sysroot}/lib/Scrt1.o`, "main.o", `-L${sysroot}/lib`, fdio ?? "-lfdio", "-lzircon", "-lc"];
  execFileSync(lld, [...layout.split(" "), ...inputs, "-o", "program"], { cwd });
  return join(cwd, "program");
}

test("a program that is built against $FUCHSIA_SDK runs on its libraries, and its abort is a crash", async (context) => {
  if (!process.env.SDK_TO_TRY) {
    console.warn("skipped: FUCHSIA_SDK is not set");
    return context.skip("FUCHSIA_SDK is not set");
  }
  const sdk = resolve(process.env.SDK_TO_TRY);
  const elf = buildAgainst(sdk, needsTool("clang", context), needsTool("lld", context));
  const program = { runner: "elf", binary: "bin/program" };
  const realm = await launchFiles(
    {
      "root.cml": {
        children: [child("server", { url: "builtin:echo_server" }), child("app"), child("aborts")],
        offer: [offerEcho("#server", "#app"), { storage: "data", from: "parent", to: "#app" }],
      },
      "app.cml": { program, use: [{ protocol: ECHO }, { storage: "data", path: "/data" }] },
      "aborts.cml": { program: { ...program, args: ["abort"] } },
    },
    { programs: { "bin/program": { elf } }, sdk },
  );
  realm.expectCrash("aborts");
  await Promise.all([realm.start("app"), realm.start("aborts")]);
  expect([(await realm.exited("app")).code, ...messagesOf(realm, "app")]).toEqual([
    0,
    "the threads counted 3000",
    "second has 6 bytes: stored",
    "unlink gives 0",
    "echo says hi",
    "slept for 86400",
  ]);
  expect((await realm.exited("aborts")).code).toBe(ReturnCode.EXCEPTION_KILL);
  expect(messagesOf(realm, "aborts")[0]).toMatch(/bt:\d.* main /);
});
