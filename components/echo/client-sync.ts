import { component, ZxError } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";

export default component((ctx) => {
  const echo = ctx.connectSync(Echo);
  // The event that this brings stays unread on the channel, and does not disturb the call that follows.
  echo.sendString({ value: "hi" });
  try {
    ctx.log.info(`Got response: ${echo.echoString({ value: "hello" }).response}`);
    return 0;
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
    ctx.log.error(error.message);
    return 1;
  }
});
