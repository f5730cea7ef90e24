import type { Command } from "commander";
import { printable } from "../../source/index.ts";
import { withExample } from "../options.ts";
import { ExitCode, print, printAnswer } from "../output.ts";
import { type LiveFlags, withLiveFlags } from "../querying/flags.ts";

const NOT_ACTIVE = "Process limbo is not active.";
const RELEASE_USAGE = "Release Usage: limbo release <pid>";

export function registerLimbo(realm: Command): void {
  const limbo = realm.command("limbo").description("keep a running realm's crashed processes for a debugger");
  withExample(limbo, "realm limbo enable", "realm limbo list");
  limbo.on("command:*", ([word]: string[]) => {
    print(printable(`Could not find option: ${word}`));
    limbo.help({ error: true });
  });
  const add = (name: string, description: string, example = name): Command =>
    withExample(withLiveFlags(limbo.command(name).description(description)), `realm limbo ${example}`);

  add("enable", "keep processes that crash from now on").action((flags: LiveFlags) => setActive(flags, true));
  add("disable", "stop keeping them, and let all that wait die").action((flags: LiveFlags) => setActive(flags, false));
  add("list", "list the processes that wait").action(list);
  add("release", "let one process die", "release 1052")
    .argument("[pid...]", "its koid, from list")
    .usage("[options] <pid>")
    .action(release);
}

async function setActive(flags: LiveFlags, active: boolean): Promise<void> {
  const { act } = await import("../querying/ask.ts");
  const answer = await act(flags, "limboSetActive", { active });
  printAnswer(flags, answer, () => {
    if (active) return [answer.changed ? "Activated the process limbo." : "Limbo is already active."];
    const deactivated = "Deactivated the process limbo. All contained processes have been freed.";
    return [answer.changed ? deactivated : "Limbo is already deactivated."];
  });
}

async function list(flags: LiveFlags): Promise<void> {
  const { act } = await import("../querying/ask.ts");
  const answer = await act(flags, "limboList", {});
  printAnswer(flags, answer, () => {
    if (!answer.active) return [NOT_ACTIVE];
    const rows = answer.processes.map(({ name, pid, thread, tid, exception }) =>
      printable(`- ${name} (pid: ${pid}), thread ${thread} (tid: ${tid}) on exception: ${exception}`),
    );
    return rows.length > 0 ? ["Processes currently on limbo: ", ...rows] : ["No processes currently on limbo."];
  });
}

async function release(pids: string[], flags: LiveFlags): Promise<void> {
  const [pid = ""] = pids;
  if (pids.length !== 1 || !/^0*[1-9]\d{0,18}$/.test(pid)) {
    if (pids.length === 1) print(printable(`Invalid pid ${pid}`));
    print(RELEASE_USAGE);
    process.exitCode = ExitCode.USAGE;
    return;
  }
  const { act } = await import("../querying/ask.ts");
  const answer = await act(flags, "limboRelease", { pid: String(BigInt(pid)) });
  printAnswer(flags, answer, () => {
    if (!answer.active) return [NOT_ACTIVE];
    // The wording is Fuchsia's, which scripts may match.
    return [answer.released ? `Successfully release process ${pid} from limbo.` : `Could not find pid: ${pid}`];
  });
  if (answer.error === undefined) return;
  console.error(`Client exit status: ZX_ERR_${answer.error}.`);
  process.exitCode = ExitCode.FAULT;
}
