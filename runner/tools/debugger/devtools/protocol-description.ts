import { execFile } from "node:child_process";
import { promisify } from "node:util";

const ASK_OWN_INSPECTOR = `const inspector = require("node:inspector");
inspector.open(0, "127.0.0.1");
fetch(new URL("/json/protocol", inspector.url().replace("ws", "http"))).then((answer) => answer.text()).then(console.log);`;

let description: Promise<string> | undefined;

/** The JSON of this Node's protocol. Only its own inspector server gives that, so another process is asked. */
export function protocolDescription(): Promise<string> {
  description ??= promisify(execFile)(process.execPath, ["-e", ASK_OWN_INSPECTOR], { maxBuffer: 1 << 24 }).then(
    ({ stdout }) => stdout,
  );
  return description;
}
