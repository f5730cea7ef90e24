import { runAsWorker } from "synckit";

runAsWorker(async ({ value }) => ({ response: value }));
