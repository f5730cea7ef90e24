import { parentPort } from "node:worker_threads";
import { createBirpc } from "birpc";

createBirpc(
  { echoString: ({ value }) => ({ response: value }) },
  { post: (data) => parentPort.postMessage(data), on: (listener) => parentPort.on("message", listener) },
);
