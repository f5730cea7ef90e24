// The rules that the conformance cases leave out. Each row expects exactly its errors, so cascades fail too.
import { describe, test } from "vitest";
import { CHILDREN, COLLECTION, expectRule, type Rule } from "./support.ts";

const x = (length: number) => "x".repeat(length);
const child = (fields: string) => `children: [{ name: "a", ${fields} }]`;
const program = (fields: string) => `program: { runner: "elf", ${fields} }`;
const offers = (entries: string) => `${CHILDREN}, ${COLLECTION}, offer: [${entries}]`;
const environment = (fields: string) => `environments: [{ name: "env", extends: "realm", ${fields} }]`;
const value = (type: string, literal: string) => `capabilities: [{ config: "c", type: ${type}, value: ${literal} }]`;
const storage = (from: string) =>
  `{ storage: "s", from: "${from}", backing_dir: "d", storage_id: "static_instance_id" }`;
const DICTIONARIES = { features: ["use_dictionaries", "dynamic_dictionaries"] };
const HERMETIC = "enable_allow_non_hermetic_packages_feature";
const PACKAGES = 'facets: { "fuchsia.test": { "deprecated-allowed-packages": ["p"] } }';

// biome-ignore format: one rule a line
const RULES: Record<string, Rule[]> = {
  syntax: [
    ["null stands for an absent field", 'facets: null, use: [{ protocol: "p", from: null, service: null, default: null }]', ""],
    ["null does not stand for a required field", child("url: null"), "missing-field"],
    ["startup cannot be null", child('url: "#a.cm", startup: null'), "invalid-value"],
    ["the runner cannot be null", "program: { runner: null }", "wrong-type"],
    ["a config field cannot be null", "config: { a: null }", "wrong-type"],
    ["an unknown key is an error even when null", "nope: null", "unknown-key"],
    ["a quoted or escaped key repeats a bare one", 'use: [], "us\\u0065": []', "repeated-key"],
    ["a repeated key is allowed in facets, filter and config", 'facets: { a: { b: "1", b: "2" } }, config: { k: { type: "bool" }, k: { type: "int8" } }, use: [{ event_stream: "e", filter: { a: "1", a: "2" } }]', ""],
    ["a repeated key is an error inside a config field", 'config: { k: { type: "bool", type: "bool" } }', "repeated-key"],
    ["a list of names has no repeats", 'use: [{ protocol: ["__proto__", "__proto__"] }]', "path-conflict"],
    ["a path cannot be the root", 'use: [{ storage: "s", path: "/" }]', "invalid-value"],
    ["a path has no hidden part", 'use: [{ storage: "s", path: "/a/.b" }]', "invalid-value"],
    ["a name cannot end with a line break", 'use: [{ protocol: "p\\n" }]', "invalid-value"],
    ["a subdir may be a dot", 'use: [{ directory: "d", path: "/d", rights: ["r*"], subdir: "." }]', ""],
    ["a reference has at most 101 bytes", `use: [{ protocol: "p", from: "parent/${x(95)}" }]`, "too-long"],
    ["a capability name may have 100 bytes", `use: [{ protocol: "${x(100)}" }]`, ""],
    ["a longer name cannot be encoded", `use: [{ protocol: "${x(101)}" }]`, "too-long"],
    ["it passes when encoding is skipped", `use: [{ protocol: "${x(255)}" }]`, "", { encodingLimits: false }],
    ["a path over 1024 bytes cannot be encoded", `use: [{ storage: "s", path: "${`/${x(204)}`.repeat(5)}" }]`, "too-long"],
    ["an event stream's path has at most 100 bytes", `use: [{ event_stream: "e", path: "/${x(100)}" }]`, "too-long"],
    ["an absolute URL needs more than a scheme", child('url: "fuchsia-pkg://"'), "invalid-url"],
    ["a URL must parse", child('url: "fuchsia-pkg://a b/c#d.cm"'), "invalid-url"],
    ["a URL cannot be empty", child('url: ""'), "invalid-url"],
    ["an absolute URL needs no fragment", child('url: "https://example.com"'), ""],
    ["a relative URL may end in .cml", child('url: "sub#meta/a.cml"'), ""],
  ],
  "program and facets": [
    ["values may be null, lists and objects", program('a: null, b: [], c: [{ d: { e: "f" } }], g: {}'), ""],
    ["a number is refused at any depth", program("a: [{ b: { c: 1 } }]"), "wrong-type"],
    ["a list cannot hold lists or nulls", 'facets: { a: [["b"]], c: [null] }', "wrong-type wrong-type"],
    ["a string has at most 32768 bytes", program(`a: "${x(32_768)}", b: ["${"é".repeat(16_385)}"]`), "too-long"],
    ["a list has at most 1024 items", program(`a: ${JSON.stringify(Array(1025).fill("x"))}`), "too-long"],
    ["a flattened key has at most 1024 bytes", program(`${x(600)}: { ${x(600)}: "v" }`), "too-long"],
    ["there are at most 1024 settings", program(Array.from({ length: 1025 }, (_, n) => `k${n}: ""`).join()), "too-long"],
    ["the runner may come from a use", 'program: {}, use: [{ runner: "r" }]', ""],
    ["the runner cannot come from both", `${program("")}, use: [{ runner: "r" }]`, "runner"],
    ["allowed packages need their feature", PACKAGES, "feature", { features: [HERMETIC] }],
    ["that feature needs allowed packages", "", "feature", { features: [HERMETIC, "allow_non_hermetic_packages"] }],
    ["the two together pass", PACKAGES, "", { features: [HERMETIC, "allow_non_hermetic_packages"] }],
    ["the opt-in alone does nothing", "", "", { features: ["allow_non_hermetic_packages"] }],
  ],
  declarations: [
    ["an environment and a dictionary share a name space", `${environment("")}, capabilities: [{ dictionary: "env" }]`, "duplicate-name"],
    ["a protocol may be named as a child is", `${CHILDREN}, capabilities: [{ protocol: "a" }]`, ""],
    ["a field of another kind is ignored", 'capabilities: [{ protocol: "p", rights: ["r*", "w*"], max_size: 1 }]', ""],
    ["a list of one may have a path", 'capabilities: [{ protocol: ["p"], path: "/p" }]', ""],
    ["a directory's rights cannot overlap", 'capabilities: [{ directory: "d", path: "/d", rights: ["r*", "connect"] }]', "invalid-rights"],
    ["storage cannot be backed by a collection", `${COLLECTION}, capabilities: [${storage("#pool")}]`, "invalid-source"],
    ["a served dictionary needs its feature", 'capabilities: [{ dictionary: "d", path: "/d" }]', "feature"],
    ["a timeout of zero counts", 'environments: [{ name: "e", __stop_timeout_ms: 0 }]', ""],
    ["a timeout is written as an integer", 'environments: [{ name: "e", __stop_timeout_ms: 1e3 }]', "wrong-type"],
    ["a runner from self must be declared", environment('runners: [{ runner: "r", from: "self" }]'), "undeclared"],
    ["a resolver from self need not be", environment('resolvers: [{ resolver: "r", from: "self", scheme: "s" }]'), ""],
    ["a debug protocol from self must be declared", environment('debug: [{ protocol: "p", from: "self" }]'), "undeclared"],
    ["several debug protocols cannot be renamed", environment('debug: [{ protocol: ["p", "q"], from: "parent", as: "r" }]'), "forbidden-field"],
    ["a runner may be registered under two names", environment('runners: [{ runner: "r", from: "parent" }, { runner: "r", from: "parent", as: "s" }]'), ""],
  ],
  use: [
    ["a numbered handle is taken once", 'use: [{ protocol: "p", numbered_handle: 0 }, { protocol: "q", numbered_handle: 0x0 }]', "path-conflict"],
    ["a numbered handle excludes a path", 'use: [{ protocol: "p", numbered_handle: 1, path: "/p" }]', "forbidden-field"],
    ["a numbered handle takes one protocol", 'use: [{ protocol: ["p", "q"], numbered_handle: 1 }, { service: "s", numbered_handle: 2 }]', "forbidden-field forbidden-field"],
    ["a numbered handle is a byte", 'use: [{ protocol: "p", numbered_handle: 256 }]', "invalid-value"],
    ["a use is never same_as_target", 'use: [{ protocol: "p", availability: "same_as_target" }]', "invalid-value"],
    ["a use of a child's dictionary may be weak", `${CHILDREN}, use: [{ protocol: "p", from: "#a/d", dependency: "weak" }]`, ""],
    ["a use of a collection may not", `${COLLECTION}, use: [{ service: "s", from: "#pool", dependency: "weak" }]`, "forbidden-field"],
    ["a dictionary of self must be declared", 'use: [{ protocol: "p", from: "self/d/e" }]', "undeclared"],
    ["paths are compared by whole parts", 'use: [{ storage: "a", path: "/pkgs" }, { storage: "b", path: "/pkgs2" }]', ""],
    ["default paths count", 'use: [{ protocol: "p" }, { storage: "s", path: "/svc" }]', "path-conflict"],
    ["dictionaries may share a path and lie above other uses", 'use: [{ dictionary: "a", path: "/svc" }, { dictionary: "b", path: "/svc" }, { protocol: "p" }]', "", DICTIONARIES],
    ["a dictionary cannot share a path with a directory", 'use: [{ dictionary: "a", path: "/d" }, { storage: "s", path: "/d" }]', "path-conflict", DICTIONARIES],
    ["a dictionary needs a path", 'use: [{ dictionary: "a" }]', "missing-field", DICTIONARIES],
    ["like event streams share the default path", 'use: [{ event_stream: "started" }, { event_stream: "stopped", }]', ""],
    ["unlike ones collide there", `${CHILDREN}, use: [{ event_stream: "started" }, { event_stream: "stopped", scope: "#a" }]`, "path-conflict"],
    ["one entry's event streams share its path", 'use: [{ event_stream: ["started", "stopped"], path: "/e" }]', ""],
    ["a scope must exist", 'use: [{ event_stream: "e", scope: ["#ghost"] }]', "undeclared"],
    ["a filter is not nested", 'use: [{ event_stream: "e", filter: { a: { b: "c" } } }]', "wrong-type"],
  ],
  "offer and expose": [
    ["all cannot be in a list", offers('{ protocol: "p", from: "parent", to: ["all"] }'), "invalid-target"],
    ["any kind may go to all when there is nobody", 'offer: [{ storage: "s", from: "parent", to: "all" }]', ""],
    ["a direct offer may repeat one to all", offers('{ protocol: "p", from: "parent", to: "all" }, { protocol: "p", from: "parent", to: "#a", dependency: "weak" }'), ""],
    ["but not from another source", offers('{ protocol: "p", from: "parent", to: "all" }, { protocol: "p", from: "#b", to: "#a" }'), "duplicate-target"],
    ["nor under another source name", offers('{ protocol: "p", from: "parent", to: "all" }, { protocol: "q", as: "p", from: "parent", to: "#a" }'), "duplicate-target"],
    ["an offer to all collides across kinds", offers('{ protocol: "p", from: "parent", to: "all" }, { directory: "p", from: "parent", to: "#a" }'), "duplicate-target"],
    ["a service collides with another kind", offers('{ service: "p", from: "parent", to: "#a" }, { protocol: "p", from: "parent", to: "#a" }'), "duplicate-target"],
    ["a weak offer may return to its source", offers('{ protocol: "p", from: "#a", to: "#a", dependency: "weak" }'), ""],
    ["storage cannot go to the child that backs it", `capabilities: [${storage("#a")}], ${offers('{ storage: "s", from: "self", to: "#a" }')}`, "invalid-target"],
    ["several names cannot be renamed", offers('{ runner: ["p", "q"], as: "r", from: "parent", to: "#a" }'), "forbidden-field"],
    ["void cannot be transitional", offers('{ protocol: "p", from: "void", to: "#a", availability: "transitional" }'), "availability"],
    ["an unknown source cannot be transitional", offers('{ protocol: "p", from: "#x", to: "#a", source_availability: "unknown", availability: "transitional" }'), "availability"],
    ["unless it is a dictionary's", offers('{ protocol: "p", from: "#x/d", to: "#a", source_availability: "unknown", availability: "transitional" }'), ""],
    ["an unknown source is no help to a runner or to self", offers('{ runner: "r", from: "#x", to: "#a", source_availability: "unknown" }, { protocol: "p", from: "self", to: "#a", source_availability: "unknown" }'), "undeclared undeclared"],
    ["an aggregate's absent part makes it optional", offers('{ service: "s", from: ["#b", "#x"], to: "#a", source_availability: "unknown" }'), "aggregate"],
    ["an exposed aggregate may have two source names", `${CHILDREN}, expose: [{ service: "s", from: "#a" }, { service: "t", as: "s", from: "#b" }]`, ""],
    ["but two renamed from one source fold into a list", `${CHILDREN}, expose: [{ service: "r", as: "s", from: "#a" }, { service: "t", as: "s", from: "#a" }]`, "aggregate"],
    ["parent and framework are separate targets", `${CHILDREN}, expose: [{ protocol: "p", from: "#a" }, { protocol: "p", from: "#b", to: "framework" }]`, ""],
  ],
  config: [
    ["a uint64 reaches its greatest value", value('"uint64"', "18446744073709551615"), ""],
    ["and no further", value('"uint64"', "18446744073709551616"), "config"],
    ["an int64 stops at its least value", value('"int64"', "-9223372036854775809"), "config"],
    ["1.0 is not an integer", value('"uint8"', "1.0"), "config"],
    ["false is a value", value('"bool"', "false"), ""],
    ["null is not", value('"bool"', "null"), "missing-field"],
    ["a string is measured in bytes", value('"string", max_size: 3', '"éé"'), "config"],
    ["a vector's elements must fit", value('"vector", max_count: 2, element: { type: "int8" }', "[1, 128]"), "config"],
    ["a vector's length must fit", value('"vector", max_count: 1, element: { type: "bool" }', "[true, true]"), "config"],
    ["a vector needs both its bounds", value('"vector"', "[]"), "missing-field missing-field"],
    ["a field has only its type's bounds", 'config: { a: { type: "bool", max_size: 1 } }', "forbidden-field"],
    ["an element of strings needs a size", 'config: { a: { type: "vector", max_count: 1, element: { type: "string" } } }', "missing-field"],
    ["a key cannot end with an underscore", 'config: { a_: { type: "bool" } }', "invalid-value"],
    ["a key has at most 64 bytes", `config: { ${x(65)}: { type: "bool" } }`, "too-long"],
    ["a default must fit", 'use: [{ config: "c", key: "k", type: "bool", availability: "optional", default: 0 }]', "config"],
    ["a used key cannot be mutable", 'use: [{ config: "c", key: "k", type: "bool" }], config: { k: { type: "bool", mutability: ["parent"] } }', "config"],
    ["a used key has the same bounds", 'use: [{ config: "c", key: "k", type: "string", max_size: 1 }], config: { k: { type: "string", max_size: 2 } }', "config"],
  ],
  cycles: [
    ["using a child that is offered from self is a cycle", `capabilities: [{ protocol: "p" }], use: [{ protocol: "q", from: "#a" }], ${offers('{ protocol: "p", from: "self", to: "#a" }')}`, "dependency-cycle"],
    ["a static dictionary does not depend on self", `capabilities: [{ dictionary: "d" }], use: [{ protocol: "q", from: "#a" }], ${offers('{ dictionary: "d", from: "self", to: "#a" }')}`, ""],
    ["a served one does", `capabilities: [{ dictionary: "d", path: "/d" }], use: [{ protocol: "q", from: "#a" }], ${offers('{ dictionary: "d", from: "self", to: "#a" }')}`, "dependency-cycle", DICTIONARIES],
    ["a dictionary cannot hold itself", 'capabilities: [{ dictionary: "d" }], offer: [{ dictionary: "d", from: "self", to: "self/d" }]', "dependency-cycle"],
    ["a child cannot be offered from its own dictionary", offers('{ protocol: "p", from: "#a/d", to: "#a" }'), "dependency-cycle"],
    ["a collection can be part of one", offers('{ service: "s", from: "#pool", to: "#a" }, { protocol: "p", from: "#a", to: "#pool" }'), "dependency-cycle"],
    ["an event stream offer makes no edge", offers('{ event_stream: "e", from: "#a", to: "#b" }, { protocol: "p", from: "#b", to: "#a" }'), ""],
    ["a use of a collection makes none", `capabilities: [{ protocol: "p" }], use: [{ service: "s", from: "#pool" }], ${offers('{ protocol: "p", from: "self", to: "#pool" }')}`, ""],
    ["separate cycles are each reported", offers('{ protocol: "p", from: "#a/d", to: "#a" }, { protocol: "p", from: "#b/d", to: "#b" }'), "dependency-cycle dependency-cycle"],
  ],
  requirements: [
    ["a required offer is needed by each child and collection", offers('{ protocol: "p", from: "parent", to: "#a" }'), "must-offer must-offer", { mustOfferProtocols: ["p"] }],
    ["an offer to all meets it, under its final name", offers('{ dictionary: "e", as: "d", from: "#a", to: "all" }'), "", { mustOfferDictionaries: ["d"] }],
    ["another kind does not", `${child('url: "#a.cm"')}, offer: [{ protocol: "d", from: "parent", to: "all" }]`, "must-offer", { mustOfferDictionaries: ["d"] }],
    ["each required use is needed", 'use: [{ protocol: ["p", "q"] }]', "must-use", { mustUseProtocols: ["q", "r"] }],
  ],
};

describe.for(Object.entries(RULES))("%s", ([, rules]) => {
  for (const rule of rules) test(rule[0], () => expectRule(rule));
});
