// What the test runner and a `suite` say to each other. It goes through the kernel, so that it works on any thread.

export const SUITE_PROTOCOL = "fuchsia.test.Suite";

/**
 * The numbered handle of a channel to the test runner: `PA_USER0`, with an argument that no manifest can give.
 * - A run for one case finds a `CaseRequest` on it, as JSON. To take one of the numbered handles, it writes the number
 *   and a server end. Most cases take none, and connecting the log sink's was a tenth of a trivial case.
 * - The component's own run finds nothing. It writes a VMO that has its cases as JSON, and then each connection to
 *   `fuchsia.test.Suite` that it gets.
 */
export const RUNNER_HANDLE = 0x7e57_00f0;

export interface CaseRequest {
  readonly name: string;
  readonly numberedHandles: readonly number[];
}

/** The exit code of a case that has skipped itself: "SKIP". */
export const SKIPPED = 0x534b_4950;

/** The first tag of what a case writes with `ctx.log`. What has no tag is its console, which is its standard output. */
export const LOG_TAG = "\0log";
