// Works out the targets that a build file declares. It runs no script and reads no build argument, so some values are
// unknown. Both branches of an unknown condition count.
import { type Arguments, callMethod, FUNCTIONS, type Place } from "./functions.ts";
import { MAX_NESTING } from "./parser.ts";
import {
  type Block,
  BuildFileError,
  type Call,
  type Clause,
  type Expression,
  type Loop,
  type Statement,
} from "./syntax.ts";
import {
  applyOperator,
  concat,
  either,
  type Fields,
  isFields,
  isList,
  type List,
  Macro,
  Scope,
  stringsIn,
  truthOf,
  UNKNOWN,
  type Value,
} from "./values.ts";

/** A call of a rule or a template, such as `fuchsia_component`. */
export interface Declaration {
  readonly rule: string;
  readonly name: string;
  readonly fields: Fields;
  /** In the build file. For one that a macro declares, it is where the macro is called. */
  readonly offset: number;
}

export interface EvaluatorHost extends Place {
  /** What a `.gni` or `.bzl` file defines, if it can be read. */
  load(path: string): Fields | undefined;
  /** Whether the meaning of a rule is known, so that its definition need not be expanded. */
  isPrimitive(rule: string): boolean;
}

/** Counts each expression, and each character or item that one makes. So no file can run long or fill the memory. */
const MAX_WORK = 20_000_000;
/** GN keeps templates apart from variables. */
const TEMPLATE = "template ";
/** GN functions with a block that declare no target. */
const NOT_TARGETS = new Set(["set_defaults", "config", "toolchain", "pool"]);

/** A component is built for Fuchsia, in the default toolchain. */
const GLOBALS = new Scope();
GLOBALS.variables = new Map(
  Object.entries({
    is_fuchsia: true,
    is_host: false,
    current_toolchain: "fuchsia",
    default_toolchain: "fuchsia",
    target_toolchain: "fuchsia",
    host_toolchain: "host",
  }),
);

type Jump = { readonly type: "return" | "continue" | "break"; readonly value: Value } | undefined;

export class Evaluator {
  readonly declarations: Declaration[] = [];
  readonly scope = new Scope(GLOBALS);
  readonly #host: EvaluatorHost;
  #work = 0;
  #depth = 0;
  /** Of the outermost call that is being evaluated. */
  #offset = 0;
  readonly #expanding: Macro[] = [];

  constructor(host: EvaluatorHost) {
    this.#host = host;
  }

  /** Throws `BuildFileError` at a limit. */
  run(block: Block, scope = this.scope): Jump {
    for (const statement of block) {
      const jump = this.#nested(() => this.#execute(statement, scope));
      if (jump) return jump;
    }
    return undefined;
  }

  #execute(statement: Statement, scope: Scope): Jump {
    switch (statement.type) {
      case "expression":
        return void this.#evaluate(statement.value, scope);
      case "assign": {
        const { target, operator } = statement;
        const value = this.#evaluate(statement.value, scope);
        const result = operator ? this.#counted(applyOperator(operator, this.#evaluate(target, scope), value)) : value;
        return void this.#assign(target, result, scope);
      }
      case "if": {
        const truth = truthOf(this.#evaluate(statement.test, scope));
        if (truth !== undefined) return this.run(truth ? statement.yes : statement.no, scope);
        return void this.#runEither(statement.yes, statement.no, scope);
      }
      case "for":
        for (const _ of this.#iterate(statement, scope)) {
          const jump = this.run(statement.body, scope);
          if (jump && jump.type !== "continue") return jump.type === "return" ? jump : undefined;
        }
        return undefined;
      case "def":
        return void scope.variables.set(statement.name, new Macro(statement.parameters, statement.body, scope));
      default:
        return { type: statement.type, value: statement.value ? this.#evaluate(statement.value, scope) : null };
    }
  }

  #runEither(yes: Block, no: Block, scope: Scope): void {
    const before = scope.variables;
    const [first, second] = [yes, no].map((block) => {
      scope.variables = new Map(before);
      this.#count(before.size);
      this.run(block, scope);
      return scope.variables;
    }) as [Map<string, Value>, Map<string, Value>];
    for (const [name, value] of first) {
      const other = second.get(name);
      if (other !== value) second.set(name, other === undefined ? value : this.#counted(either(value, other)));
    }
  }

  #assign(target: Expression, value: Value, scope: Scope): void {
    if (target.type === "name") scope.variables.set(target.name, value);
    else if (target.type === "list")
      for (const [index, item] of target.items.entries()) this.#assign(item, itemOf(value, index), scope);
    else if (target.type === "member" || target.type === "index") {
      const object = this.#evaluate(target.object, scope);
      const key = target.type === "member" ? target.name : this.#evaluate(target.index, scope);
      const changed = isFields(object) && typeof key === "string" ? new Map(object).set(key, value) : UNKNOWN;
      this.#assign(target.object, this.#counted(changed), scope);
    }
  }

