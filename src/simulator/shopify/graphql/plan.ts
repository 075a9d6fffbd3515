import {
  getArgumentValues,
  getDirectiveValues,
  getNamedType,
  getNullableType,
  getOperationAST,
  getVariableValues,
  GraphQLError,
  GraphQLIncludeDirective,
  GraphQLSkipDirective,
  isAbstractType,
  isListType,
  isNonNullType,
  isObjectType,
  Kind,
  parse,
  TypeNameMetaFieldDef,
  validate,
  type DocumentNode,
  type FieldNode,
  type GraphQLObjectType,
  type SelectionNode,
  type VariableValues,
} from 'graphql';
import { schema } from './schema.ts';

const MAX_CACHED_DOCUMENTS = 500;
const documentCache = new Map<string, DocumentNode>();

/** A selected field with its fragments, directives and variables resolved. */
export interface PlannedField {
  key: string;
  name: string;
  /** The schema coordinate, such as `Order.email`. */
  coordinate: string;
  args: Record<string, unknown>;
  typeName: string;
  required: boolean;
  itemsRequired: boolean;
  /** The child selections for each possible type of the value. Undefined for a leaf field. */
  selections: Map<string, PlannedField[]> | undefined;
}

interface Scope {
  document: DocumentNode;
  variables: VariableValues;
}

/** Builds the execution plan of `query`. Throws a GraphQLError if it fails schema validation. */
export function planQuery(
  query: string,
  inputs: Record<string, unknown>,
  name?: string | null,
): PlannedField[] {
  const document = parseAndValidateQuery(query);
  const operation = getOperationAST(document, name);
  const root = operation && schema.getRootType(operation.operation);
  if (!root)
    throw new GraphQLError(`The document has no executable operation for operationName ${name ?? 'null'}.`);
  const { variableValues, errors } = getVariableValues(schema, operation.variableDefinitions ?? [], inputs);
  if (errors) throw new GraphQLError(errors.map((error) => error.message).join(' '));
  return planFields(root, operation.selectionSet.selections, { document, variables: variableValues });
}

function parseAndValidateQuery(query: string): DocumentNode {
  const cached = documentCache.get(query);
  if (cached) return cached;
  const document = parse(query, { noLocation: true });
  const errors = validate(schema, document);
  if (errors.length > 0) throw new GraphQLError(errors.map((error) => error.message).join(' '));
  if (documentCache.size >= MAX_CACHED_DOCUMENTS) documentCache.clear();
  documentCache.set(query, document);
  return document;
}

function planFields(
  parent: GraphQLObjectType,
  selections: readonly SelectionNode[],
  scope: Scope,
): PlannedField[] {
  const byKey = Map.groupBy(
    flattenSelections(parent, selections, scope),
    (node) => (node.alias ?? node.name).value,
  );
  return Array.from(byKey, ([key, nodes]) => {
    const [node] = nodes as [FieldNode];
    const name = node.name.value;
    const field = name === '__typename' ? TypeNameMetaFieldDef : parent.getFields()[name];
    if (!field) throw new GraphQLError(`Introspection field ${name} is not supported by the simulator.`);

    const type = getNamedType(field.type);
    const nullable = getNullableType(field.type);
    const objectTypes = isAbstractType(type)
      ? schema.getPossibleTypes(type)
      : isObjectType(type)
        ? [type]
        : null;
    const childSelections = nodes.flatMap((member) => member.selectionSet?.selections ?? []);
    return {
      key,
      name,
      coordinate: `${parent.name}.${name}`,
      args: getArgumentValues(field, node, scope.variables),
      typeName: type.name,
      required: isNonNullType(field.type),
      itemsRequired: isListType(nullable) && isNonNullType(nullable.ofType),
      selections: objectTypes
        ? new Map(objectTypes.map((member) => [member.name, planFields(member, childSelections, scope)]))
        : undefined,
    };
  });
}

function flattenSelections(
  parent: GraphQLObjectType,
  selections: readonly SelectionNode[],
  scope: Scope,
): FieldNode[] {
  return selections.flatMap((selection) => {
    if (getDirectiveValues(GraphQLSkipDirective, selection, scope.variables)?.if === true) return [];
    if (getDirectiveValues(GraphQLIncludeDirective, selection, scope.variables)?.if === false) return [];
    if (selection.kind === Kind.FIELD) return [selection];

    const fragment =
      selection.kind === Kind.INLINE_FRAGMENT
        ? selection
        : scope.document.definitions
            .filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION)
            .find((definition) => definition.name.value === selection.name.value);
    const condition = fragment?.typeCondition?.name.value ?? parent.name;
    const applies = [parent, ...parent.getInterfaces()].some((type) => type.name === condition);
    return fragment && applies ? flattenSelections(parent, fragment.selectionSet.selections, scope) : [];
  });
}
