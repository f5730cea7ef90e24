// What the test runner needs from a kind of test program. Each of Fuchsia's test runners differs only in this.
import type { Socket } from "../../kernel/index.ts";

export interface TestCase {
  readonly name: string;
  readonly enabled: boolean;
}

export type Verdict = "passed" | "failed" | "skipped";

export interface CaseOptions {
  /** For the program, after those in its manifest. */
  readonly args: readonly string[];
  /** Handles of the test runner's process, for the case to write to and close. */
  readonly stdout: Socket;
  readonly stderr: Socket;
}

export interface CaseRun {
  readonly verdict: Promise<Verdict>;
  /** Ends the case at once. `verdict` then settles as usual. */
  stop(): void;
}

export interface TestProgram {
  /** It is called once. Rejects with `UserError` if the program cannot say. */
  list(): Promise<readonly TestCase[]>;
  /** Runs a case as a new run of the program. A disabled case gets here only if the client asked for those too. */
  run(testCase: TestCase, options: CaseOptions): CaseRun;
}
