import { UserError } from "../../../../source/index.ts";
import type { StepKind } from "../agent-client.ts";
import type { Command, Verb } from "../command.ts";
import { unquoted } from "../parse.ts";

const THREAD = ["process", "thread"] as const;

export const EXECUTION_VERBS: readonly Verb[] = [
  {
    names: ["run", "r"],
    usage: "",
    help: "Start the realm, with every program attached.\nOnce it has ended it can be run again, from its files as they are then.",
    run(command) {
      const { session } = command;
      if (!session.target) throw new UserError("This realm was started elsewhere, so it cannot be run from here.");
      if (session.running) throw new UserError('The realm is running already. "continue" lets it go on.');
      command.stopped = session.nextStop();
      session.run(session.target);
    },
  },
  {
    names: ["continue", "c"],
    usage: "",
    help: 'Resume everything that is stopped.\n"process 2 continue" resumes that one. A process that has crashed goes on to limbo, or dies.',
    nouns: THREAD,
    async run(command) {
      const { session } = command;
      command.requireThread();
      const koids = command.processes.map(({ koid }) => koid);
      const stopped = session.nextStop();
      session.setRunning(koids);
      await session.requireAgent().ask("resume", { koids });
      command.stopped = stopped;
    },
  },
  {
    names: ["pause", "pa"],
    usage: "",
    help: 'Stop every attached process where it is.\n"process 2 pause" stops that one. Ctrl-C pauses too.',
    nouns: THREAD,
    async run(command) {
      const { session, processes } = command;
      const current = command.requireThread();
      await session.requireAgent().ask("pause", { koids: processes.map(({ koid }) => koid) });
      for (const process of processes) process.isStopped = true;
      await Promise.all(processes.map((process) => session.framesOf(process)));
      session.showStop([current, ...processes].find(({ frames }) => frames?.length) ?? current);
      session.wake();
    },
  },
  stepping("step", "s", "Go to the next line, into any call of the program's own."),
  stepping("next", "n", "Go to the next line, over any call."),
  stepping("finish", "fi", "Run until the innermost function returns."),
  {
    names: ["attach"],
    usage: "pattern",
    help: `Attach to the processes that match, now and later, and take them from limbo.
A pattern is a koid, a URL, a /whole/moniker, the end/of/one, a URL's last segment (echo.cm), or part of a name.`,
    async run(command) {
      const { session } = command;
      const pattern = unquoted(command.requireArgument("a pattern or a koid"));
      const isKoid = /^\d+$/.test(pattern);
      if (!isKoid) session.print(`Waiting for process matching "${pattern}".`);
      // "run" attaches to everything.
      if (!isKoid && session.target && !session.running) return;
      const { matched, refused } = await session.requireAgent().ask("attach", { pattern });
      for (const name of refused)
        session.print(
          `Cannot attach to ${name}: it runs on the manager's thread, which cannot be paused. It needs --isolate, or the "node_worker" runner.`,
        );
      if (isKoid && matched + refused.length === 0)
        throw new UserError(`There is no process with koid ${pattern} that may be debugged.`);
    },
  },
  leaving(["detach"], "detached", "Let a process run on without the debugger."),
  leaving(["kill", "k"], "killed", "Kill a process."),
];

function stepping(kind: StepKind, alias: string, help: string): Verb {
  return {
    names: [kind, alias],
    usage: "",
    help: `${help}\nProcesses that were halted along with this one run meanwhile, since the line may wait for them.`,
    nouns: THREAD,
    async run(command) {
      const { session } = command;
      const { koid } = command.requireStopped();
      const stopped = session.nextStop();
      session.setRunning((await session.requireAgent().ask("step", { koid, kind })).resumed);
      command.stopped = stopped;
    },
  };
}

function leaving(names: readonly ["detach" | "kill", ...string[]], done: string, help: string): Verb {
  return {
    names,
    usage: "[koid]",
    help: `${help}\nIt is the current one, "process 2", "process *", or the one with that koid. One that is in limbo is released.`,
    nouns: ["process"],
    async run(command) {
      const { session } = command;
      for (const koid of koidsIn(command)) {
        const process = session.processes.get(koid);
        const asked = session.requireAgent().ask(names[0], { koid });
        // Forget it now, so that its end is not also reported as an exit.
        if (process) session.forget(process, done);
        await asked;
        if (!process) session.print(`Process with koid ${koid} released from limbo.`);
      }
    },
  };
}

function koidsIn(command: Command): number[] {
  const { argument, nouns, verb } = command;
  if (/^\d{1,15}$/.test(argument)) return [Number(argument)];
  if (argument === "*" || nouns.process === "*") return command.processes.map(({ koid }) => koid);
  if (argument !== "") throw new UserError(`"${verb}" takes a koid. Or name the process, as in "process 2 ${verb}".`);
  if (!command.process) throw new UserError(`"${verb}" requires a process but there is no current process.`);
  return [command.process.koid];
}
