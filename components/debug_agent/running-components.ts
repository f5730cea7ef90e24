import { bind, type ProxyOf } from "realm-runner";
import { InstanceIterator, type RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import type { Component } from "./filter.ts";

export interface RunningComponent extends Component {
  readonly jobKoid: bigint;
}

/** The components that have a program which runs now and may be debugged. */
export async function runningComponents(query: ProxyOf<RealmQuery>): Promise<RunningComponent[]> {
  using iterator = bind(InstanceIterator, (await query.getAllInstances()).iterator);
  const all = new Map<string, Component>();
  const running: RunningComponent[] = [];
  for (let { infos } = await iterator.next(); infos.length > 0; { infos } = await iterator.next()) {
    for (const { moniker = "", url = "", jobKoid } of infos) {
      const parent = all.get(moniker.includes("/") ? moniker.slice(0, moniker.lastIndexOf("/")) : ".");
      all.set(moniker, { moniker, url, parent });
      if (jobKoid !== undefined) running.push({ moniker, url, parent, jobKoid });
    }
  }
  return running;
}
