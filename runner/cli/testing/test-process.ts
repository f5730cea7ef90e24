// The entry of the process in which `realm test` runs its realms.
import { UserError } from "../../source/index.ts";
import { runBatch } from "../../testing/suites/batch.ts";
import { findSuites, type ProjectOf } from "../../testing/suites/open-suite.ts";
import { Projects } from "../../workspace/projects.ts";
import { type Request, writeReply } from "./messages.ts";

const sendToParent = process.send?.bind(process);
// A program that finds `send` takes its parent to be its own supervisor.
process.send = undefined;

/** By preset. */
const projects = new Map<string | undefined, Projects>();

async function answer(request: Request): Promise<void> {
  const projectOf: ProjectOf = (manifest, preset = request.flags.preset) => {
    const known = projects.get(preset) ?? new Projects({ ...request.flags, ...(preset && { preset }) });
    projects.set(preset, known);
    return known.for(manifest);
  };
  try {
    if (request.type === "batch") await runBatch(request.batch, projectOf, writeReply);
    else writeReply({ type: "found", manifests: findSuites(request.paths, projectOf) });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    writeReply({ type: "error", message: error.message });
  }
  sendToParent?.({});
}

process.on("message", answer).on("disconnect", () => process.exit());
