// The audit's warnings: problems that break no route in use. Each declaration gets one, however many instances have it.

import type { ComponentDecl, OfferDecl } from "../manifest/index.ts";
import { type Diagnostic, type Location, warningAt } from "../source/index.ts";
import { refText } from "./cml-text.ts";
import { describeEdit } from "./edit.ts";
import { explain } from "./explain.ts";
import { asksParentFor, nearMiss } from "./guess.ts";
import type { SourcedHop } from "./hop.ts";
import type { RoutingInstance } from "./instance.ts";
import type { Route } from "./route.ts";
import type { Router } from "./router.ts";

export class Warnings<I extends RoutingInstance<I>> {
  readonly #router: Router<I>;
  readonly #found = new Map<object, Diagnostic>();
  /** The declarations on broken routes, which their rows already show. */
  readonly #shownBroken = new Set<object>();
  readonly #checkedParts = new Set<object>();

  constructor(router: Router<I>) {
    this.#router = router;
  }

  list(): Diagnostic[] {
    return [...this.#found].filter(([decl]) => !this.#shownBroken.has(decl)).map(([, warning]) => warning);
  }

  noteRoute(route: Route<I>): void {
    if (route.outcome === "error") {
      for (const { decl } of route.hops) this.#shownBroken.add(decl);
      const near = nearMiss(route.error);
      if (near) this.#shownBroken.add(near.decl);
    }
    if (route.outcome !== "ok") return;
    const source = route.source.type === "storage" ? route.source.backing : route.source;
    if (source.type === "aggregate") {
      // A member that does not route is silently left out of the service.
      const fresh = source.parts.filter(({ decl }) => !this.#checkedParts.has(decl));
      for (const { decl } of fresh) this.#checkedParts.add(decl);
      for (const { part, child, route: member } of this.#router.aggregateMembers({ ...source, parts: fresh })) {
        if (!child)
          this.#noteBroken(
            part,
            member,
            "broken-aggregate-member",
            `service "${source.name}" will lack this source's instances`,
          );
      }
    } else if (source.type === "component") {
      const { instance, capability } = source;
      if (capability.path === undefined || instance.resolve()?.program) return;
      const message = `${capability.kind} "${capability.name}" cannot be opened: its component has no program to serve it`;
      this.#warn(capability, capability.origin, "no-program", message, 'add a "program" section to the manifest');
    }
  }

  noteInstance(instance: I, decl: ComponentDecl): void {
    for (const offer of decl.offers) {
      const { kind, targetName, target } = offer;
      if (this.#found.has(offer)) continue;
      const hop: SourcedHop<I> = { instance, type: "offer", decl: offer };
      if (target.type === "child") {
        this.#noteOfferToChild(instance, offer);
      } else if (target.type === "collection") {
        const lead = `members of #${target.name} will not get ${kind} "${targetName}"`;
        this.#noteBroken(hop, this.#router.offer(instance, offer), "broken-offer", lead);
      } else {
        const lead = `the entry "${targetName}" of dictionary "${target.name}" leads nowhere`;
        this.#noteBroken(hop, this.#router.offer(instance, offer), "broken-offer", lead);
      }
    }
  }

  #noteOfferToChild(instance: I, offer: OfferDecl): void {
    // Not every child is expected to use an offer to all.
    if (offer.toAll) return;
    const child = instance.child(offer.target.name)?.resolve();
    if (!child || asksParentFor(child).has(offer.targetName)) return;
    const message = `${offer.kind} "${offer.targetName}" is offered to ${refText(offer.target)}, which neither uses it nor passes it on`;
    this.#warn(offer, offer.origin, "unused-offer", message);
  }

  #noteBroken({ decl }: SourcedHop<I>, route: Route<I>, code: string, lead: string): void {
    if (route.outcome !== "error" || decl.availability === "transitional") return;
    const { message, edits } = explain(route.error);
    const help = edits.map((edit) => `${describeEdit(edit)}: ${edit.cml}`).join("\n");
    this.#warn(decl, decl.origin, code, `${lead}: ${message}`, help);
  }

  #warn(decl: object, at: Location, code: string, message: string, help?: string): void {
    if (!this.#found.has(decl)) this.#found.set(decl, warningAt(at, code, message, help));
  }
}
