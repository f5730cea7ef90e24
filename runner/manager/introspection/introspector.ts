import { Introspector } from "../../../generated/fidl/fuchsia.component.ts";
import { serve } from "../../fidl/bindings/index.ts";
import { relativeMoniker } from "../../routing/index.ts";
import { ComponentError } from "../tree/component-error.ts";
import { methodsOf, type Session } from "./session.ts";

export function serveIntrospector(session: Session): void {
  const { scope } = session;
  serve(Introspector, session.server, {
    getMoniker: methodsOf(session, "Introspector")("GetMoniker", async ({ componentInstance }) => {
      using given = componentInstance;
      const { koid } = given;
      const instance = scope.subtree().find(({ token }) => token?.koid === koid);
      const moniker = instance && relativeMoniker(instance.moniker, scope.moniker);
      if (moniker === undefined)
        throw new ComponentError("INSTANCE_NOT_FOUND", `nothing under ${scope.label} has this token`);
      return { moniker };
    }),
  });
}
