// The JSON Schema of the parts of FIDL's IR that the generator reads. The build compiles it.
import { IDENTIFIER_PATTERN, LIBRARY_PATTERN, PRIMITIVE_SIZES } from "../compiler/index.ts";

type Schema = Record<string, unknown>;

const string = { type: "string" };
const boolean = { type: "boolean" };
const count = { type: "integer", minimum: 0 };
const matching = (pattern: string): Schema => ({ type: "string", pattern: `^${pattern}$` });
const listOf = (items: Schema): Schema => ({ type: "array", items });
const qualified = matching(`${LIBRARY_PATTERN}/${IDENTIFIER_PATTERN}`);
const integerText = matching("-?\\d+");
const integerKind = matching("u?int(8|16|32|64)");
const type = { $ref: "#/$defs/type" };

/** As in the IR itself, a key that starts with `maybe_` may be left out. */
function object(properties: Schema): Schema {
  return { type: "object", properties, required: Object.keys(properties).filter((key) => !key.startsWith("maybe_")) };
}

function typeOfKind(kind: string, properties: Schema): Schema {
  return object({ kind_v2: { const: kind }, type_shape_v2: object({ inline_size: count }), ...properties });
}

const attributes = { $ref: "#/$defs/attributes" };
const member = (properties: Schema): Schema =>
  object({ name: matching(IDENTIFIER_PATTERN), maybe_attributes: attributes, ...properties });
const declarations = (properties: Schema): Schema =>
  listOf(object({ name: qualified, maybe_attributes: attributes, ...properties }));

const identifier = typeOfKind("identifier", { identifier: qualified, nullable: boolean });
const endpoint = typeOfKind("endpoint", {
  role: { enum: ["client", "server"] },
  protocol: qualified,
  nullable: boolean,
});
const values = { strict: boolean, members: listOf(member({ value: object({ value: integerText }) })) };
const structs = declarations({ members: listOf(member({ type })), is_empty_success_struct: boolean });
const ordinals = { strict: boolean, members: listOf(member({ type, ordinal: { ...count, minimum: 1 } })) };

export const IR_SCHEMA = {
  ...object({
    name: matching(LIBRARY_PATTERN),
    maybe_attributes: attributes,
    declarations: { type: "object" },
    const_declarations: declarations({ type, value: object({ value: string }) }),
    alias_declarations: declarations({ type }),
    bits_declarations: declarations({ type: object({ subtype: integerKind }), ...values }),
    enum_declarations: declarations({ type: integerKind, ...values }),
    struct_declarations: structs,
    external_struct_declarations: structs,
    table_declarations: declarations(ordinals),
    union_declarations: declarations(ordinals),
    service_declarations: declarations({ members: listOf(member({ type: endpoint })) }),
    protocol_declarations: declarations({
      openness: { enum: ["open", "ajar", "closed"] },
      composed_protocols: listOf(object({ name: qualified })),
      methods: listOf(
        member({
          kind: { enum: ["oneway", "twoway", "event"] },
          ordinal: true,
          strict: boolean,
          has_error: boolean,
          maybe_request_payload: identifier,
          maybe_response_payload: identifier,
          maybe_response_success_type: identifier,
          maybe_response_err_type: type,
        }),
      ),
    }),
  }),
  $defs: {
    attributes: listOf(
      object({ name: string, arguments: listOf(object({ name: string, value: object({ value: string }) })) }),
    ),
    type: {
      ...object({ kind_v2: string }),
      discriminator: { propertyName: "kind_v2" },
      oneOf: [
        typeOfKind("primitive", { subtype: { enum: Object.keys(PRIMITIVE_SIZES) } }),
        typeOfKind("internal", {}),
        typeOfKind("string", { maybe_element_count: count, nullable: boolean }),
        typeOfKind("vector", { element_type: type, maybe_element_count: count, nullable: boolean }),
        typeOfKind("array", { element_type: type, element_count: count }),
        typeOfKind("handle", { obj_type: count, rights: count, nullable: boolean, resource_identifier: string }),
        identifier,
        endpoint,
      ],
    },
  },
};
