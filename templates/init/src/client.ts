import { component } from "realm-runner";
import { Greeter } from "../bindings/example.greeter.js";

export default component(async (ctx) => {
  const greeter = ctx.connect(Greeter);
  for (const name of ["Fuchsia", "world"]) {
    const { greeting, count } = await greeter.greet({ name });
    ctx.log.info(`${greeting} (${count})`);
  }
});
