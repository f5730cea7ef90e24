// Results as JUnit XML, in the dialect that Jenkins, GitLab and GitHub's actions all read.
import { displayPath, printable } from "../../source/index.ts";
import { type CaseResult, describeFailure, isFailure, type SuiteResult } from "../../testing/suites/results.ts";

type Attributes = Readonly<Record<string, string | number>>;

export function junitXml(suites: readonly SuiteResult[]): string {
  const root = element("testsuites", { name: "realm test", ...totalsOf(suites) }, suites.flatMap(suiteElement));
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...root, ""].join("\n");
}

function suiteElement(suite: SuiteResult): string[] {
  const classname = displayPath(suite.manifest);
  // Most readers show only cases, so a failure of the suite itself has to be one.
  const errors = suite.errors.map((error) => leaf("error", { message: firstLine(error) }, error));
  return element("testsuite", { name: classname, ...totalsOf([suite]) }, [
    ...suite.cases.flatMap((result) => caseElement(classname, result)),
    ...(errors.length > 0 ? element("testcase", { classname, name: "(suite)", time: seconds(0) }, errors) : []),
  ]);
}

function caseElement(classname: string, result: CaseResult): string[] {
  const { name, outcome, milliseconds, reason, stdout, stderr } = result;
  const message = firstLine(reason ?? stderr);
  return element("testcase", { classname, name, time: seconds(milliseconds) }, [
    ...(isFailure(result) ? [leaf("failure", { type: outcome, message }, describeFailure(result))] : []),
    ...(outcome === "skipped" ? ["<skipped/>"] : []),
    ...(stdout ? [leaf("system-out", {}, stdout)] : []),
    ...(stderr ? [leaf("system-err", {}, stderr)] : []),
  ]);
}

function totalsOf(suites: readonly SuiteResult[]): Attributes {
  const cases = suites.flatMap((suite) => suite.cases);
  const errors = suites.filter((suite) => suite.errors.length > 0).length;
  return {
    tests: cases.length + errors,
    failures: cases.filter(isFailure).length,
    errors,
    skipped: cases.filter(({ outcome }) => outcome === "skipped").length,
    time: seconds(suites.reduce((sum, { milliseconds }) => sum + milliseconds, 0)),
  };
}

const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(3);
const firstLine = (text: string): string => text.trim().split("\n", 1)[0] ?? "";

function element(name: string, attributes: Attributes, children: readonly string[]): string[] {
  const open = startTag(name, attributes);
  return children.length === 0 ? [`${open}/>`] : [`${open}>`, ...children.map((child) => `  ${child}`), `</${name}>`];
}

function leaf(name: string, attributes: Attributes, text: string): string {
  return `${startTag(name, attributes)}>${escaped(text, /[&<>]/g)}</${name}>`;
}

function startTag(name: string, attributes: Attributes): string {
  const pairs = Object.entries(attributes).map(([key, value]) => ` ${key}="${escaped(String(value), /[&<>"\n\t]/g)}"`);
  return `<${name}${pairs.join("")}`;
}

/** XML 1.0 cannot hold most control characters, or the last two code points of the first plane, in any form. */
function escaped(text: string, special: RegExp): string {
  return printable(text)
    .replace(/[\ufffe\uffff\p{Surrogate}]/gu, "\ufffd")
    .replace(special, (character) => `&#${character.charCodeAt(0)};`);
}
