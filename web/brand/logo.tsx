import { Group, Text } from '@mantine/core';
import mark from './mark.svg?no-inline';

export function Logo() {
  return (
    <Group gap={10} wrap="nowrap">
      <img src={mark} width={28} height={28} alt="" />
      <Text span fw={650} size="lg" lts={-0.3}>
        Tidemark
      </Text>
    </Group>
  );
}
