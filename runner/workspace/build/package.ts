import { displayLocation } from "../../source/index.ts";
import {
  type Component,
  compilesCode,
  componentsOf,
  dependenciesOf,
  isPackage,
  maxLogSeverityOf,
  packageNameOf,
  resourcesOf,
  subpackagesOf,
} from "./rules.ts";
import type { Target, Targets } from "./targets.ts";

/** The targets that are reached from one. `isWhole` is false if some label is unknown, or leads to no target. */
export interface Closure {
  readonly targets: readonly Target[];
  readonly isWhole: boolean;
  /** Whether compiled code depends on a library that is not here, as in a part of a tree. */
  readonly lacksLibrary: boolean;
}

/** Follows dependencies. It stops at another package, whose contents are its own, and unless `isDeep` at compiled code. */
export function closureOf(start: Target, all: Targets, isDeep: boolean): Closure {
  const reached = new Set([start]);
  let isWhole = true;
  let lacksLibrary = false;
  for (const target of reached) {
    if (!isDeep && target !== start && compilesCode(target)) continue;
    const dependencies = dependenciesOf(target);
    // What a library depends on is often made by rules that are not read, and is seldom a component.
    const mustBeKnown = target === start || !compilesCode(target);
    isWhole &&= dependencies.isWhole || !mustBeKnown;
    for (const label of dependencies.labels) {
      const found = all.find(label, target);
      isWhole &&= found.length > 0 || !mustBeKnown;
      lacksLibrary ||= found.length === 0 && !mustBeKnown;
      const isFlattened = target.language === "starlark";
      for (const each of found) if (isFlattened || !isPackage(each)) reached.add(each);
      // A package of one component declares that as a target too.
      if (found.length === 0 && label.endsWith("_component"))
        for (const each of all.find(label.slice(0, -"_component".length), target).filter(isPackage)) reached.add(each);
    }
  }
  return { targets: [...reached], isWhole, lacksLibrary };
}

/** A Fuchsia package, as its build file describes it. */
export class Package {
  readonly target: Target;
  /** Undefined if the build computes it. */
  readonly name: string | undefined;
  readonly #all: Targets;
  readonly #closures = new Map<boolean, Closure & { readonly components: readonly Component[] }>();

  constructor(target: Target, all: Targets) {
    this.target = target;
    this.name = packageNameOf(target);
    this.#all = all;
  }

  get isPrebuilt(): boolean {
    return this.target.rule.includes("prebuilt");
  }

  /** The most severe records that its tests may log, if it says. */
  get maxLogSeverity(): string | undefined {
    return maxLogSeverityOf(this.target);
  }

  /** For messages: `"echo" (BUILD.gn:12:1)`. */
  get label(): string {
    return `"${this.name ?? this.target.name}" (${displayLocation(this.target.locate())})`;
  }

  /** Without `isDeep`, it leaves out what only compiled code depends on, and so reads far fewer files. */
  contents(isDeep = false): Closure & { readonly components: readonly Component[] } {
    let contents = this.#closures.get(isDeep);
    if (!contents) {
      const closure = closureOf(this.target, this.#all, isDeep);
      contents = { ...closure, components: closure.targets.flatMap((each) => componentsOf(each, this.#all)) };
      this.#closures.set(isDeep, contents);
    }
    return contents;
  }

  componentsNamed(name: string): Component[] {
    const named = (isDeep: boolean): Component[] =>
      this.contents(isDeep).components.filter(({ names }) => names.includes(name));
    return named(false).length > 0 ? named(false) : named(true);
  }

  /** The targets of its subpackages, by the names that URLs use. */
  subpackages(): { byName: [name: string | undefined, target: Target][]; isWhole: boolean } {
    const { labels, isWhole } = subpackagesOf(this.target);
    const found = labels.map(([label, name]) =>
      this.#packagesAt(label).map((target): [string | undefined, Target] => [name ?? packageNameOf(target), target]),
    );
    return { byName: found.flat(), isWhole: isWhole && found.every((each) => each.length > 0) };
  }

  resources(): [inPackage: string, onHost: string][] {
    return this.contents(true).targets.flatMap((each) => resourcesOf(each, this.#all));
  }

  /** The label may name a group or an alias that stands for the package. */
  #packagesAt(label: string): Target[] {
    const reached = new Set(this.#all.find(label, this.target));
    for (const target of reached) {
      if (target.rule !== "group" && target.rule !== "alias") continue;
      for (const next of dependenciesOf(target).labels)
        for (const each of this.#all.find(next, target)) reached.add(each);
    }
    return [...reached].filter(isPackage);
  }
}
