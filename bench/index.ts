// Runs every benchmark whose name contains the argument, each in a process of its own.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";

const only = process.argv[2] ?? "";
for (const file of readdirSync("bench").filter((name) => name.endsWith(".bench.ts") && name.includes(only))) {
  execFileSync(process.execPath, ["--expose-gc", "--import", "tsx", `bench/${file}`], { stdio: "inherit" });
}
