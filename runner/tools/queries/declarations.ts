import type { CapabilityKind, ComponentDecl, Sourced } from "../../manifest/index.ts";
import { fieldsOf, fromText, refText, toCml } from "../../routing/index.ts";
import { displayPath, type Location } from "../../source/index.ts";

/** One declaration for one name, and where it was written. */
export interface DeclarationRow {
  readonly decl: "capability" | "use" | "offer" | "expose" | "program" | "child" | "collection" | "environment";
  readonly type?: CapabilityKind;
  readonly name: string;
  /** The name that an offer or expose gives it, if that differs. */
  readonly as?: string;
  readonly from?: string;
  readonly to?: string;
  readonly cml: string;
  readonly file: string;
  readonly line: number;
  /** Whether `file` is a shard, and not the manifest itself. */
  readonly fromShard: boolean;
}

type Described = Omit<DeclarationRow, "file" | "line" | "fromShard">;

export function declarationsOf(manifest: ComponentDecl): DeclarationRow[] {
  const { program, capabilities, uses, offers, exposes, children, collections, environments } = manifest;
  const row = ({ origin }: { origin: Location }, described: Described): DeclarationRow => ({
    ...described,
    file: displayPath(origin.file),
    line: origin.line,
    fromShard: origin.file !== manifest.file,
  });
  const instance = undefined;
  return [
    // A shard often supplies one key of `program`, so each is a row.
    ...Object.entries(program ? { runner: program.runner, ...program.info } : {}).flatMap(([name, value]) => {
      const origin = program?.origins[name.split(".")[0] ?? name] ?? program?.origin;
      return origin && value !== undefined
        ? row({ origin }, { decl: "program", name, cml: toCml({ [name]: value }) })
        : [];
    }),
    ...capabilities.map((decl) => {
      const cml = toCml(fieldsOf({ instance, type: "capability", decl }));
      return row(decl, { decl: "capability", type: decl.kind, name: decl.name, cml });
    }),
    ...uses.map((decl) => {
      const cml = toCml(fieldsOf({ instance, type: "use", decl }));
      return row(decl, { decl: "use", ...routed(decl), cml });
    }),
    ...offers.map((decl) => {
      const cml = toCml({ ...fieldsOf({ instance, type: "offer", decl }), to: refText(decl.target) });
      return row(decl, { decl: "offer", ...routed(decl, decl.targetName), to: refText(decl.target), cml });
    }),
    ...exposes.map((decl) => {
      const cml = toCml(fieldsOf({ instance, type: "expose", decl }));
      return row(decl, { decl: "expose", ...routed(decl, decl.targetName), to: decl.target, cml });
    }),
    ...children.map((decl) => {
      const { name, url, startup } = decl;
      return row(decl, { decl: "child", name, cml: toCml({ name, url, startup }) });
    }),
    ...collections.map((decl) => {
      const { name, durability } = decl;
      return row(decl, { decl: "collection", name, cml: toCml({ name, durability }) });
    }),
    ...environments.map((decl) => {
      const { name } = decl;
      return row(decl, { decl: "environment", name, cml: toCml({ name, extends: decl.extends }) });
    }),
  ];
}

function routed(decl: Sourced, targetName = decl.sourceName): Pick<DeclarationRow, "type" | "name" | "as" | "from"> {
  const { kind: type, sourceName: name } = decl;
  return { type, name, ...(targetName !== name && { as: targetName }), from: fromText(decl) };
}
