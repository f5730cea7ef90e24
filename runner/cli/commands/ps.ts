import type { Command } from "commander";
import { withExample } from "../options.ts";
import { printAnswer } from "../output.ts";

export function registerPs(realm: Command): void {
  const command = realm
    .command("ps")
    .description("list the realms that are running")
    .option("--json", "print one JSON document")
    .action(async (flags: { json?: boolean }) => {
      const [{ runningRealms }, { table }] = await Promise.all([
        import("../../tools/control/client.ts"),
        import("../style.ts"),
      ]);
      const realms = await runningRealms();
      const rows = realms.map(({ name, pid, started, root, cwd }) => [name, String(pid), ageOf(started), root, cwd]);
      printAnswer(flags, { realms }, () =>
        rows.length > 0 ? table(["Name", "PID", "Up", "Root", "Folder"], rows) : [],
      );
      if (!flags.json && rows.length === 0 && process.stderr.isTTY) console.error("No realm is running.");
    });
  withExample(command, "realm ps");
}

function ageOf(started: string): string {
  const seconds = Math.max(0, Math.floor((Date.now() - Date.parse(started)) / 1000));
  if (seconds < 120) return `${seconds}s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)}m` : `${Math.floor(seconds / 3600)}h`;
}
