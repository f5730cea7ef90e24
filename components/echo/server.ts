import { component, createEnds, type Handlers, serve } from "realm-runner";
import { Echo as RoutingEcho } from "realm-runner/fidl/fidl.examples.routing.echo";
import { Echo, EchoLauncher, EchoService } from "realm-runner/fidl/fuchsia.examples";

export default component((ctx) => {
  ctx.serve(Echo, (connection) => ({
    echoString: ({ value }) => ({ response: value }),
    sendString: ({ value }) => connection.onString({ response: value }),
  }));

  ctx.serve(EchoLauncher, {
    getEcho({ echoPrefix }) {
      const { client, server } = createEnds(ctx.zx, Echo);
      serve(Echo, server, prefixing(echoPrefix));
      return { response: client };
    },
    getEchoPipelined: ({ echoPrefix, request }) => serve(Echo, request, prefixing(echoPrefix)),
  });

  ctx.serveService(EchoService, {
    regularEcho: answering((value) => value),
    // By code point, so that the answer is still valid UTF-8.
    reversedEcho: answering((value) => [...value].reverse().join("")),
  });

  ctx.serve(RoutingEcho, { echoString: ({ value }) => ({ response: value }) });

  ctx.log.info("Running echo server");
});

function prefixing(prefix: string): Handlers<Echo> {
  return answering((value) => prefix + value);
}

/** An Echo that changes its answers, and ignores `SendString`. */
function answering(change: (value: string) => string): Handlers<Echo> {
  return { echoString: ({ value }) => ({ response: change(value) }), sendString() {} };
}
