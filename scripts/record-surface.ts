// Adds what is new to the snapshot of the public surface. It drops nothing: that takes an edit which a review can see.
import { writeFileSync } from "node:fs";
import { currentSurface, missingFrom, recordedSurface, SNAPSHOT_FILE } from "./public-surface.ts";

const [current, recorded] = [currentSurface(), recordedSurface()];
const [added, removed] = [missingFrom(recorded, current), missingFrom(current, recorded)];
writeFileSync(SNAPSHOT_FILE, `${[...recorded, ...added].sort().join("\n")}\n`);
console.log(`${added.length} names added to ${recorded.length}`);
if (removed.length > 0) {
  console.error(`These were released, and are gone:\n${removed.join("\n")}`);
  process.exitCode = 1;
}
