// `cmc` leaves a `program` block to its runner, which refuses a mistake only when the component starts. These are warnings.
import { didYouMean, nearest } from "../../source/index.ts";
import type { ProgramDecl } from "../decl.ts";
import { quote } from "../json5/values.ts";
import type { Report } from "../report.ts";

/** A string, a list of strings, or one of these words. */
type Rule = "string" | "list" | readonly string[];

interface Runner {
  readonly keys: Readonly<Record<string, Rule>>;
  readonly required: readonly string[];
}

const FLAG = ["true", "false"];

const ELF: Runner = {
  required: ["binary"],
  keys: {
    binary: "string",
    args: "list",
    environ: "list",
    "lifecycle.stop_event": ["notify", "ignore"],
    forward_stdout_to: ["log", "none"],
    forward_stderr_to: ["log", "none"],
    job_policy_bad_handles: ["deny_exception", "allow_exception"],
    job_policy_ambient_mark_vmo_exec: FLAG,
    job_policy_create_raw_processes: FLAG,
    job_with_available_exception_channel: FLAG,
    is_shared_process: FLAG,
    main_process_critical: FLAG,
    memory_attribution: FLAG,
    use_next_vdso: FLAG,
  },
};

const DRIVER: Runner = {
  required: ["binary"],
  keys: {
    binary: "string",
    bind: "string",
    compat: "string",
    colocate: FLAG,
    fallback: FLAG,
    default_dispatcher_opts: "list",
  },
};

/** The config can name its module by moniker, so it needs no `binary`. */
const NODE: Runner = { required: [], keys: { binary: "string", args: "list", fake_time: FLAG, debuggable: FLAG } };

function runnerNamed(name: string): Runner | undefined {
  if (name === "elf" || /^(elf|gtest|gunit|zxtest|rust|go)_(test_)?(\w+_)?runner$/.test(name)) return ELF;
  return name === "driver" ? DRIVER : name === "node" || name === "node_worker" ? NODE : undefined;
}

export function checkProgram({ info, origin, origins }: ProgramDecl, name: string, report: Report): void {
  const runner = runnerNamed(name);
  if (!runner) return;
  const known = Object.keys(runner.keys);
  const meant = new Set<string | undefined>();
  for (const [key, value] of Object.entries(info)) {
    const at = origins[key] ?? origins[key.split(".", 1).join()] ?? origin;
    const rule = Object.hasOwn(runner.keys, key) ? runner.keys[key] : undefined;
    if (rule === undefined) {
      // A runner ignores keys that it does not know, and some manifests have their own. So only a near miss is reported.
      const near = nearest(
        key,
        known.filter((each) => !(each in info)),
      );
      if (near)
        report.warn(at, "program", `the runner ${quote(name)} ignores ${quote(key)}`, `did you mean ${quote(near)}?`);
      meant.add(near);
    } else if (!fits(value, rule)) {
      const expected =
        rule === "string" ? "a string" : rule === "list" ? "an array of strings" : rule.map(quote).join(" or ");
      const help = typeof rule !== "string" && typeof value === "string" ? didYouMean(value, rule) : undefined;
      report.warn(at, "program", `the runner ${quote(name)} needs ${quote(key)} to be ${expected}`, help);
    } else if (key === "environ" && (value as string[]).some((entry) => !/^[^=]+=/.test(entry))) {
      report.warn(at, "program", 'each entry of "environ" must be NAME=value');
    }
  }
  for (const key of runner.required.filter((each) => !(each in info) && !meant.has(each)))
    report.warn(
      origin,
      "program",
      `the runner ${quote(name)} cannot start a program that has no ${quote(key)}`,
      `add ${key}: "…" to "program"`,
    );
}

function fits(value: unknown, rule: Rule): boolean {
  if (rule === "list") return Array.isArray(value) && value.every((item) => typeof item === "string");
  return typeof value === "string" && (rule === "string" || rule.includes(value));
}
