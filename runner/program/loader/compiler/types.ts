// What the compiler takes and gives. All of it is plain data, which can be stored or sent to a worker.
import type { Location } from "../../../source/index.ts";

/** Everything that the compiler's output depends on. */
export interface CompilerInput {
  readonly path: string;
  readonly text: string;
  /** The `compilerOptions` of its `tsconfig.json`. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Whether its extension, or else its `package.json`, makes it CommonJS to Node. It may use `import` all the same. */
  readonly isCommonJs: boolean;
  /** As esbuild names a version of Node. */
  readonly target: string;
}

export type Position = Omit<Location, "file">;

/** `import` is the declaration, and `import()` the call. */
export type RequestKind = "import" | "import()" | "require";

/** A module that a file asks for by a literal name. */
export interface Request extends Position {
  readonly specifier: string;
  readonly kind: RequestKind;
}

/** A name that a file takes from another module. */
export interface Binding extends Position {
  readonly specifier: string;
  /** The export's name, or `*` for the namespace. */
  readonly name: string;
  /** TypeScript that only passes a name on may be passing on a type, which is not there at run time. */
  readonly mayBeType: boolean;
}

export interface ModuleRecord {
  /** In the order written. */
  readonly requests: readonly Request[];
  readonly imports: readonly (Binding & { readonly local: string })[];
  readonly reexports: readonly (Binding & { readonly exported: string })[];
  /** The specifiers of `export * from`. */
  readonly starExports: readonly string[];
  /** How others see it: by its `export` declarations, or as its `module.exports`. */
  readonly format: "module" | "commonjs" | "data";
  readonly hasTopLevelAwait: boolean;
  readonly callsEval: boolean;
}

export interface CompilerOutput extends ModuleRecord {
  /** A generator function. It hands over its exports, yields so that it can be linked, and then runs the file. */
  readonly code: string;
  readonly sourceMap: string;
  /** Stands for the path and the code together. */
  readonly hash: string;
  /** It has decorators, and its `tsconfig.json` asks for `emitDecoratorMetadata`. */
  readonly lacksMetadata: boolean;
}

export interface Fault extends Position {
  readonly message: string;
  readonly help: string | undefined;
}

export type CompilerResult = CompilerOutput | { readonly faults: readonly Fault[] };

/** The names by which compiled code reaches its imports, and the loader. */
export const IMPORTS = "__imports";
export const LOADER = "__loader";