  /** Sets the loop's variables before each yield. An unknown list has one unknown item. */
  *#iterate({ names, list }: Loop, scope: Scope): Generator<void> {
    const value = this.#evaluate(list, scope);
    for (const item of isList(value) ? value : isFields(value) ? value.keys() : [UNKNOWN as Value]) {
      this.#count(1);
      for (const [index, name] of names.entries())
        scope.variables.set(name, names.length > 1 ? itemOf(item, index) : item);
      yield;
    }
  }

  #evaluate(expression: Expression, scope: Scope): Value {
    if (expression.type === "literal") return expression.value;
    // A name makes nothing new, however long its value is.
    if (expression.type === "name") return orUnknown(scope.get(expression.name));
    return this.#nested(() => this.#counted(this.#compute(expression, scope)));
  }

  #compute(expression: Exclude<Expression, { type: "literal" | "name" }>, scope: Scope): Value {
    const value = (inner: Expression): Value => this.#evaluate(inner, scope);
    switch (expression.type) {
      case "template":
        return concat(expression.parts.map(value));
      case "list":
        return expression.items.map(value);
      case "dict":
        return new Map(expression.entries.map(([key, item]) => [String(concat([value(key)])), value(item)]));
      case "scope":
        return this.#fieldsOf(expression.body, scope);
      case "member":
        return itemOf(value(expression.object), expression.name);
      case "index":
        return itemOf(value(expression.object), value(expression.index));
      case "unary": {
        const operand = value(expression.operand);
        const truth = truthOf(operand);
        if (expression.operator === "!") return truth === undefined ? UNKNOWN : !truth;
        return expression.operator === "-" && (typeof operand === "number" || typeof operand === "bigint")
          ? -operand
          : UNKNOWN;
      }
      case "binary": {
        const { operator, left, right } = expression;
        const isOr = operator === "||" || operator === "or";
        if (isOr || operator === "&&" || operator === "and") return logical(isOr, value(left), () => value(right));
        return applyOperator(operator, value(left), value(right));
      }
      case "conditional": {
        const truth = truthOf(value(expression.test));
        return truth === undefined
          ? either(value(expression.yes), value(expression.no))
          : value(truth ? expression.yes : expression.no);
      }
      case "comprehension":
        return [...this.#comprehend(expression.item, expression.clauses, new Scope(scope))];
      case "call":
        if (this.#expanding.length === 0) this.#offset = expression.offset;
        return this.#call(expression, scope);
      case "unknown":
        return UNKNOWN;
    }
  }

  *#comprehend(item: Expression, [clause, ...rest]: readonly Clause[], scope: Scope): Generator<Value> {
    if (!clause) yield this.#evaluate(item, scope);
    else if ("list" in clause) for (const _ of this.#iterate(clause, scope)) yield* this.#comprehend(item, rest, scope);
    else if (truthOf(this.#evaluate(clause.test, scope)) !== false) yield* this.#comprehend(item, rest, scope);
  }

  #call(call: Call, scope: Scope): Value {
    const { callee, body, offset } = call;
    const name = callee.type === "name" || callee.type === "member" ? callee.name : "";
    if (name === "defined") return this.#isDefined(call.args[0]?.value, scope);
    const args = this.#argumentsOf(call, scope);
    const at = this.#expanding.length === 0 ? offset : this.#offset;
    if (body) return this.#callWithBlock(name, args.positional, body, scope, at);
    if (callee.type === "member" && !(callee.object.type === "name" && callee.object.name === "native"))
      return this.#callMethod(callee.object, name, args, scope);
    if (name === "import" || name === "load") return this.#import(args, scope);
    if (name === "forward_variables_from") return forwardVariables(args.positional, scope);

    const macro = scope.get(name);
    const target = args.named.get("name");
    const expand = (inner: Macro): Value =>
      this.#expand(
        inner,
        bindParameters(inner, args, (each) => this.#evaluate(each, inner.scope)),
      );
    if (typeof target === "string" && !FUNCTIONS.has(name))
      return this.#declare({ rule: name, name: target, fields: args.named, offset: at }, macro, expand);
    return macro instanceof Macro ? expand(macro) : orUnknown(FUNCTIONS.get(name)?.(args, this.#host));
  }

  #callWithBlock(callee: string, positional: List, body: Block, scope: Scope, offset: number): Value {
    const [rule, name] = callee === "target" ? positional : [callee, positional[0]];
    if (rule === "declare_args") this.run(body, scope);
    if (typeof rule !== "string" || typeof name !== "string" || NOT_TARGETS.has(rule)) return UNKNOWN;
    if (rule === "template") {
      scope.variables.set(TEMPLATE + name, new Macro([], body, scope));
      return UNKNOWN;
    }
    const named = new Scope(scope);
    named.variables.set("target_name", name);
    const fields = this.#fieldsOf(body, named);
    const variables = new Map<string, Value>().set("target_name", name).set("invoker", fields);
    return this.#declare({ rule, name, fields, offset }, scope.get(TEMPLATE + rule), (macro) =>
      this.#expand(macro, variables),
    );
  }

  /** If a macro cannot be expanded to a target of its own name, the call itself stands for that target. */
  #declare(declaration: Declaration, macro: Value | undefined, expand: (macro: Macro) => Value): Value {
    const before = this.declarations.length;
    const result = macro instanceof Macro && !this.#host.isPrimitive(declaration.rule) ? expand(macro) : UNKNOWN;
    if (!this.declarations.slice(before).some(({ name }) => name === declaration.name))
      this.declarations.push(declaration);
    return result;
  }

  #expand(macro: Macro, variables: Map<string, Value>): Value {
    // Neither language allows recursion. A GN template that calls its own name means the built-in target type.
    if (this.#expanding.includes(macro)) return UNKNOWN;
    const scope = new Scope(macro.scope);
    scope.variables = variables;
    this.#expanding.push(macro);
    const jump = this.run(macro.body, scope);
    this.#expanding.pop();
    return jump ? jump.value : UNKNOWN;
  }

  #callMethod(receiver: Expression, name: string, args: Arguments, scope: Scope): Value {
    const object = this.#evaluate(receiver, scope);
    const [first = UNKNOWN] = args.positional;
    if (name === "append" || name === "extend")
      this.#assign(receiver, this.#counted(applyOperator("+", object, name === "append" ? [first] : first)), scope);
    return callMethod(object, name, args);
  }

  /** GN imports every name that does not start with `_`. Starlark lists the names. */
  #import({ positional: [path, ...names], named }: Arguments, scope: Scope): Value {
    const defined = typeof path === "string" ? this.#host.load(path) : undefined;
    const all = names.length + named.size === 0 ? [...(defined?.keys() ?? [])] : stringsIn(names);
    for (const [local, name] of [...all.map((each) => [each, each] as const), ...named]) {
      const value = typeof name === "string" && !name.startsWith("_") ? defined?.get(name) : undefined;
      if (value !== undefined) scope.variables.set(local, value);
    }
    this.#count(all.length);
    return UNKNOWN;
  }

  #isDefined(expression: Expression | undefined, scope: Scope): Value {
    if (expression?.type === "name") return scope.get(expression.name) !== undefined;
    const object = expression?.type === "member" ? this.#evaluate(expression.object, scope) : UNKNOWN;
    return isFields(object) && expression?.type === "member" ? object.has(expression.name) : UNKNOWN;
  }

  #argumentsOf({ args }: Call, scope: Scope): Arguments {
    let positional: List = [];
    const named = new Map<string, Value>();
    for (const { name, value: expression } of args) {
      const value = this.#evaluate(expression, scope);
      if (name === "**") for (const entry of isFields(value) ? value : []) named.set(...entry);
      else if (name && name !== "*") named.set(name, value);
      else positional = positional.concat(name && isList(value) ? value : [value]);
      this.#count(positional.length + named.size);
    }
    return { positional, named };
  }

  #fieldsOf(body: Block, outer: Scope): Fields {
    const scope = new Scope(outer);
    this.run(body, scope);
    return scope.variables;
  }

  #nested<T>(work: () => T): T {
    this.#count(1);
    // Twice the parser's limit, since a macro's levels add to its caller's.
    if (++this.#depth > 2 * MAX_NESTING) throw new BuildFileError("its macros are nested too deeply", this.#offset);
    const result = work();
    this.#depth--;
    return result;
  }

  #counted(value: Value): Value {
    this.#count(typeof value === "string" || isList(value) ? value.length : isFields(value) ? value.size : 0);
    return value;
  }

  #count(work: number): void {
    this.#work += work;
    if (this.#work > MAX_WORK) throw new BuildFileError("it takes too much work to evaluate", this.#offset);
  }
}

