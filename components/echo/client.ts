import { component, nextEvent, ZxError } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";

export default component(async (ctx) => {
  const echo = ctx.connect(Echo);
  echo.sendString({ value: "hi" });
  try {
    await Promise.all([
      nextEvent(echo, "onString").then(({ response }) => ctx.log.info(`Got event ${response}`)),
      echo.echoString({ value: "hello" }).then(({ response }) => ctx.log.info(`Got response: ${response}`)),
    ]);
    return 0;
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
    ctx.log.error(`Error reading incoming message: ${error.status}`);
    return 1;
  }
});
