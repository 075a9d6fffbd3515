import { createTheme, type CSSVariablesResolver } from '@mantine/core';

export const theme = createTheme({
  primaryColor: 'sea',
  primaryShade: { light: 8, dark: 7 },
  colors: {
    // prettier-ignore
    sea: ['#e9f6f7', '#d2ecef', '#aedfe4', '#8fd3da', '#68c3ce', '#3ba7b5', '#1f8d9c', '#147a88', '#0f6b78', '#0b5560'],
    // prettier-ignore
    dark: ['#e0e8ec', '#bfccd3', '#9fb0ba', '#748792', '#33444f', '#283741', '#1e2b34', '#17222a', '#10191f', '#0b1217'],
  },
  black: '#16252d',
  fontFamily: 'system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", sans-serif',
  headings: {
    fontWeight: '650',
    sizes: { h1: { fontSize: '1.6rem' }, h2: { fontSize: '1.05rem' }, h3: { fontSize: '0.95rem' } },
  },
  defaultRadius: 'md',
  cursorType: 'pointer',
  respectReducedMotion: true,
  components: {
    Text: { defaultProps: { size: 'sm' } },
    Paper: { defaultProps: { withBorder: true } },
    Anchor: { defaultProps: { inherit: true } },
  },
});

/** Overrides Mantine's default gray and red, which fail WCAG AA contrast on the page background. */
export const resolveCssVariables: CSSVariablesResolver = () => ({
  variables: {},
  light: {
    '--mantine-color-dimmed': '#566772',
    '--mantine-color-placeholder': '#6b7780',
    '--mantine-color-error': '#b3261e',
  },
  dark: {
    '--mantine-color-dimmed': '#9fb0ba',
    '--mantine-color-placeholder': '#8799a4',
    '--mantine-color-error': '#ffa39b',
  },
});