function orUnknown(value: Value | undefined): Value {
  return value === undefined ? UNKNOWN : value;
}

function itemOf(object: Value, key: Value): Value {
  if (isFields(object)) return typeof key === "string" ? orUnknown(object.get(key)) : UNKNOWN;
  return isList(object) && typeof key === "number" ? orUnknown(object.at(key)) : UNKNOWN;
}

function logical(isOr: boolean, left: Value, evaluateRight: () => Value): Value {
  const truth = truthOf(left);
  if (truth === isOr) return left;
  const right = evaluateRight();
  if (truth !== undefined || right === isOr) return right;
  return isList(right) ? either(left, right) : UNKNOWN;
}

function forwardVariables([from, wanted, excluded]: List, scope: Scope): Value {
  if (!isFields(from)) return UNKNOWN;
  for (const name of wanted === "*" ? from.keys() : stringsIn(wanted)) {
    const value = from.get(name);
    if (value !== undefined && !stringsIn(excluded).includes(name)) scope.variables.set(name, value);
  }
  return UNKNOWN;
}

function bindParameters(
  { parameters }: Macro,
  { positional, named }: Arguments,
  evaluate: (fallback: Expression) => Value,
): Map<string, Value> {
  const [unnamed, unused] = [[...positional], new Map(named)];
  const argumentFor = ({ name, spread, fallback }: Macro["parameters"][number]): Value => {
    if (spread) return spread === "*" ? unnamed.splice(0) : unused;
    const given = unnamed.length > 0 ? unnamed.shift() : unused.get(name);
    unused.delete(name);
    return given !== undefined ? given : fallback ? evaluate(fallback) : UNKNOWN;
  };
  return new Map(parameters.map((parameter) => [parameter.name, argumentFor(parameter)]));
}
