import { component } from "realm-runner";
import { Greeter } from "../bindings/example.greeter.js";

export default component((ctx) => {
  const state = { count: 0 };
  ctx.serve(Greeter, {
    greet({ name }) {
      state.count += 1;
      return { greeting: `Hello, ${name}!`, count: state.count };
    },
  });
});
