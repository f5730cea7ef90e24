// What Chrome DevTools and editors attach to.
export { DevToolsServer } from "./server.ts";
