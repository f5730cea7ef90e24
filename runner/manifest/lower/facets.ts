import type { Dictionary } from "../decl.ts";
import { describeValue } from "../json5/values.ts";
import type { Setting } from "../parse/document.ts";
import type { Context } from "./context.ts";
import { lowerDictionary } from "./dictionary.ts";

const PACKAGES_FACET = "deprecated-allowed-packages";
const PACKAGES_FEATURE = "allow_non_hermetic_packages";

export function lowerFacets(context: Context): Dictionary {
  const { facets, site } = context.document;
  checkTestFacet(facets?.members?.get("fuchsia.test"), context);
  return lowerDictionary(facets ?? { value: {}, site }, context);
}

function checkTestFacet(test: Setting | undefined, context: Context): void {
  const { report, document } = context;
  if (test && !test.members) {
    report.error(
      test.site,
      "wrong-type",
      `the facet "fuchsia.test" must be an object, not ${describeValue(test.value)}`,
    );
    return;
  }
  const type = test?.members?.get("type");
  if (type && context.hasFeature("restrict_test_type_in_facets")) {
    const message = 'the feature restrict_test_type_in_facets forbids "type" in the facet "fuchsia.test"';
    report.error(type.site.locateKey(), "feature", message, "give the test's type in its build rule");
  }

  if (!context.hasFeature("enable_allow_non_hermetic_packages_feature")) return;
  const packages = test?.members?.get(PACKAGES_FACET);
  if (packages) context.needFeature(PACKAGES_FEATURE, `the facet "${PACKAGES_FACET}"`, packages.site);
  else if (context.hasFeature(PACKAGES_FEATURE) && context.isWhole("facets")) {
    const message = `the feature ${PACKAGES_FEATURE} is on, but the facet "fuchsia.test" has no "${PACKAGES_FACET}"`;
    report.error(test?.site ?? document.site, "feature", message, "remove the feature");
  }
}
