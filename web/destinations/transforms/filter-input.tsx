import { Checkbox, NativeSelect, Stack, TagsInput, TextInput } from '@mantine/core';
import type { Op, Rule } from '../../../src/destinations/transforms/filter.ts';
import { type Field, findField, PathInput, useEventFields } from './path-input.tsx';
import { type ControlledProps, RowsInput } from './rows-input.tsx';
import { describeRule, OPERATOR_LABELS, formatRuleErrors } from './rule-labels.ts';

const EMPTY_RULE: Rule = { path: '', op: 'eq', value: '' };
const EXAMPLES: Partial<Record<Field['type'], string>> = { money: '99.95', number: '2', time: '2027-01-04' };

const getFieldChoices = (field?: Field) => (field?.type === 'boolean' ? ['true', 'false'] : field?.choices);

/** Returns the rule with an `op` and `value` that are valid for `field`. Valid values are preserved. */
function normalizeRule({ path, op: requestedOp, value = [] }: Rule, field?: Field): Rule {
  const op = !field || field.ops.includes(requestedOp) ? requestedOp : (field.ops[0] ?? requestedOp);
  if (op === 'present' || op === 'absent') return { path, op };
  const choices = getFieldChoices(field);
  const texts = [value]
    .flat()
    .map(String)
    .filter((text) => choices?.includes(text) ?? text);
  const parseValue = (text: string) => (field?.type === 'boolean' ? text === 'true' : text);
  const isList = op === 'in' || op === 'notIn';
  return { path, op, value: isList ? texts.map(parseValue) : parseValue(texts[0] ?? choices?.[0] ?? '') };
}

function RuleInputs({ rule, name, onChange }: { rule: Rule; name: string; onChange: (rule: Rule) => void }) {
  const fields = useEventFields().data;
  const { path, op, value } = rule;
  const field = findField(fields, path);
  const updateRule = (part: Partial<Rule>) =>
    onChange(normalizeRule({ ...rule, ...part }, findField(fields, part.path ?? path)));
  const ops = field?.ops ?? (Object.keys(OPERATOR_LABELS) as Op[]);
  const choices = getFieldChoices(field);
  const valueProps = { 'aria-label': `Value of ${name}`, flex: '2 1 7rem', miw: 0 };

  function renderValueInput() {
    if (value === undefined) return null;
    if (Array.isArray(value))
      return (
        <TagsInput
          {...valueProps}
          data={choices ?? []}
          value={value.map(String)}
          onChange={(next) => updateRule({ value: next })}
        />
      );
    const props = {
      ...valueProps,
      value: String(value),
      onChange: (event: { currentTarget: { value: string } }) =>
        updateRule({ value: event.currentTarget.value }),
    };
    return choices ? (
      <NativeSelect {...props} data={choices} />
    ) : (
      <TextInput {...props} placeholder={field && EXAMPLES[field.type]} />
    );
  }
  return (
    <>
      <PathInput
        aria-label={`Field of ${name}`}
        flex="4 1 14rem"
        value={path}
        onChange={(next) => updateRule({ path: next })}
      />
      <NativeSelect
        aria-label={`Comparison of ${name}`}
        flex="1 1 7.5rem"
        data={ops.map((candidate) => ({ value: candidate, label: OPERATOR_LABELS[candidate] }))}
        value={op}
        onChange={(event) => updateRule({ op: event.currentTarget.value as Op })}
      />
      {renderValueInput()}
    </>
  );
}

/** Renders the rule editor. Each preset in `usualFilters` is a checkbox that adds or removes its rules. */
export function FilterInput(props: ControlledProps<Rule[]>) {
  const { value: rules = [], onChange, error } = props;
  const includesRule = (candidates: Rule[], rule: Rule) =>
    candidates.some((candidate) => describeRule(candidate) === describeRule(rule));
  return (
    <Stack gap="xs">
      {useEventFields().usualFilters.map(({ name, label, rules: presetRules }) => {
        const otherRules = rules.filter((rule) => !includesRule(presetRules, rule));
        return (
          <Checkbox
            key={name}
            label={label}
            checked={presetRules.every((rule) => includesRule(rules, rule))}
            onChange={({ currentTarget }) =>
              onChange(currentTarget.checked ? [...otherRules, ...presetRules] : otherRules)
            }
          />
        );
      })}
      <RowsInput
        {...props}
        error={error && formatRuleErrors(error)}
        itemLabel="rule"
        description="An event is sent if every rule holds. A rule on a field that its type lacks does not apply. An unsubscribe always goes through."
        emptyRow={EMPTY_RULE}
      >
        {(rule, updateRule, name) => <RuleInputs rule={rule} name={name} onChange={updateRule} />}
      </RowsInput>
    </Stack>
  );
}
