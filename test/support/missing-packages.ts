// For `.ci/run`: prints the Debian package of each host tool that is missing, and on stderr what is wrong.
import { findTool, HOST_TOOLS, type HostToolName } from "./host-tools.ts";

const packages = new Set<string>();
for (const [name, tool] of Object.entries(HOST_TOOLS)) {
  if (!("debianPackage" in tool)) continue;
  const found = findTool(name as HostToolName);
  if ("path" in found) continue;
  console.error(found.problem);
  packages.add(tool.debianPackage);
}
console.log([...packages].join(" "));
