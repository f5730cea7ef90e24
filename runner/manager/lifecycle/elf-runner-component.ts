// Fuchsia's ELF runner as a component. Its code is the component manager's own, so it has no process here.
import { refuse } from "../../fidl/bindings/index.ts";
import { PseudoDirectory, serveDirectory } from "../../io/index.ts";
import { Status } from "../../kernel/index.ts";
import { BUILTIN_ELF_RUNNER, type Source } from "../../routing/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Runner } from "./runner.ts";

/** The component at the end of a runner's route, if it is an ELF runner. */
export function elfRunnerAt(source: Source<ComponentInstance>): ComponentInstance | undefined {
  const isElfRunner = source.type === "component" && source.instance.decl?.program?.runner === BUILTIN_ELF_RUNNER;
  return isElfRunner ? source.instance : undefined;
}

/** Runs the ELF runner component itself, which does nothing until it is stopped. */
export const builtinElfRunner: Runner = {
  start({ outgoing, log, onStop }) {
    const nothing = new PseudoDirectory(({ path, object }) => {
      const message = `the route is good, but realm-runner does not simulate the ELF runner's ${path.at(-1)}`;
      log({ severity: "warn", tags: ["component_manager"], message });
      refuse(object, Status.NOT_SUPPORTED, message);
    });
    serveDirectory(nothing, outgoing);
    let hasStopped = false;
    const stop = (): void => {
      if (hasStopped) return;
      hasStopped = true;
      onStop({ code: 0, cause: "stopped" });
    };
    return { stop, kill: stop, activity: async () => ({ isDueToReturn: false, waits: [] }) };
  },
};

/** Runs programs with `runner`, and kills those that are left when `component` stops, since they are in its job. */
export function runnerWithin(component: ComponentInstance, runner: Runner): Runner {
  return {
    start(info) {
      let forget: (() => void) | undefined;
      const controller = runner.start({
        ...info,
        onStop(exit) {
          forget?.();
          info.onStop(exit);
        },
      });
      forget = component.run?.programEnded.listen(() => controller.kill());
      return controller;
    },
  };
}
